"""From the analysis to a fit, with the classical fit beside it."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.estimation import ESTIMATORS, RECOMMENDED
from structcov_core.export import Analysis, wrong_values
from structcov_core.inference import Question
from structcov_core.models import Finding
from structcov_core.types import Progress

from ...hosting.store import Expired
from ...widgets.job_panel import leave_to_a_job
from .. import naming
from ..data.reading import dataset_for
from ..stored import Dataset, Fitted, Source, fetch, is_held, is_small, keep
from . import exclusions
from .levels import picks_of
from .method import method_keywords, method_values, plain_method
from .picks import design_of
from .state import Draft, Incomplete

# Without the screen, it is run only to name unusual values. In a larger study the answer does not wait for that.
_NAMED_AT_ONCE = 3000  # measurements


def fit_of(draft: Draft, progress: Progress, continued: bool) -> Fitted:
    """Return the fit, and write into the analysis what it found out: the design, and the time of a formula.

    If the step is `continued` from an earlier one, the answer has been shown, and nothing is put off.
    """
    _require_choices(draft)
    found = exclusions.bring_into_force(draft)
    draft.analyse(design=design_of(draft.keywords, draft.analysis.design))
    try:
        fitted = _unchanged(draft) or _fitted(draft.dataset, draft.analysis, progress)
    except StructcovError as error:
        if error.option != "estimator" or draft.tuned:
            raise
        draft.change(method_keywords(method_values(RECOMMENDED)))
        fitted = _fitted(draft.dataset, draft.analysis, progress)
        draft.notes.append(
            "The paper's estimators need independent subjects, so this is the recommended analysis."
        )
    draft.analyse(fit=fitted.analysis.fit, design=fitted.analysis.design)
    fitted = replace(fitted, exclusions=found)
    try:
        fitted = _answered(fitted, draft.analysis)
    except StructcovError as error:
        if draft.asked:
            raise
        draft.notes.append(f"Your question does not suit this model, so the usual one is answered. {error}")
        draft.analyse(question={})
        fitted = _answered(fitted, draft.analysis)
    fit = fitted.fit
    at_once = fit.method.screen or fit.n_observations <= _NAMED_AT_ONCE or (continued and draft.state.fitted)
    if fitted.looked is None and at_once:
        return replace(fitted, looked=wrong_values(fit, lambda share: progress(0.8 + 0.2 * share)))
    return fitted


def _unchanged(draft: Draft) -> Fitted | None:
    """Return the last fit if it still holds, as after another question, a reload or an Undo."""
    if not draft.state.fitted or not is_held(draft.state.fitted):
        return None
    if not is_small(draft.state.fitted):
        leave_to_a_job()
    with suppress(Expired):
        last, now = fetch(draft.state.fitted, Fitted), draft.analysis
        if (
            last.source == draft.state.source
            and replace(last.analysis, question=now.question, exclusions=now.exclusions) == now
        ):
            return last
    return None


def _require_choices(draft: Draft) -> None:
    keywords, design = draft.keywords, draft.analysis.design
    wanted = {
        "subject": "the column that tells the subjects or clusters apart",
        "response": "the column with the measurements",
    }
    if design == "long":
        wanted["time"] = "the column with the time or the occasion, or else the design Clusters"
    if "formula" in keywords:
        wanted = {
            name: what for name, what in wanted.items() if name == "time" and not picks_of(draft).model.time
        }
    if design in ("wide", "unrelated"):
        wanted = {
            "columns": "the variables" if design == "unrelated" else "the columns with the measurements"
        }
    for name, what in wanted.items():
        if name not in keywords:
            raise Incomplete(f"Choose {what}.", name)
    if picks_of(draft).model.family.needs_basis and "basis" not in keywords:
        raise Incomplete("Type or load the matrices L₁…Lₗ, with an empty line between them.", "basis")


def _fitted(dataset: Dataset, analysis: Analysis, progress: Progress) -> Fitted:
    fit = structcov_core.fit(dataset.table, **analysis.fit, progress=lambda share: progress(0.7 * share))
    if fit.time and "columns" not in analysis.fit:
        analysis = replace(analysis, design="long", fit={**analysis.fit, "time": fit.time})
    fitted = Fitted(dataset.source, analysis, fit)
    if naming.is_classical(fit):
        return fitted
    try:
        beside = plain_method(analysis.classical)
        return replace(
            fitted, classical=fit.refit(**beside, progress=lambda share: progress(0.7 + 0.1 * share))
        )
    except StructcovError as error:
        return replace(
            fitted, failure=f"There is no {ESTIMATORS[analysis.classical].short} fit to compare with. {error}"
        )


def _answered(fitted: Fitted, analysis: Analysis) -> Fitted:
    """Refuse a question that was put and cannot be answered. If even the usual one cannot be, say why."""
    fitted = replace(fitted, analysis=analysis, answers=())
    try:
        return fitted.asked(Question.from_dict(analysis.question))
    except StructcovError as error:
        if analysis.question:
            raise
        return replace(fitted, unanswered=str(error))


def compute(dataset: Dataset, analysis: Analysis, found: Sequence[Finding], progress: Progress) -> Fitted:
    """Return the fit of an analysis that is known to have one."""
    fitted = _fitted(dataset, analysis, progress)
    return _answered(replace(fitted, exclusions=found), fitted.analysis)


def kept(fitted: Fitted, dataset: str | None) -> dict[str, Any]:
    """Store the fit, and return what the browser needs to ask for its views."""
    fit, analysis = fitted.fit, fitted.analysis
    cells = fit.n_observations * max(5, len(fit.fixed) // 8)  # a wide X weighs on every view
    others = [item for item in sorted(analysis.fit.items()) if item[0] != "breakdown"]
    return {
        "key": keep(fitted, cells, partial(_again, fitted.source, dataset, analysis, fitted.exclusions)),
        "dataset": fitted.source.upload or fitted.source.name,
        "breakdown": analysis.fit.get("breakdown"),
        # That view tries every breakdown point, so a change of the chosen one leaves it standing.
        "monitoring": hashlib.sha256(ascii((fitted.source, analysis.read, others)).encode()).hexdigest(),
    }


def _again(
    source: Source, key: str | None, analysis: Analysis, found: Sequence[Finding], progress: Progress
) -> Fitted:
    return compute(dataset_for(source, analysis.read, key)[0], analysis, found, progress)
