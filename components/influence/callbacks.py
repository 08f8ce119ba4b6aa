"""The Influence tab's callbacks."""

from functools import partial
from typing import Any

from dash import Dash, Output, html
from dash.development.base_component import Component

from structcov_core.simulation import INDEX_OF, INVARIANT, InfluenceStudy, study_influence
from structcov_core.types import Progress

from .. import theme
from ..url_state import Values
from ..widgets import model_controls, panels
from ..widgets.job_panel import Work
from ..widgets.model_controls import LABELS, chosen_method, chosen_model
from ..widgets.terms import explained, term
from . import figures
from .layout import PANEL
from .settings import SETTINGS, TARGETS

_INDICES = {"g1": "G₁", "g2": "G₂", "g3": "G₃"}


def _plan(*raw: object) -> Work:
    return Work(_study, (SETTINGS.from_controls(raw),), quick=True)


def _study(values: Values, progress: Progress) -> tuple[InfluenceStudy, Values]:
    weights = chosen_method(values).weights(values["k"])
    study = study_influence(
        *chosen_model(values), weights, values["target"], values["distance"], values["angle"]
    )
    return study, values


def _headline(study: InfluenceStudy, estimator: str) -> list[Any]:
    ges, index, target = study.curves.ges, study.curves.index, TARGETS[study.target][0].lower()
    if ges.value == 0:
        return [
            f"This structure fixes the {target}, so there is nothing a subject could move. Choose another."
        ]
    words = [
        *explained(f"Wherever one subject lies, its [influence] on the {target} stays within "),
        html.B(theme.number(ges.value, 3)),
        f" under {model_controls.in_a_sentence(estimator)}",
    ]
    if index:
        words += explained(
            f": its index [{_INDICES[INDEX_OF[study.target]]}] = {theme.fixed(index.value)}, times a factor "
            f"{theme.number(ges.value / index.value, 3)} from the model"
        )
    return [*words, *explained(". Under [Gaussian ML] it has no bound.")]


def _table(study: InfluenceStudy, estimator: str) -> list[Component]:
    def ratio(target: str, robust: float, classical: float) -> Any:
        text = theme.fixed(robust / classical if classical > 1e-10 * max(robust, 1e-6) else None)
        return html.B(text, className="shared-ratio") if target in INVARIANT else text

    def size(norm: float) -> str:
        return theme.number(round(norm, 10), 3)

    rows = [
        [name, *map(size, norms), ratio(target, *norms)]
        for target, (name, _) in TARGETS.items()
        if (norms := study.at_point.get(target))
    ]
    factors = [
        panels.readout(
            term([f"{words}, {letter}", html.Sub("C")], f"{letter}_C"), theme.fixed(value), SETTINGS.id(name)
        )
        for (words, letter, name), value in zip(
            [("Pull", "α", "alpha"), ("Shrinkage", "β", "beta"), ("Scale", "γ", "gamma")],
            study.factors,
            strict=True,
        )
    ]
    header = ["Target", estimator, LABELS["ml"], "Ratio"]
    return [panels.table(header, rows, "The influence of the chosen point"), panels.readouts(*factors)]


def _draw(result: tuple[InfluenceStudy, Values]) -> tuple[Any, ...]:
    study, values = result
    label, model = LABELS[values["estimator"]], model_controls.model_caption(values)
    target = f"Influence on the {TARGETS[study.target][0].lower()}"
    point = f"the point at distance {values['distance']:g} and {values['angle']:g}°"
    return (
        None,
        [*_headline(study, values["estimator"]), model_controls.reach_note(values)],
        panels.captioned(figures.curve(study, label), f"{target}, against distance", [*model, point]),
        panels.captioned(figures.plane(study, label), f"{target}, over the plane", [*model, point]),
        panels.captioned(figures.one_index(study), "One index for shape and direction", model),
        _table(study, label),
    )


def register(app: Dash) -> None:
    model_controls.register_model(app, SETTINGS)
    outputs = [
        Output(SETTINGS.id("headline"), "children"),
        *(Output(SETTINGS.id(name), "figure") for name in ("curve", "map", "index")),
        Output(SETTINGS.id("table"), "children"),
    ]
    PANEL.register(
        app,
        inputs=list(SETTINGS.inputs().values()),
        plan=_plan,
        outputs=[model_controls.problem_output(SETTINGS), *outputs],
        draw=_draw,
        refuse=partial(model_controls.refusal, other_outputs=len(outputs)),
    )
