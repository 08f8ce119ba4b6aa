"""Graphs that carry their own title and legend, so that they can leave the page."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from .... import theme
from ....widgets import panels
from ... import naming
from ...settings import SETTINGS
from .axes import cell_axis

_MAX_WRITTEN = 12  # rows of a matrix whose numbers are written in
_PALER = 1.6
_TITLE_ROOM = 26  # pixels


def graph(
    name: str, label: str, figure: theme.Figure, height: int = 320, *, titled: bool = False
) -> Component:
    """`label` is the figure's title. Unless it is `titled` on the page too, it gets it when it is saved."""
    layout = figure["layout"]
    if layout.get("meta") != "breakdowns":  # there a click picks a value
        layout["dragmode"] = "zoom"
    layout["legend"] = {"orientation": "h", "yref": "container", "x": 0, "y": 0, "yanchor": "bottom"} | {
        "font": {"size": 12},
        "itemdoubleclick": False,
    }
    if titled:
        layout["title"] = {"text": naming.in_figure(label), "font": {"size": 14, "weight": 600}}
        layout["margin"] = layout["margin"] | {"t": _TITLE_ROOM}
    return panels.graph(SETTINGS.id(name), label, figure, height)


def small_multiples(graphs: list[Component]) -> Component:
    """As many graphs to a row as fit."""
    return html.Div(graphs, className=f"multiples of-{min(len(graphs), 5)}")


def heat_map(cells: list[list[str]], values: Any, names: list[str], title: str, **scale: Any) -> theme.Figure:
    """Return a square matrix in colour, with its `cells` written in as long as there is room."""
    k, labels = len(names), [naming.in_figure(name, 14) for name in names]
    trace = {
        "type": "heatmap",
        "z": values.tolist(),
        "text": cells,
        "hovertext": [[f"{a}, {b}" for b in labels] for a in labels],
        "hovertemplate": "%{hovertext}<br>%{text}<extra></extra>",
        "texttemplate": "%{text}" if k <= _MAX_WRITTEN else "",
        "showscale": k > _MAX_WRITTEN,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickfont": {"size": 11}},
        **dict.fromkeys(("xgap", "ygap"), 1 if k <= 30 else 0),
    }
    if k <= _MAX_WRITTEN:  # the darkest colours are not used, so that the numbers stay legible
        scale |= {end: _PALER * scale[end] for end in ("zmin", "zmax")} | {"textfont": {"color": theme.INK}}
    axis = cell_axis(title, names, _MAX_WRITTEN)
    return theme.figure([trace | scale], axis, axis | {"autorange": "reversed"})
