"""Which structure? All of them on the same data, in one table."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.structures import title_of
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..refusals import bullets
from ..setters import editor
from ..stored import Fitted
from .content import Content, hint, printed, with_tip
from .drawing import tables


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    comparison = fitted.fit.compare(progress=progress)
    frame = comparison.table
    headings = {"criterion": "Criterion", "delta": "Above the best", "aic": "AIC", "bic": "BIC"}
    columns = [
        *(_decimal(heading, key) for key, heading in headings.items() if frame[key].notna().any()),
        ("Parameters", lambda row: str(row["parameters"])),
    ]
    columns.append((tables.unseen("Use"), lambda row: _use(row["structure"], fitted.fit.structure)))
    ranked = frame.dropna(subset=["criterion", "aic"], how="all")
    notes = naming.by_note(map(title_of, frame["structure"]), frame["note"])
    panel = panels.panel(
        "Covariance structures compared",
        with_tip(
            "Each is fitted to these data with the present fixed effects. The best comes first.",
            "The one in use is shaded.",
        ),
        tables.single("Structures", [("Structure", lambda row: title_of(row["structure"]))], ranked, columns),
        hint(comparison.explanation),
        html.Div(bullets(notes), className="hint"),
    )
    return Content([panel], {"structures": frame}, printed("result.compare().table"))


def _decimal(heading: str, key: str) -> tables.Column:
    return heading, lambda row: theme.fixed(row[key], 1)


def _use(name: str, in_use: str) -> Component:
    if name == in_use:
        return html.Span("In use", className="in-use page-only")
    return editor("Use", "use", name, aria_label=f"Use {title_of(name)}")
