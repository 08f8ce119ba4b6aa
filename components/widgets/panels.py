"""What a tab shows: its frame, panels, graphs, readouts, messages and tables."""

import re
import secrets
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from dash import dcc, html
from dash.development.base_component import Component

from .. import theme
from .controls import attributes


def tab_page(controls: Sequence[Any], content: Sequence[Any]) -> Component:
    """Controls at the left, staying in view, and `content` beside them; stacked on a phone."""
    return html.Div(
        [
            html.Aside(list(controls), className="controls", **attributes(aria_label="Settings")),
            html.Div(list(content), className="content"),
        ],
        className="tab-page",
    )


def grid(*children: Any, columns: Literal[2, 3] = 2) -> Component:
    """Panels side by side, as far as the width allows."""
    return html.Div(list(children), className=f"grid grid-{columns}")


def panel(title: Any, sentence: Any, *children: Any, formula: str | None = None, **more: Any) -> Component:
    """A card with a title, one sentence on how to read it, and its `formula` folded away."""
    heading = [html.H2(title), *([html.P(sentence, className="sentence")] if sentence else [])]
    return html.Section(
        [*heading, *children, *([folded(formula)] if formula else [])], className="panel", **more
    )


def folded(markdown: str, title: str = "Formula") -> Component:
    """Our own Markdown with $TeX$, never a user's. It is typeset when opened, since MathJax weighs 2 MB."""
    # Markdown sets a formula on its own line only if each $$ stands on a line of its own.
    markdown = re.sub(r"\$\$\s*(.+?)\s*\$\$", r"$$\n\1\n$$", markdown, flags=re.DOTALL)
    body = html.Div(id=f"formula-{secrets.token_hex(6)}", **attributes(data_markdown=markdown))
    return html.Details([html.Summary(title), body], className="formula")


def downloads(name: str, label: str) -> Component:
    """Buttons that save the graph of the enclosing figure as name.svg or name.png."""
    return html.Div(
        [
            html.Button(
                kind.upper(),
                type="button",
                disable_n_clicks=True,
                **attributes(
                    data_save=kind, data_name=name, aria_label=f"Download as {kind.upper()}: {label}"
                ),
            )
            for kind in ("svg", "png")
        ],
        className="downloads",
    )


def graph(
    id: str, label: str, figure: theme.Figure | None = None, height: int | str = 320, **more: Any
) -> Component:
    """A graph with SVG and PNG downloads. `label` says what it shows to those who cannot see it."""
    blank = theme.figure([], theme.axis(visible=False), theme.axis(visible=False))
    plot = dcc.Graph(
        id=id, figure=figure or blank, config=theme.GRAPH_CONFIG, style={"height": height}, **more
    )
    return html.Figure(
        [plot, downloads(id, label)], className="graph", **attributes(aria_label=label, data_graph=id)
    )


def captioned(figure: theme.Figure, title: str, settings: Sequence[str]) -> theme.Figure:
    """Give a figure the title and the settings that its download shows, along with a legend."""
    meta = figure["layout"].get("meta", {}) | {"title": title, "settings": list(settings)}
    return figure | {"layout": figure["layout"] | {"meta": meta}}


def readout(label: Any, value: Any = None, id: str | None = None, note: Any = None) -> Component:
    """One large number under its name. `id` goes to the number."""
    named: dict[str, Any] = {"id": id} if id else {}
    return html.Div(
        [html.Dt(label), html.Dd(value, **named), *([html.Dd(note, className="hint")] if note else [])]
    )


def readouts(*items: Component) -> Component:
    return html.Dl(list(items), className="readouts")


def headline(children: Any = None, **more: Any) -> Component:
    """The sentence that sums up a tab."""
    return html.P(children, className="headline", **more)


def headline_card(children: Any = None, **more: Any) -> Component:
    return html.Div(headline(children, **more), className="panel headline-card")


def message(children: Any, kind: Literal["note", "warning", "error"] = "note", **more: Any) -> Component:
    """A message box. It takes no room while it is empty."""
    return html.Div(
        children, className=f"message {kind}", role="alert" if kind == "error" else "status", **more
    )


def table(
    header: Sequence[Any], rows: Iterable[Sequence[Any]], label: str, text_columns: int = 1
) -> Component:
    """A plain table whose first `text_columns` hold words, and the others numbers."""

    def align(column: int) -> str:
        return "text" if column < text_columns else "numeric"

    head = html.Tr([html.Th(cell, scope="col", className=align(i)) for i, cell in enumerate(header)])
    body = [html.Tr([html.Td(cell, className=align(i)) for i, cell in enumerate(row)]) for row in rows]
    return html.Div(
        html.Table([html.Thead(head), html.Tbody(body)]),
        className="table",
        role="region",
        tabIndex=0,  # so that a keyboard can scroll it
        **attributes(aria_label=label),
    )
