"""Which structure? All of them on the same data, in one table."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.phrases import enumerate_words
from structcov_core.structures import title_of
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from ..refusals import bullets
from ..setters import setter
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
    # Beside a formula's random terms, the picker's structure would be one of the residuals only.
    if fitted.fit.options["formula"] is None:
        columns.append((tables.unseen("Use"), _use))
    ranked = frame.dropna(subset=["criterion", "aic"], how="all")
    noted = frame[frame["note"] != ""].groupby("note", sort=False)["structure"]
    notes = [
        f"{enumerate_words([title_of(name) for name in names], shown=3)}: {note}" for note, names in noted
    ]
    panel = panels.panel(
        "Covariance structures compared",
        with_tip(
            "Each is fitted to these data with the present fixed effects. The best comes first.",
            "To use one, write it in the formula."
            if fitted.fit.options["formula"]
            else "The one in use is shaded.",
        ),
        tables.single("Structures", [("Structure", lambda row: title_of(row["structure"]))], ranked, columns),
        hint(comparison.explanation),
        html.Div(bullets(notes), className="hint"),
    )
    return Content([panel], {"structures": frame}, printed("result.compare().table"))


def _decimal(heading: str, key: str) -> tables.Column:
    return heading, lambda row: theme.fixed(row[key], 1)


def _use(row: tables.Row) -> Component:
    name = row["structure"]
    return setter("Use", {"structure": name}, data_structure=name, aria_label=f"Use {title_of(name)}")
