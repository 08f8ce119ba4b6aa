"""What is the answer? The means and the question first, then the tests, and folded away the estimates."""

from typing import Any

from dash.development.base_component import Component

from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from . import covariance, variables
from .content import Content, fold, hint, printed
from .drawing import tables
from .group_means import means_content

_TYPES = {
    2: "Each term is tested beside all others that do not contain it.",
    3: "Each term is tested beside all the others, with every cell counting alike and covariates at 0.",
}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    if fitted.unrelated:
        return variables.answer(fitted)
    levels = covariance.levels(fitted) if _only_a_mean(fitted) else []
    return Content(
        [panels.panel("Where the variance lies", None, *levels)] if levels else []
    ) + means_content(fitted)


def _only_a_mean(fitted: Fitted) -> bool:
    """With nothing but a mean in the model, the variances are the answer."""
    return len(fitted.fit.fixed) == 1


def evidence(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    if fitted.unrelated:
        return Content([])
    levels = [] if _only_a_mean(fitted) else covariance.levels(fitted)
    estimates = panels.panel(
        "The model's estimates",
        None,
        fold("Fixed effects, β", *_effects(fitted), id="fit-effects"),
        fold("Variance components, θ", *covariance.components(fitted), *levels),
    )
    tests = printed("result.tests()", "result.tests(type=3)")
    return Content([_tests(fitted), estimates], script=tests)


def _tests_of(fitted: Fitted, kind: int) -> list[Component | None]:
    frames = [fit.tests(kind) for fit in fitted.fits]
    name = "Term", lambda row: naming.term(row["term"])
    degrees = "df", lambda row: f"{round(row['df_numerator'], 1):g}, {theme.fixed(row['df_denominator'], 1)}"
    columns = [tables.number("F", "f"), degrees, tables.p_value()]
    notes = naming.by_note(map(naming.term, frames[0]["term"]), frames[0]["note"])
    table = tables.of_fits(f"Wald tests of type {'I' * kind}", [name], fitted.fits, frames, columns)
    return [table, hint(" ".join([_TYPES[kind], *notes]))]


def _tests(fitted: Fitted) -> Component | None:
    if fitted.fit.tests().empty:
        return None
    return panels.panel(
        "Does each term matter?",
        "Wald F tests of type II. A small p says that the term matters.",
        *_tests_of(fitted, 2),
        fold("The tests of type III", *_tests_of(fitted, 3)),
    )


def _effects(fitted: Fitted) -> list[Component | None]:
    fit = fitted.fit
    table = tables.of_fits(
        "Fixed effects",
        [("Effect", lambda row: naming.shortened(fit.labels[row["term"]], 120))],
        fitted.fits,
        [each.fixed for each in fitted.fits],
        [tables.ESTIMATE, tables.SE, tables.INTERVAL, tables.p_value()],
    )
    return [table, hint("A slope is the change for one unit. SE is the standard error behind the interval.")]
