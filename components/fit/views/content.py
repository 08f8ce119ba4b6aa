"""What a view hands back: its panels for the page and the report, and what else there is to take away."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component


@dataclass(frozen=True)
class Content:
    panels: list[Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by the name of their CSV files
    script: str = ""  # the lines that compute it from the fit, `result`

    def __add__(self, other: "Content") -> "Content":
        return Content(self.panels + other.panels, self.tables | other.tables, self.script + other.script)


def printed(*tables: str) -> str:
    """Return the lines of a script that print these tables with all their columns."""
    return "".join(f"print({table}.to_string(index=False))\n" for table in tables)


def with_tip(sentence: str, tip: str) -> list[Any]:
    """A panel's sentence, and then what to do on the page, which the report leaves out."""
    return [sentence, html.Span(f" {tip}", className="page-only")]


def hint(text: Any) -> Component | None:
    return html.P(text, className="hint") if text else None


def fold(title: str, *children: Any, **more: Any) -> Component:
    """Detail that the page folds away. The report shows it."""
    return html.Details(
        [html.Summary(title), html.Div(list(children), className="stack")], className="fold", **more
    )
