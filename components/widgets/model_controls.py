"""What the Influence and Simulate tabs share: the choice of a structure with its θ, and of an estimator."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import Dash, Input, Output, ctx, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from structcov_core.errors import StructcovError
from structcov_core.estimation import ESTIMATORS, Method, users_of
from structcov_core.simulation import Ellipse, example_theta
from structcov_core.structures import STRUCTURES, Structure, structure
from structcov_core.theory import nearest_breakdown

from .. import theme
from ..url_state import Choice, Integer, Number, Setting, Settings, Several, Values, as_text
from . import controls

MAX_OCCASIONS = 8
# These tabs show the limit theory, in which REML is ML.
LABELS = {name: each.label for name, each in ESTIMATORS.items() if not each.restricted}
ROBUST = [name for name in LABELS if not ESTIMATORS[name].classical]
# A second step weighs by the biweight whatever the first one's loss, so there the loss is not offered.
WITH_LOSS = [name for name in users_of("loss") if not ESTIMATORS[name].two_steps]
COMPACT_LEGEND = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 12}}
# The chosen estimator has the robust colour on every tab, and an S- or MM-estimator beside it this lighter one.
BESIDE = theme.category(2)
_MOST_LISTED = 10  # components of θ, on one line of a caption
_LOSSES = {"biweight": "Biweight", "translated-biweight": "Translated biweight"}


def model_settings(default_structure: str) -> tuple[Setting, ...]:
    structures = {name: each.title for name, each in STRUCTURES.items() if not each.needs_basis}
    component = Number("theta", "Each component of θ", 0, -1e6, 1e6)
    return (
        Choice("structure", "Covariance structure", default_structure, structures),
        Integer("k", "Occasions, k", 2, 2, MAX_OCCASIONS),
        Several("theta", "Variance components, θ", [], component, MAX_OCCASIONS * (MAX_OCCASIONS + 1) // 2),
    )


def estimator_settings(estimators: Sequence[str], breakdown: float) -> tuple[Setting, ...]:
    return (
        Choice("estimator", "Estimator", Method.estimator, {name: LABELS[name] for name in estimators}),
        Number("breakdown", "Breakdown point", breakdown, 0.05, 0.5),
        Number("efficiency", "Efficiency of β", 0.95, 0.8, 0.995, 0.005),
        Number("df", "Degrees of freedom", 5.0, 1, 30, 0.5),
        Choice("loss", "Loss", "biweight", _LOSSES),
        Number("rejection", "Rejection probability", 0.01, 0.001, 0.1, 0.001),
    )


def chosen_model(values: Values) -> tuple[Structure, Any]:
    """Return the structure and its θ, which the core checks."""
    chosen = structure(values["structure"], values["k"])
    return chosen, values["theta"] or example_theta(chosen)


def chosen_method(values: Values) -> Method:
    tuning = {name: values[name] for name in ("breakdown", "efficiency", "df", "rejection")}
    loss = values["loss"] if values["estimator"] in WITH_LOSS else Method.loss
    nearest = nearest_breakdown(values["k"], values["breakdown"], loss, values["rejection"])
    tuning["breakdown"] = nearest or values["breakdown"]
    return Method(estimator=values["estimator"], loss=loss, **tuning)


def reach_note(values: Values) -> str:
    """Say so if `chosen_method` had to move the breakdown point to one that the loss can reach."""
    used = chosen_method(values).breakdown
    if used == values["breakdown"]:
        return ""
    return f" The breakdown point is {100 * used:g}%, the nearest that the translated biweight reaches here."


def in_a_sentence(estimator: str) -> str:
    """Return an estimator's label, with its article if it takes one."""
    return "the " * LABELS[estimator].endswith("estimator") + LABELS[estimator]


def model_caption(values: Values) -> list[str]:
    """Return the estimator and the model in words, for `panels.captioned`."""
    chosen, theta = chosen_model(values)
    shown = [f"{component:.4g}" for component in theta]
    listed = ", ".join(shown if len(shown) <= _MOST_LISTED else [*shown[:_MOST_LISTED], "…"])
    method = chosen_method(values)
    rejection = [f"rejection probability {method.rejection:g}"] * (method.loss != Method.loss)
    return [str(method), *rejection, f"{chosen.title}, k = {chosen.k}", f"θ = ({listed})"]


def _theta_help(values: Values) -> tuple[str, str]:
    """Return the example θ as text, and the names of its components."""
    try:
        chosen = structure(values["structure"], values["k"])
    except StructcovError:
        return "", ""
    names = (
        chosen.components
        if len(chosen.components) <= 6
        else (*chosen.components[:4], "…", chosen.components[-1])
    )
    return as_text(example_theta(chosen).tolist(), ", "), f"In order: {'; '.join(names)}."


def model_group(settings: Settings, values: Values) -> Component:
    example, names = _theta_help(values)
    return controls.group(
        "Model",
        controls.dropdown(settings, "structure", values),
        controls.slider(settings, "k", values),
        controls.text_box(
            settings, "theta", values, html.Span(names, id=settings.id("theta-names")), example
        ),
    )


def estimator_controls(settings: Settings, values: Values) -> list[Component]:
    """The estimator and its tuning apart from the loss, each shown where it applies."""
    tuning = (
        controls.when("estimator", users_of(name), controls.slider(settings, name, values))
        for name in ("breakdown", "efficiency", "df")
    )
    return [controls.dropdown(settings, "estimator", values), *tuning]


def loss_controls(settings: Settings, values: Values) -> list[Component]:
    rejection = controls.slider(
        settings, "rejection", values, "The share of normal data that gets weight zero."
    )
    return [
        controls.dropdown(settings, "loss", values),
        controls.when("loss", "translated-biweight", rejection),
    ]


def register_model(app: Dash, settings: Settings) -> None:
    """Go back to the example θ when the structure or k changes, since the old θ no longer fits."""

    @app.callback(
        Output(settings.id("k"), "value"),
        Output(settings.id("theta"), "value"),
        Output(settings.id("theta"), "placeholder"),
        Output(settings.id("theta-names"), "children"),
        Input(settings.id("structure"), "value"),
        Input(settings.id("k"), "value"),
        prevent_initial_call=True,
    )
    def reset(name: object, k: object) -> tuple[Any, ...]:
        try:
            values = settings.check({"structure": name, "k": k})
        except StructcovError:
            raise PreventUpdate from None
        least = STRUCTURES[values["structure"]].least_occasions
        if values["k"] < least and ctx.triggered_id == settings.id("structure"):
            roomy = least + 1  # at the very least, a structure hardly constrains V
            return roomy, "", *_theta_help(values | {"k": roomy})
        return no_update, "", *_theta_help(values)


def problem_output(settings: Settings) -> Output:
    """The output through which a job panel shows or clears an error, as `Settings.report` does."""
    return Output(settings.id("problem"), "data", allow_duplicate=True)


def refusal(error: StructcovError, other_outputs: int) -> tuple[Any, ...]:
    """Fill `problem_output`, and leave the outputs after it as they are."""
    return {"option": error.option, "message": str(error)}, *[no_update] * other_outputs


def ellipse_line(ellipse: Ellipse, name: str, colour: str, **style: Any) -> theme.Figure:
    x, y = ellipse.outline()
    return theme.line(x, y, name, colour, hoverinfo="name", **style)


def square_axes(titles: Sequence[str], x: Sequence[float], y: Sequence[float]) -> Mapping[str, Any]:
    """Axes with equal units, so that an ellipse keeps its shape, and with just these ranges."""
    return {
        "x": theme.axis(titles[0], range=list(x), constrain="domain", mirror=True),
        "y": theme.axis(
            titles[1], range=list(y), constrain="domain", mirror=True, scaleanchor="x", constraintoward="top"
        ),
    }
