"""The views of a fit. Each is computed when it is opened, and kept until the fit changes."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from dash import Dash

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.export import Analysis, Question
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import refusals
from ..settings import SETTINGS
from ..stored import Fitted, Source, fetch, is_small, keep
from ..wiring import Changes, connect, dependencies, immediately
from . import answer, bootstrap, comparison, covariance, monitoring, paper, sensitivity, wrong_values
from .content import Content


@dataclass(frozen=True)
class View:
    name: str
    activity: str
    show: Callable[[Fitted, Any, Progress], Content]
    control: str | None = None  # whose value `show` is given
    slow: bool = False  # always a job, and in the downloads only if it has been opened
    under: str | None = None  # the view below which it stands, if it has no place of its own in the bar
    needs: str | None = None  # one of the fit's `offers`

    @property
    def panel(self) -> JobPanel:
        return JobPanel(SETTINGS.id(self.name), self.activity)


VIEWS = {
    view.name: view
    for view in (
        View("estimates", "Working out the answer", answer.show),
        View("sensitivity", "Trying the other methods", sensitivity.show, under="estimates"),
        View("evidence", "Testing the terms", answer.evidence, under="estimates"),
        View("subjects", "Drawing the subjects", wrong_values.show),
        View("covariance", "Drawing the covariance", covariance.show),
        View("monitoring", "Refitting at each breakdown point", monitoring.show, slow=True, needs="monitor"),
        View("comparison", "Fitting each structure", comparison.show, slow=True, needs="compare"),
        View(
            "bootstrap", "Resampling the subjects", bootstrap.show, "replicates", slow=True, needs="bootstrap"
        ),
        View("downloads", "Writing the methods", paper.show),
    )
}


def withheld(fitted: Fitted) -> list[str]:
    """Return the views that do not apply to a fit's design."""
    offers = fitted.fit.offers - ({"compare"} if fitted.unrelated else set())
    return [name for name, view in VIEWS.items() if view.needs and view.needs not in offers]


def register(app: Dash) -> None:
    for name, view in VIEWS.items():
        order, body, kept = f"{name}-order.data", f"{name}-body.children", f"{name}-kept.data"
        app.clientside_callback(  # type: ignore[no-untyped-call]
            f"(...values) => window.dash_clientside.fit.order({json.dumps(view.under or name)}, ...values)",
            *dependencies([order, body], ["result.data", "view", *filter(None, [view.control])], [order]),
            prevent_initial_call=True,
        )
        connect(
            app,
            view.panel,
            partial(_plan, view),
            partial(_refuse, view),
            inputs=[order],
            outputs=[body, kept, "again.data"],
        )


def _plan(view: View, values: Values) -> Work:
    order = values[f"{view.name}-order"]
    if not isinstance(order, dict):
        return immediately({f"{view.name}-body.children": None})
    key = order.get("key")
    return Work(compute, (view.name, order), quick=is_small(key) and not view.slow)


def _refuse(view: View, error: StructcovError) -> Changes:
    return {f"{view.name}-body.children": refusals.refusal(error)}


def compute(name: str, order: Values, progress: Progress) -> Changes:
    content, kept = _content(name, order, progress), None
    if VIEWS[name].slow:
        kept = {"key": keep(content, 0, partial(_content, name, order)), "basis": order.get("basis")}
    return {f"{name}-body.children": content.panels, f"{name}-kept.data": kept}


def _content(name: str, order: Values, progress: Progress) -> Content:
    return VIEWS[name].show(fetch(order.get("key"), Fitted), order.get("choice"), progress)


def panels_of(fit: Fit, classical: Fit | None, question: Question | None, unrelated: bool) -> list[Any]:
    """Return the views with figures, for fits that a script made."""
    analysis = Analysis(design="unrelated" if unrelated else None)
    fitted = Fitted(Source(""), analysis, fit, classical).asked(question)
    return [each.show(fitted, None, lambda share: None).panels for each in (answer, wrong_values, covariance)]


def kept_keys(values: Values) -> dict[str, object]:
    """Return the key of what each slow view has computed, unless that was for another fit."""
    result = values["result"]
    return {
        name: kept.get("key")
        for name in VIEWS
        if isinstance(kept := values.get(f"{name}-kept"), dict)
        and kept.get("basis") == result.get(name, result.get("key"))
    }
