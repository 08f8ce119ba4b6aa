"""The page's own panels as one HTML file without scripts. assets/fit/downloads.js draws its figures."""

from collections.abc import Sequence
from datetime import date
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dash import dcc, html

from ... import theme
from ..views.drawing.rows import rows_of

_STYLE = Path(__file__).with_name("report.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MAX_ROWS = 30  # of a table; the CSV files have the long lists
_PAGE_ONLY = {"page-only", "downloads"}
_ATTRIBUTES = {"className": "class", "colSpan": "colspan", "scope": "scope", "aria-label": "aria-label"}


def report(title: str, parts: Sequence[Any]) -> tuple[str, list[theme.Figure]]:
    """Return the HTML, and the figure that belongs in each of its images."""
    figures: list[theme.Figure] = []
    made = html.P(
        f"Made with structcov {version('structcov')} on {date.today().isoformat()}.", className="hint"
    )
    body = _write([html.H1(title), made, *parts], figures)
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE.read_text(encoding='utf-8')}</style>"
    )
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>', figures


def _write(node: Any, figures: list[theme.Figure], whole: bool = False) -> str:
    if node is None:
        return ""
    if isinstance(node, str):
        return escape(node)
    if isinstance(node, list | tuple):
        return "".join(_write(child, figures, whole) for child in node)
    props = node.to_plotly_json()["props"]
    if isinstance(node, dcc.Graph):
        figures.append(props["figure"])
        return f'<img data-height="{props["style"]["height"]}">'
    if _PAGE_ONLY.intersection(props.get("className", "").split()):
        return ""
    if isinstance(node, html.Tbody):
        props["children"] = rows_of(node) if whole else _first_rows(rows_of(node))
    whole = isinstance(node, html.Table) and props.get("className") == "whole"
    tag = "span" if isinstance(node, html.Button) else type(node).__name__.lower()
    attributes = {name: props[prop] for prop, name in _ATTRIBUTES.items() if prop in props}
    if style := props.get("style"):
        dashed = {"".join(f"-{c.lower()}" if c.isupper() else c for c in k): v for k, v in style.items()}
        attributes["style"] = ";".join(f"{name}:{value}" for name, value in dashed.items())
    if isinstance(node, html.Details):
        attributes["open"] = ""
    written = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{written}>{_write(props.get('children'), figures, whole)}</{tag}>"


def _first_rows(rows: list[Any]) -> list[Any]:
    if len(rows) <= _MAX_ROWS:
        return rows
    more = f"And {len(rows) - _MAX_ROWS:,} more rows, which the CSV files have."
    return [*rows[:_MAX_ROWS], html.Tr(html.Td(more, colSpan=len(rows[0].children)))]
