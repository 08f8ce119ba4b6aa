"""What goes in my paper? The methods paragraph, with its references."""

from typing import Any

from dash import html

from structcov_core.export import methods_text
from structcov_core.types import Progress

from ...widgets import panels
from ..stored import Fitted
from .content import Content, with_tip
from .drawing.tables import copyable
from .group_means import differences_table


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    methods = methods_text(fitted.fit, fitted.classical, fitted.by, fitted.unrelated)
    text = html.Div(
        [html.P(methods.paragraph), *(html.P(entry, className="reference") for entry in methods.references)],
        className="methods",
    )
    sentence = with_tip(
        "Written from this fit.",
        "Every table has a button that copies it for Word, and every figure one that saves it.",
    )
    beside = "classical" if fitted.classical else "None"
    script = f"print(export.methods_text(result, {beside}, by={fitted.by!r}, unrelated={fitted.unrelated}))\n"
    shown = [panels.panel("Methods", sentence, copyable(text, "the methods"), id="fit-methods")]
    if (table := differences_table(fitted)) is not None:  # the report has it under the answer
        shown.append(
            html.Div(
                panels.panel("Results", "The other tables are under Answer.", table), className="page-only"
            )
        )
    return Content(shown, script=script)
