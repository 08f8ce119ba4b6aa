"""From the choices to a fit, with the classical fit beside it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from dash import Dash

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.export import Analysis, describe_study, wrong_values
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import naming, refusals
from ..settings import CLASSICAL, SETTINGS
from ..stored import Dataset, Fitted, fetch, is_small, keep
from ..views.verdict import verdict
from ..wiring import Changes, connect, immediately
from . import pickers
from .method import METHOD, method_keywords, plain_method

PANEL = JobPanel("fit", "Fitting")
NO_GROUPS = ""  # as in assets/fit/form.js

_NO_FIT: Changes = {"answer.children": None, "result.data": None, "study.children": None}


@dataclass(frozen=True)
class Request:
    """All that decides a fit and how it is shown."""

    dataset: str
    keywords: Mapping[str, Any]
    beside: str  # the classical estimator
    by: object
    unrelated: bool


def register(app: Dash) -> None:
    connect(
        app,
        PANEL,
        _plan,
        _refuse,
        inputs=["dataset.data", *pickers.STUDY, "structure", "matrices.data", *METHOD, "classical", "by"],
        outputs=["answer.children", "result.data", "problem.data", "again.data", "study.children"],
    )


def _refuse(error: StructcovError) -> Changes:
    return (
        _NO_FIT | {"answer.children": refusals.refusal(error, "No fit yet.")} | refusals.beside_control(error)
    )


def _plan(values: Values) -> Work:
    dataset = values["dataset"]
    # A guess that is unsure waits until it is confirmed or corrected.
    if not isinstance(dataset, dict) or dataset.get("unsure") == pickers.present(values):
        return immediately(_NO_FIT)
    return Work(run, (values | {"dataset": dataset.get("key")},), quick=is_small(dataset.get("key")))


def run(values: Values, progress: Progress) -> Changes:
    dataset = fetch(values["dataset"], Dataset)
    choices = pickers.data_keywords(values)
    suggested = dataset.analysis.fit["structure"]
    structure = pickers.structure_keywords(values, suggested)
    request = Request(
        values["dataset"],
        {**choices, **structure, **method_keywords(values)},
        SETTINGS["classical"].check(values["classical"]),
        values["by"],
        values["shape"] == "unrelated",
    )
    fitted = compute(dataset, request, progress)
    fit = fitted.fit
    result = {
        "key": keep(fitted, fit.n_observations * 5, partial(_again, request)),
        "dataset": request.dataset,
        "upload": dataset.source.upload,
        "choices": dict(choices),
        "unrelated": request.unrelated,
        "structure": fit.structure,
        "factors": list(fit.factors),
        "by": fitted.by,
        "breakdown": request.keywords.get("breakdown"),
        # These two views try every value of one setting, so a change of that setting leaves them standing.
        "monitoring": _fingerprint(request.dataset, request.keywords, "breakdown"),
        "comparison": _fingerprint(request.dataset, request.keywords, "structure"),
    }
    study = naming.shortened(describe_study(fit, fitted.by, fitted.unrelated), 200)
    shown = {"answer.children": verdict(fitted), "study.children": f"{study}.", "result.data": result}
    return shown | refusals.beside_control(None)


def compute(dataset: Dataset, request: Request, progress: Progress) -> Fitted:
    analysis = Analysis(dataset.analysis.read, request.keywords)
    fit = structcov_core.fit(dataset.table, **analysis.fit, progress=lambda share: progress(0.7 * share))
    classical, failure = None, None
    if not naming.is_classical(fit):
        try:
            classical = fit.refit(
                **plain_method(request.beside), progress=lambda share: progress(0.7 + 0.1 * share)
            )
        except StructcovError as error:
            failure = f"There is no {CLASSICAL[request.beside]} fit to compare with. {error}"
    by = next((name for name in fit.factors if name == request.by), next(iter(fit.factors), None))
    if request.by == NO_GROUPS:
        by = None
    return Fitted(dataset.source, analysis, fit, classical, wrong_values(fit), by, request.unrelated, failure)


def _again(request: Request, progress: Progress) -> Fitted:
    return compute(fetch(request.dataset, Dataset), request, progress)


def _fingerprint(dataset: str, keywords: Mapping[str, Any], ignored: str) -> str:
    rest = [item for item in keywords.items() if item[0] != ignored]
    return hashlib.sha256(ascii((dataset, rest)).encode()).hexdigest()
