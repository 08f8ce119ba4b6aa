"""The page's figures for a script or a notebook, as Plotly figures."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go
from dash import dcc

from structcov_core import Fit
from structcov_core.export import Question

from .fit import panels_of
from .fit.naming import in_figure

__all__ = ["figures"]


def figures(
    fit: Fit, classical: Fit | None = None, question: Question | None = None, *, unrelated: bool = False
) -> dict[str, go.Figure]:
    """Return the figures of the Fit data tab by name, such as "means-plot", "profiles-1" and "distances".

    `classical` is drawn beside the fit, and the `question` chooses the groups. If the columns are `unrelated`
    variables, there is a scatterplot matrix in place of the means.
    """
    return dict(_graphs(panels_of(fit, classical, question, unrelated), ""))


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
