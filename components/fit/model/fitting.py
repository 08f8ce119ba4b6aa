"""From the choices to a fit, with the classical fit beside it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from dash import Dash, html

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.export import Analysis, describe_study, wrong_values
from structcov_core.inference import Means
from structcov_core.structures import CompoundSymmetry, titles
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import naming, refusals
from ..setters import setter
from ..settings import CLASSICAL, SETTINGS, SUGGESTED
from ..stored import Dataset, Fitted, fetch, is_small, keep
from ..views.verdict import verdict
from ..wiring import Changes, connect, immediately
from . import picked, pickers
from .method import METHOD, method_keywords, plain_method

PANEL = JobPanel("fit", "Fitting")
NO_GROUPS = ""  # as in assets/fit/form.js

_IN_STEP = ("study.children", "formula", "time.placeholder", "structure.options")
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
        outputs=["answer.children", "result.data", "problem.data", "again.data", *_IN_STEP],
    )


def _refuse(error: StructcovError) -> Changes:
    shown = [refusals.refusal(error, "No fit yet.")]
    if error.option in ("structure", "breakdown"):
        shown.append(
            html.P(
                setter(
                    f"Try {CompoundSymmetry.title.lower()}",
                    {"structure": CompoundSymmetry.name},
                    "button",
                    data_structure=CompoundSymmetry.name,
                )
            )
        )
    return _NO_FIT | {"answer.children": shown} | refusals.beside_control(error)


def _plan(values: Values) -> Work:
    dataset = values["dataset"]
    # A guess that is unsure waits until it is confirmed or corrected.
    if not isinstance(dataset, dict) or dataset.get("unsure") == pickers.present(values):
        return immediately(_NO_FIT | {"formula": "", "time.placeholder": "Choose"})
    return Work(run, (values | {"dataset": dataset.get("key")},), quick=is_small(dataset.get("key")))


def run(values: Values, progress: Progress) -> Changes:
    dataset = fetch(values["dataset"], Dataset)
    choices = pickers.data_keywords(values)
    suggested = pickers.suggested_structure(values["shape"], dataset.analysis.fit.get("structure"))
    structure = {} if "formula" in choices else pickers.structure_keywords(values, suggested.name)
    request = Request(
        values["dataset"],
        {**choices, **structure, **method_keywords(values)},
        SETTINGS["classical"].check(values["classical"]),
        values["by"],
        values["shape"] == "unrelated",
    )
    fitted = compute(dataset, request, progress)
    fit = fitted.fit
    cells = fit.n_observations * max(5, len(fit.fixed) // 8)  # a wide X weighs on every view
    result = {
        "key": keep(fitted, cells, partial(_again, request)),
        "dataset": request.dataset,
        "upload": dataset.source.upload,
        "choices": dict(choices),
        "shape": values["shape"],
        "structure": fit.structure,
        "factors": list(fit.compared),
        "by": fitted.by,
        "breakdown": request.keywords.get("breakdown"),
        # These two views try every value of one setting, so a change of that setting leaves them standing.
        "monitoring": _fingerprint(request.dataset, request.keywords, "breakdown"),
        "comparison": _fingerprint(request.dataset, request.keywords, "structure"),
    }
    study = naming.shortened(describe_study(fit, fitted.by, fitted.unrelated), 200)
    by_itself = "From the random effects" if "formula" in choices else f"{suggested.title} (suggested)"
    shown = {
        "answer.children": verdict(fitted),
        "result.data": result,
        "study.children": f"{study}.",
        "formula": fit.formula,
        "time.placeholder": fit.time or "Choose",
        "structure.options": picked.options({SUGGESTED: by_itself, **titles()}),
    }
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
    by = next((name for name in fit.compared if name == request.by), next(iter(fit.compared), None))
    if request.by == NO_GROUPS:
        by = None
    means: list[Means] | str
    try:
        means = [each.means(by=by) for each in (fit, classical) if each]
    except StructcovError as error:
        means = str(error)
    wrong = wrong_values(fit, lambda share: progress(0.8 + 0.2 * share))
    return Fitted(dataset.source, analysis, fit, classical, wrong, means, by, request.unrelated, failure)


def _again(request: Request, progress: Progress) -> Fitted:
    return compute(fetch(request.dataset, Dataset), request, progress)


def _fingerprint(dataset: str, keywords: Mapping[str, Any], ignored: str) -> str:
    rest = [item for item in keywords.items() if item[0] != ignored]
    return hashlib.sha256(ascii((dataset, rest)).encode()).hexdigest()
