"""The page's figures for a script or a notebook, as Plotly figures."""

import textwrap
from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go
from dash import dcc

from structcov_core import Fit
from structcov_core.export import Question

from .fit import panels_of
from .fit.naming import in_figure
from .tradeoff import still_figures

__all__ = ["figures", "tradeoff_figures"]

_CAPTION_LETTERS = 90  # on a line, which then fits a notebook


def figures(
    fit: Fit, classical: Fit | None = None, question: Question | None = None, *, unrelated: bool = False
) -> dict[str, go.Figure]:
    """Return the figures of the Fit data tab by name, such as "means-plot", "profiles-1" and "distances".

    `classical` is drawn beside the fit, and the `question` chooses the groups. If the columns are `unrelated`
    variables, there is a scatterplot matrix in place of the means.
    """
    return dict(_graphs(panels_of(fit, classical, question, unrelated), ""))


def tradeoff_figures(k: int = 2, **settings: Any) -> dict[str, go.Figure]:
    """Return the Trade-off tab's curves by name: "are_regression" to "g3", "location_bias" and "shape_bias".

    The `settings` are those of the tab's link, such as `breakdown=0.3`, `estimator="mm"` and `compare=[5, 10]`.
    """
    return {name: _titled(figure) for name, figure in still_figures({"k": k} | settings).items()}


def _titled(drawn: dict[str, Any]) -> go.Figure:
    """Return a figure of `panels.captioned` under its caption, with its legend beside it."""
    figure, meta, named = go.Figure(drawn), drawn["layout"]["meta"], set()
    for trace in figure.data:
        trace.showlegend = trace.name not in named
        named.add(trace.name)
    caption = textwrap.wrap(" · ".join(meta["settings"]), _CAPTION_LETTERS)
    return figure.update_layout(
        title={"text": meta["title"], "subtitle": {"text": "<br>".join(caption)}, "x": 0.02},
        showlegend=True,
        legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"},
        margin={"t": 100, "l": 60, "b": 50},
        height=460,
    )


def _graphs(node: Any, title: str) -> Iterator[tuple[str, go.Figure]]:
    if isinstance(node, list | tuple):
        for child in node:
            yield from _graphs(child, title)
    elif isinstance(node, dcc.Graph):
        props = vars(node)
        figure = go.Figure(props["figure"]).update_layout(height=props["style"]["height"] + 80, margin_t=50)
        yield props["id"].removeprefix("fit-"), figure.update_layout(title_text=title, title_font_size=14)
    elif hasattr(node, "children"):
        label = getattr(node, "aria-label", "").partition(". ")[0]
        yield from _graphs(node.children, in_figure(label, 80) if label else title)
