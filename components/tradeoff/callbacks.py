"""The Trade-off tab's requests. A drag of the breakdown slider needs none: assets/tradeoff/tradeoff.js follows it."""

import csv
import io
import math
from collections.abc import Callable
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update

from structcov_core.errors import StructcovError

from ..url_state import Values
from ..widgets.job_panel import Work
from .bias import TARGETS, bias_figures, bias_note
from .figures import SENSITIVITIES
from .jumps import BOXES, GOALS, breakdown_for
from .layout import BIAS, CURVES, JUMP
from .settings import CURVE_SETTINGS, SETTINGS, model, second_step
from .view import curves, view


def _view(values: Values, progress: Callable[[float], None]) -> dict[str, Any]:
    return view(values)


def _plan_curves(_again: object, *raw: object) -> Work:
    values = SETTINGS.from_controls(raw, (*CURVE_SETTINGS, "breakdown"))
    return Work(_view, (values,), quick=True)


def _bias(values: Values, progress: Callable[[float], None]) -> tuple[Any, ...]:
    return *bias_figures(values).values(), bias_note(values)


def _plan_bias(_rested: object, *raw: object) -> Work | None:
    try:
        return Work(_bias, (SETTINGS.from_controls(raw),), quick=True)
    except StructcovError:  # the request for the curves reports it
        return None


def _problem(error: StructcovError) -> Values:
    return {"option": error.option, "message": str(error)}


def _jump(goal: Values, raw: list[object], progress: Callable[[float], None]) -> Values:
    """Answer with the question attached, by which the browser tells an answer that is out of date."""
    landing = {"at": goal.get("at"), "settings": raw}
    try:
        values = SETTINGS.from_controls(raw, CURVE_SETTINGS)
        return landing | {"breakdown": breakdown_for(values, goal["name"], str(goal.get("text")))}
    except StructcovError as error:
        return landing | {
            "problem": _problem(error) | {"option": BOXES.get(error.option or "", error.option)}
        }


def _plan_jump(goal: object, *raw: object) -> Work | None:
    if not isinstance(goal, dict) or goal.get("name") not in (*GOALS, *SENSITIVITIES):
        return None
    return Work(_jump, (goal, list(raw)), quick=True)


def curves_csv(values: Values) -> str:
    """Return a row for each drawn dimension and each breakdown point within its reach."""
    drawn, text = curves(values), io.StringIO()
    unused = {"df": values["law"] != "t", "rejection": values["loss"] == "biweight"}
    context = {name: value for name, value in model(values).items() if not unused.get(name)} | second_step(
        values
    )
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["k", *drawn[0].values, *context])
    for curve in drawn:
        for row in zip(*(column[curve.reachable].tolist() for column in curve.values.values()), strict=True):
            writer.writerow([curve.k, *("" if math.isnan(x) else x for x in row), *context.values()])
    return text.getvalue()


def register(app: Dash) -> None:
    def data(name: str) -> Input:
        return Input(SETTINGS.id(name), "data")

    def in_browser(function: str, *wiring: Input | Output | State, **options: bool) -> None:
        app.clientside_callback(ClientsideFunction("tradeoff", function), *wiring, **options)  # type: ignore[no-untyped-call]

    breakdown, curve_states = SETTINGS.id("breakdown"), SETTINGS.states(*CURVE_SETTINGS).values()
    CURVES.register(
        app,
        inputs=[data("again"), *SETTINGS.inputs(*CURVE_SETTINGS).values(), State(breakdown, "value")],
        plan=_plan_curves,
        outputs=[Output(SETTINGS.id("view"), "data"), Output(SETTINGS.id("problem"), "data")],
        draw=lambda result: (result, None),
        refuse=lambda error: (no_update, _problem(error)),
        prevent_initial_call=True,
    )
    # Dash calls this on mounting only if it has an output, and an input that no callback sets.
    unused = Output(SETTINGS.id("view"), "clear_data")
    in_browser("show", unused, data("mounted"), data("view"), State(breakdown, "value"))

    BIAS.register(
        app,
        inputs=[data("rested"), *SETTINGS.states().values()],
        plan=_plan_bias,
        outputs=[
            *(Output(SETTINGS.id(f"{target}-bias"), "figure") for target in TARGETS),
            Output(SETTINGS.id("bias-note"), "children"),
        ],
        draw=lambda outputs: outputs,
        prevent_initial_call=True,
    )

    JUMP.register(
        app,
        inputs=[data("goal"), *curve_states],
        plan=_plan_jump,
        outputs=[Output(SETTINGS.id("landing"), "data")],
        draw=lambda landing: (landing,),
        prevent_initial_call=True,
    )
    for box in BOXES.values():
        typed = (Input(SETTINGS.id(box), name) for name in ("value", "n_submit"))
        in_browser("aim", *typed, State(SETTINGS.id(box), "id"), prevent_initial_call=True)
    in_browser("land", data("landing"), *curve_states, prevent_initial_call=True)

    @app.callback(
        Output(SETTINGS.id("download"), "data"),
        Input(SETTINGS.id("csv"), "n_clicks"),
        *SETTINGS.states().values(),
        prevent_initial_call=True,
    )
    def download(_clicks: int, *raw: object) -> Any:
        try:
            text = curves_csv(SETTINGS.from_controls(raw))
            return {"content": text, "filename": "tradeoff.csv", "type": "text/csv"}
        except StructcovError as error:
            SETTINGS.report(error)
            return no_update
