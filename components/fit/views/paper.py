"""What goes in my paper? The result, the methods paragraph with its references, and what the method assumes."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.export import methods_text
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from ...widgets.terms import term
from .. import naming
from ..stored import Fitted
from .content import Content, hint, with_tip
from .drawing.tables import copyable
from .group_means import paper_table

_TARGETS = {
    "regression": ("Fixed effects", "1/λ", "G₁"),
    "shape": ("Shape", "1/σ₁", "G₂"),
    "scale": ("Scale", "1/(2kσ₃)", "G₃"),
}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    answer = fitted.answer
    methods = methods_text(
        fitted.fit, fitted.classical, None, fitted.unrelated, answer.question if answer else None
    )
    text = html.Div(
        [html.P(methods.paragraph), *(html.P(entry, className="reference") for entry in methods.references)],
        className="methods",
    )
    sentence = with_tip(
        "Written from this fit.",
        "Each table of estimates has a button that copies it for Word, and each figure one that saves it.",
    )
    asked = ", question=question" if answer else ", unrelated=True" * fitted.unrelated
    script = f"print(export.methods_text(result, {'classical' if fitted.classical else 'None'}{asked}))\n"
    shown = [panels.panel("Methods", sentence, copyable(text, "the methods"), id="fit-methods")]
    if answer:
        doubt = (
            "The model does not suit the data, so mend it before you report this." if fitted.misfits else None
        )
        result = copyable(html.Div(html.P(answer.sentence), className="result"), "the result")
        shown.append(panels.panel("Results", doubt, result, *paper_table(fitted)))
    return Content([*shown, _assumptions(fitted.fit)], script=script)


def _assumptions(fit: Fit) -> Component:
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
        "The precision that it keeps in a large study of clean normal data, and how hard one outlier can pull on it.",
        panels.table(
            ["Estimate", term("Efficiency"), term("Sensitivity index")], rows, "Efficiency and sensitivity"
        ),
        hint(f"For subjects with k = {naming.counted(fit.dimension, 'measurement')}."),
        withstands,
        html.P(fit.assumption) if fit.assumption else None,
        id="fit-tuning",
    )
