"""The Plan tab's callbacks. The answer follows every control; the simulation waits for its button."""

from functools import partial
from typing import Any

from dash import Dash, Input, Output, html

from structcov_core.estimation import RECOMMENDED
from structcov_core.planning import ANALYSES, Plan, dirty_power, protocol_text, script
from structcov_core.types import Progress

from ..url_state import Values
from ..widgets import model_controls
from ..widgets.job_panel import Work, triggered
from . import answer, dirty
from .layout import ANSWER, DIRTY
from .settings import SETTINGS, plan_of

_DESIGN = [setting.name for setting in SETTINGS if setting.name not in ("estimator", "fault", "runs")]
_PLANNED, _SIMULATED = [*_DESIGN, "estimator"], [*_DESIGN, "fault", "runs"]


def _plans(values: Values, progress: Progress) -> tuple[Values, dict[str, Plan]]:
    return values, {estimator: plan_of(values, estimator) for estimator in ANALYSES}


def _draw(result: tuple[Values, dict[str, Plan]]) -> tuple[Any, ...]:
    values, by_estimator = result
    plans, chosen = list(by_estimator.values()), by_estimator[values["estimator"]]
    return (
        None,
        answer.sentence(plans, values),
        " ".join(dict.fromkeys(warning for plan in plans for warning in plan.warnings)) or None,
        answer.curves(plans, values),
        [
            html.P(paragraph)
            for paragraph in protocol_text(chosen, transformed=values["scale"] == "transformed")
        ],
        script(chosen),
    )


def _nothing(progress: Progress) -> None:
    """The work that clears a simulation of other settings."""


def _simulation(_clicks: object, *raw: object) -> Work:
    if f"{SETTINGS.id('simulate')}.n_clicks" not in triggered():
        return Work(_nothing, quick=True)
    values = SETTINGS.from_controls(raw, _SIMULATED)
    return Work(dirty_power, (plan_of(values, RECOMMENDED["estimator"]), values["fault"], values["runs"]))


def register(app: Dash) -> None:
    places = ("sentence", "warnings", "curves", "protocol", "script")
    outputs = [Output(SETTINGS.id(name), "figure" if name == "curves" else "children") for name in places]
    ANSWER.register(
        app,
        inputs=list(SETTINGS.inputs(*_PLANNED).values()),
        plan=lambda *raw: Work(_plans, (SETTINGS.from_controls(raw, _PLANNED),), quick=True),
        outputs=[model_controls.problem_output(SETTINGS), *outputs],
        draw=_draw,
        refuse=partial(model_controls.refusal, other_outputs=len(outputs)),
    )
    DIRTY.register(
        app,
        inputs=[Input(SETTINGS.id("simulate"), "n_clicks"), *SETTINGS.inputs(*_SIMULATED).values()],
        plan=_simulation,
        outputs=[Output(SETTINGS.id("simulated"), "children")],
        draw=lambda found: [found and dirty.result(found)],
        prevent_initial_call=True,
    )
