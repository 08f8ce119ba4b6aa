"""The Influence tab's figures."""

import math
from typing import Any

import numpy as np

from structcov_core.simulation import MAP_MARGIN, InfluenceStudy

from .. import theme
from ..widgets.model_controls import COMPACT_LEGEND, LABELS, ellipse_line, square_axes
from .settings import FARTHEST, TARGETS

_DISTANCE = "Mahalanobis distance of the subject, d"
_HOVER = "d = %{x:.2f}: %{y:.3g}<extra>%{fullData.name}</extra>"
_COLOUR_BAR = {
    "orientation": "h",
    "thickness": 8,
    "len": 0.9,
    "outlinewidth": 0,
    "ypad": 2,
    "tickfont": {"size": 11},
} | {
    "yref": "container",
    "y": 0,
    "yanchor": "bottom",
    "nticks": 5,
    "tickangle": 0,
    "title": {"text": "Influence", "side": "right", "font": {"size": 12, "color": theme.MUTED}},
}
_HEAT = [[0, "#ffffff"], [0.5, "#d3e3f1"], [1, "#7fadd6"]]


def _dot(point: Any, name: str, colour: str, size: int = 10) -> theme.Figure:
    marker = {"color": colour, "size": size, "line": {"color": "white", "width": 1.5}}
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": [point[0]],
        "y": [point[1]],
        "name": name,
        "marker": marker,
    }
    return trace | {"showlegend": False, "hoverinfo": "name"}


def _bound(text: str, height: float) -> dict[str, Any]:
    """The label of a line at the height of a supremum."""
    place = {"xref": "paper", "x": 1, "xanchor": "right", "y": height, "yanchor": "bottom", "yshift": 2}
    return (
        {"showarrow": False, "bgcolor": "rgba(255,255,255,0.7)"}
        | place
        | {"text": f"<b>{text}</b>", "font": {"color": theme.ROBUST}}
    )


def curve(study: InfluenceStudy, estimator: str) -> theme.Figure:
    curves, ges = study.curves, study.curves.ges
    top, near_end = 2.2 * ges.value or 1, study.distance > 0.75 * curves.distances[-1]
    traces = [
        theme.line(curves.distances, curves.robust, estimator, theme.ROBUST, width=3, hovertemplate=_HOVER)
        | {"fill": "tozeroy", "fillcolor": theme.translucent(theme.ROBUST, 0.08)},
        theme.line(curves.distances, curves.classical, LABELS["ml"], theme.CLASSICAL, hovertemplate=_HOVER),
    ]
    if ges.value > 0 and ges.distance <= curves.distances[-1]:
        traces.append(_dot((ges.distance, ges.value), "GES", theme.ROBUST))
    return theme.figure(
        traces,
        theme.axis(_DISTANCE, range=[0, curves.distances[-1]]),
        theme.axis(f"Largest influence on the {TARGETS[study.target][0].lower()}", range=[0, top]),
        legend=COMPACT_LEGEND,
        shapes=[
            theme.rule("y", ges.value, theme.ROBUST, "dash"),
            theme.rule("x", study.distance, theme.OUTLIER),
        ],
        annotations=[
            _bound(f"GES = {theme.number(ges.value, 3)}", ges.value),
            {"showarrow": False, "xanchor": "right" if near_end else "left", "borderpad": 3}
            | {"bgcolor": "rgba(255,255,255,0.7)", "xshift": -1 if near_end else 1}
            | {"text": "the point", "font": {"color": theme.OUTLIER, "size": 12}}
            | {"x": study.distance, "yref": "paper", "y": 1, "yanchor": "top"},
        ],
    )


def plane(study: InfluenceStudy, estimator: str) -> theme.Figure:
    shown = study.plane
    heat = {
        "type": "heatmap",
        "x": shown.axis,
        "y": shown.axis,
        "z": shown.norms.astype(np.float32),
        "zmin": 0,
        "zmax": study.curves.ges.value or 1,
        "zsmooth": "fast",
        "colorscale": _HEAT,
        "colorbar": _COLOUR_BAR,
        "hovertemplate": "(%{x:.2f}, %{y:.2f}): influence %{z:.3g}<extra></extra>",
    }
    drawn = [
        ellipse_line(shown.truth, "Truth", theme.TRUTH, dash="dash", width=1.5),
        ellipse_line(shown.classical, LABELS["ml"], theme.CLASSICAL),
        ellipse_line(shown.robust, estimator, theme.ROBUST),
        _dot(shown.classical.centre, "", theme.CLASSICAL, 8),
        _dot(shown.robust.centre, "", theme.ROBUST, 8),
        _dot(shown.point, "The point", theme.OUTLIER, 15),
    ]
    if shown.cutoff:
        x, y = shown.truth.outline(shown.cutoff)
        drawn.insert(1, theme.line(x, y, "Cut-off", theme.MUTED, "dot", 1))
    ends = shown.axis[[0, -1]].tolist()
    axes = square_axes(["Residual at occasion 1", "Residual at occasion 2"], ends, ends)
    for_dragging = {  # by assets/influence/influence.js
        "point": shown.point.tolist(),
        "precision": np.linalg.inv(shown.truth.matrix).tolist(),
        "free": ends[1] / MAP_MARGIN,
        "farthest": FARTHEST,
    }
    return theme.figure(
        [heat, *(trace | {"hoverinfo": "skip"} for trace in drawn)],
        axes["x"] | {"showgrid": False},
        axes["y"] | {"showgrid": False},
        legend=COMPACT_LEGEND,
        meta=for_dragging,
    )


def one_index(study: InfluenceStudy) -> theme.Figure:
    curves = study.curves
    traces = [
        theme.line(
            curves.distances, curves.shape_index, "Index curve", theme.ROBUST, width=3.5, hovertemplate=_HOVER
        )
    ]
    for position, (target, multiple) in enumerate(curves.multiples.items()):
        if multiple:
            name = f"{TARGETS[target][0]} (×{theme.number(multiple, 3)})"
            style = theme.category(position), theme.DASHES[position], 2
            traces.append(
                theme.line(
                    curves.distances, multiple * curves.shape_index, name, *style, hovertemplate=_HOVER
                )
            )
    top, stretches = curves.g2, [1, *filter(None, curves.multiples.values())]
    y = theme.axis("Largest influence", rangemode="tozero")
    wide = max(stretches) > 8 * min(stretches)  # a linear axis would flatten the lowest curves
    if wide:
        ends = np.log10(top.value * np.array([min(stretches) / 10, max(stretches) * 1.3]))
        y = theme.axis("Largest influence (log scale)", type="log", range=ends.tolist(), dtick=1)
    if top.distance <= curves.distances[-1]:
        traces.append(_dot((top.distance, top.value), "G₂", theme.ROBUST))
    return theme.figure(
        traces,
        theme.axis(_DISTANCE, range=[0, curves.distances[-1]]),
        y,
        showlegend=True,
        legend=COMPACT_LEGEND,
        shapes=[theme.rule("y", top.value, theme.ROBUST, "dash")],
        annotations=[_bound(f"G₂ = {theme.fixed(top.value)}", math.log10(top.value) if wide else top.value)],
    )
