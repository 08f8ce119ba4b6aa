"""What a view hands back: its panels for the page and the report, and what else there is to take away."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from ... import theme
from ...widgets import panels
from ..settings import SETTINGS


@dataclass(frozen=True)
class Content:
    panels: list[Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by the name of their CSV files
    script: str = ""  # the lines that compute it from the fit, `result`


def graph(name: str, label: str, figure: theme.Figure, height: int = 320) -> Component:
    return panels.graph(SETTINGS.id(name), label, figure, height)


def small_multiples(graphs: list[tuple[str, Component]]) -> Component:
    """Graphs under their titles, as many to a row as fit."""
    cells = [html.Div([html.H3(title) if title else None, plot]) for title, plot in graphs]
    return html.Div(cells, className=f"multiples of-{min(len(cells), 5)}")


def legend(*entries: tuple[str, str, str]) -> Component:
    """One key, of (words, colour, CSS line style), for several graphs."""
    keys = [
        html.Span([html.I(style={"borderTop": f"3px {style} {colour}"}), name])
        for name, colour, style in entries
    ]
    return html.P(keys, className="key")


def with_tip(sentence: str, tip: str) -> list[Any]:
    """A panel's sentence, and then what to do on the page, which the report leaves out."""
    return [sentence, html.Span(f" {tip}", className="page-only")]


def hint(text: Any) -> Component | None:
    return html.P(text, className="hint") if text else None
