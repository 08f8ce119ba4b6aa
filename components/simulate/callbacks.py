"""The Simulate tab's callbacks. Only the view that is shown starts work."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update
from dash.exceptions import PreventUpdate

from structcov_core.errors import StructcovError

from ..url_state import Values
from ..widgets import model_controls
from ..widgets.job_panel import JobPanel, Work
from . import experiment, outliers
from .layout import CURVES, RUN, SAMPLE
from .settings import SETTINGS
from .verdict import verdict


def _in_browser(app: Dash, function: str, *dependencies: Any, **options: Any) -> None:
    app.clientside_callback(ClientsideFunction("simulate", function), *dependencies, **options)  # type: ignore[no-untyped-call]


def _register_sample(app: Dash) -> None:
    names = ("view", "share", "edits", *outliers.INPUTS)

    def plan(*raw: object) -> Work | None:
        return outliers.plan_sample(SETTINGS.from_controls(raw, names)) if raw[0] == "outliers" else None

    outputs = [Output(SETTINGS.id("verdict"), "children"), Output(SETTINGS.id("scatter"), "figure")]
    SAMPLE.register(
        app,
        inputs=list(SETTINGS.inputs(*names).values()),
        plan=plan,
        outputs=[model_controls.problem_output(SETTINGS), *outputs],
        draw=lambda result: (None, verdict(*result), outliers.scatter(*result)),
        refuse=partial(model_controls.refusal, other_outputs=len(outputs)),
    )


def _register_edits(app: Dash) -> None:
    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("editing", "follow"),
        [Output(SETTINGS.id(name), "disabled") for name in ("undo", "reset")],
        Input(SETTINGS.id("edits"), "value"),
    )
    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("editing", "forget"),
        Output(SETTINGS.id("edits"), "value"),
        *SETTINGS.inputs("contamination", "structure", "k", "theta", "n", "seed").values(),
        prevent_initial_call=True,
    )


def _register_slow(
    app: Dash,
    panel: JobPanel,
    names: Sequence[str],
    plan: Callable[[Values], Work],
    drawings: Mapping[str, Callable[[Any, Values], Any]],
    refuse: Callable[[StructcovError], Sequence[Any]],
) -> None:
    """Plan work when the named settings have settled, and draw its result and those into each "name.property".

    A drag then starts one job, and a look at the other view neither stops nor repeats it.
    """

    def plan_settled(settled: Any) -> Work:
        raw = settled.get("values") if isinstance(settled, dict) else None
        if not isinstance(raw, list) or len(raw) != len(names):
            raise PreventUpdate
        return plan(SETTINGS.from_controls(raw, names))

    watched = SETTINGS.inputs("view", *names).values()
    never_set = Output(f"{panel.name}-place", "clear_data")  # it makes Dash call this on mounting
    _in_browser(
        app,
        "settle",
        never_set,
        *watched,
        State(f"{panel.name}-settled", "data"),
        State(f"{panel.name}-place", "data"),
    )
    outputs = [Output(SETTINGS.id(name), prop) for name, prop in (place.split(".") for place in drawings)]
    panel.register(
        app,
        inputs=[Input(f"{panel.name}-settled", "data")],
        plan=plan_settled,
        outputs=[model_controls.problem_output(SETTINGS), *outputs],
        draw=lambda result: (no_update, *(draw(*result) for draw in drawings.values())),
        refuse=refuse,
        prevent_initial_call=True,
    )


def register(app: Dash) -> None:
    model_controls.register_model(app, SETTINGS)
    _register_sample(app)
    _register_edits(app)
    curves = {"curves.data": outliers.bias_figures}
    # The sample's panel has already reported any fault in these settings.
    _register_slow(app, CURVES, outliers.INPUTS, outliers.plan_curves, curves, lambda _: [no_update] * 2)
    run: dict[str, Callable[[Any, Values], Any]] = {
        "agreement.children": lambda result, _: experiment.agreement(result),
        "notes.children": experiment.notes,
        "failure.children": experiment.failure,
        "histograms.children": lambda result, values: experiment.histograms(result.comparisons, values),
        "table.children": lambda result, _: experiment.table(result.comparisons),
    }
    _register_slow(
        app,
        RUN,
        experiment.INPUTS,
        experiment.plan,
        run,
        partial(model_controls.refusal, other_outputs=len(run)),
    )
    _in_browser(
        app,
        "markShare",
        [Output(SETTINGS.id(name), "figure") for name in ("mean-bias", "covariance-bias")],
        Input(SETTINGS.id("curves"), "data"),
        Input(SETTINGS.id("share"), "value"),
    )
    _in_browser(
        app,
        "nextSeed",
        Output(SETTINGS.id("seed"), "value"),
        Input(SETTINGS.id("again"), "n_clicks"),
        State(SETTINGS.id("seed"), "value"),
        prevent_initial_call=True,
    )
