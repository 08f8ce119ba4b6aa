"""What is the answer? The means and their differences first, then the tests and estimates, then the method."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from ...widgets.terms import term
from .. import naming
from ..stored import Fitted
from . import covariance, variables
from .content import Content, hint, printed
from .drawing import tables
from .group_means import means_content

_TARGETS = {
    "regression": ("Fixed effects", "1/λ", "G₁"),
    "shape": ("Shape", "1/σ₁", "G₂"),
    "scale": ("Scale", "1/(2kσ₃)", "G₃"),
}
_INTERVALS = {
    "model": "SE is the asymptotic standard error. Intervals and p-values use Student's t with Satterthwaite's "
    "degrees of freedom, and the robust ones correct SE for the sample's size.",
    "kenward-roger": "SE, intervals and p-values are those of Kenward and Roger.",
    "sandwich": "SE, intervals and p-values use the sandwich, which holds even if the covariance model is wrong.",
}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    if fitted.unrelated:
        return variables.answer(fitted) + Content([_tuning(fitted.fit)])
    means = means_content(fitted)
    progress(0.5)
    effects, components = _effects(fitted), covariance.components(fitted)
    # With nothing but a mean in the model, the variances are the answer.
    estimates: list[Component | None] = (
        [effects, components] if len(fitted.fit.fixed) > 1 else [components, effects]
    )
    estimates.insert(estimates.index(components), covariance.levels(fitted))
    evidence = [_tests(fitted), *estimates] if means.panels else [*estimates, _tests(fitted)]
    return means + Content([*evidence, _tuning(fitted.fit)], script=printed("result.tests()"))


def _tests(fitted: Fitted) -> Component | None:
    frames = [fit.tests() for fit in fitted.fits]
    if frames[0].empty:
        return None
    name = "Term", lambda row: naming.shortened(row["term"].replace(":", " × "), 80)
    degrees = "df", lambda row: f"{row['df_numerator']:g}, {theme.fixed(row['df_denominator'], 1)}"
    columns = [tables.number("F", "f"), degrees, tables.p_value()]
    return panels.panel(
        "Does each term matter?",
        "Wald F tests. A small p says that the term matters, given the others in the model.",
        tables.of_fits("Wald tests", [name], fitted.fits, frames, columns),
        id="fit-tests",
    )


def _effects(fitted: Fitted) -> Component:
    fit = fitted.fit

    table = tables.of_fits(
        "Fixed effects",
        [("Effect", lambda row: naming.shortened(fit.labels[row["term"]], 120))],
        fitted.fits,
        [each.fixed for each in fitted.fits],
        [tables.ESTIMATE, tables.standard_error(fit), tables.INTERVAL, tables.p_value()],
    )
    inference = fit.options["inference"]
    beside = " The classical ones are model-based." if fitted.classical and inference != "model" else ""
    return panels.panel(
        "Fixed effects, β",
        f"The model of the mean of {naming.shortened(fit.response)}. A slope is the change for one unit.",
        table,
        hint(_INTERVALS[inference] + beside),
        id="fit-effects",
    )


def _tuning(fit: Fit) -> Component:
    rows = [
        [
            [name, html.Small(f" {efficiency} and {index}")],
            theme.percent(fit.efficiency[target], 1),
            "unbounded" if fit.sensitivity[target] is None else theme.fixed(fit.sensitivity[target]),
        ]
        for target, (name, efficiency, index) in _TARGETS.items()
        if fit.efficiency[target] is not None
    ]
    withstands = None
    if fit.real_breakdown is not None:
        withstands = html.P(
            f"With these subjects and this model, the fit withstands {theme.percent(fit.real_breakdown)} "
            "outlying subjects: its real breakdown point."
        )
    return panels.panel(
        "What this estimator buys and assumes",
        "The precision that it keeps on clean normal data, and how hard one outlier can pull on it.",
        panels.table(
            ["Estimate", term("Efficiency"), term("Sensitivity index")], rows, "Efficiency and sensitivity"
        ),
        hint(f"For subjects with k = {naming.counted(fit.dimension, 'measurement')}."),
        withstands,
        html.P(fit.assumption) if fit.assumption else None,
        id="fit-tuning",
    )
