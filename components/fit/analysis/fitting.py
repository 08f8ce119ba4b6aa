"""From the analysis to a fit, with the classical fit beside it."""

import hashlib
from dataclasses import replace
from functools import partial
from typing import Any

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.estimation import ESTIMATORS
from structcov_core.export import Analysis, wrong_values
from structcov_core.inference import Means
from structcov_core.models import Finding
from structcov_core.types import Progress

from .. import naming
from ..data.reading import dataset_for
from ..stored import Dataset, Fitted, Source, keep
from . import exclusions
from .levels import picks_of
from .method import plain_method
from .picks import design_of
from .state import Draft, Incomplete

NO_GROUPS = ""


def fit_of(draft: Draft, progress: Progress) -> Fitted:
    """Return the fit, and write into the analysis what it found out: the design, and the time of a formula."""
    _require_choices(draft)
    found = exclusions.bring_into_force(draft)
    draft.analyse(design=design_of(draft.keywords, draft.analysis.design))
    fitted = compute(draft.dataset, draft.analysis, found, progress)
    draft.set(analysis=fitted.analysis)
    return fitted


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


def compute(dataset: Dataset, analysis: Analysis, found: list[Finding], progress: Progress) -> Fitted:
    fit = structcov_core.fit(dataset.table, **analysis.fit, progress=lambda share: progress(0.7 * share))
    if fit.time and "columns" not in analysis.fit:
        analysis = replace(analysis, design="long", fit={**analysis.fit, "time": fit.time})
    classical, failure = None, None
    if not naming.is_classical(fit):
        try:
            classical = fit.refit(
                **plain_method(analysis.classical), progress=lambda share: progress(0.7 + 0.1 * share)
            )
        except StructcovError as error:
            failure = f"There is no {ESTIMATORS[analysis.classical].short} fit to compare with. {error}"
    asked = analysis.question.get("by")
    by = next((name for name in fit.compared if name == asked), next(iter(fit.compared), None))
    if asked == NO_GROUPS:
        by = None
    means: list[Means] | str
    try:
        means = [each.means(by=by) for each in (fit, classical) if each]
    except StructcovError as error:
        means = str(error)
    wrong = wrong_values(fit, lambda share: progress(0.8 + 0.2 * share))
    return Fitted(dataset.source, analysis, fit, classical, wrong, means, by, found, failure)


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
    source: Source, key: str | None, analysis: Analysis, found: list[Finding], progress: Progress
) -> Fitted:
    return compute(dataset_for(source, analysis.read, key)[0], analysis, found, progress)
