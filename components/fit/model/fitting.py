"""From the choices to a fit, with the classical fit beside it."""

import hashlib
from collections.abc import Mapping
from functools import partial
from typing import Any

from dash import Dash

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import refusals
from ..settings import CLASSICAL, SETTINGS
from ..stored import Dataset, Fitted, fetch, is_small, keep
from ..views.verdict import verdict
from ..wiring import Changes, connect, immediately
from . import pickers

PANEL = JobPanel("fit", "Fitting")


def register(app: Dash) -> None:
    connect(
        app,
        PANEL,
        _plan,
        _refuse,
        inputs=[
            "dataset.data",
            *pickers.COLUMNS,
            *pickers.MEAN,
            *pickers.METHOD,
            "classical",
            "matrices.data",
        ],
        outputs=["answer.children", "result.data", "problem.data", "again.data"],
    )


def _refuse(error: StructcovError) -> Changes:
    refusal = refusals.refusal(error, "No fit yet.")
    return {"answer.children": refusal, "result.data": None} | refusals.beside_control(error)


def _plan(values: Values) -> Work:
    if not isinstance(values["dataset"], dict):
        return immediately({"answer.children": None, "result.data": None})
    key = values["dataset"].get("key")
    return Work(run, (values | {"dataset": key},), quick=is_small(key))


def run(values: Values, progress: Progress) -> Changes:
    dataset = fetch(values["dataset"], Dataset)
    method = pickers.method_keywords(values, dataset.analysis.fit["structure"])
    choices = pickers.data_keywords(values)
    analysis = Analysis(dataset.analysis.read, {**choices, **method})
    beside = SETTINGS["classical"].check(values["classical"])
    fitted = _fitted(dataset, analysis, beside, progress)
    fit = fitted.fit
    result = {
        "key": keep(fitted, fit.n_observations * 5, partial(_again, values["dataset"], analysis, beside)),
        "dataset": values["dataset"],
        "upload": dataset.source.upload,
        "choices": dict(choices),
        "structure": fit.structure,
        "factors": list(fit.factors),
        "breakdown": analysis.fit.get("breakdown"),
        # These two views try every value of one setting, so a change of that setting leaves them standing.
        "monitoring": _fingerprint(values["dataset"], analysis.fit, "breakdown"),
        "comparison": _fingerprint(values["dataset"], analysis.fit, "structure"),
    }
    return {
        "answer.children": verdict(fitted, fitted.failure),
        "result.data": result,
    } | refusals.beside_control(None)


def _fitted(dataset: Dataset, analysis: Analysis, beside: str, progress: Progress) -> Fitted:
    fit = structcov_core.fit(dataset.table, **analysis.fit, progress=lambda share: progress(0.8 * share))
    classical, failure = None, None
    if fit.estimator not in CLASSICAL:
        try:
            classical = fit.refit(estimator=beside, progress=lambda share: progress(0.8 + 0.2 * share))
        except StructcovError as error:
            failure = f"There is no {CLASSICAL[beside]} fit to compare with. {error}"
    return Fitted(dataset.source, analysis, fit, classical, failure)


def _again(dataset: str, analysis: Analysis, beside: str, progress: Progress) -> Fitted:
    return _fitted(fetch(dataset, Dataset), analysis, beside, progress)


def _fingerprint(dataset: str, keywords: Mapping[str, Any], ignored: str) -> str:
    rest = [item for item in keywords.items() if item[0] != ignored]
    return hashlib.sha256(ascii((dataset, rest)).encode()).hexdigest()
