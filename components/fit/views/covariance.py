"""The fitted covariance as heat maps, and its direction, scale and variance shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.types import Array, Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from . import tables
from .panel_parts import Content, graph, hint, small_multiples

_MAX_LABELLED = 7
_NEGATIVE_SHARE = "The shares add up to 1. A negative component takes variance away, so others may exceed 1."
_DERIVED = {
    "share": (
        "Variance shares",
        "Each component's part of the variance. A share between subjects is the intraclass correlation.",
    ),
    "scale": (
        "Scale",
        "The overall size of the covariance, |V| to the power 1/(2k), in the units of the response.",
    ),
    "direction": ("Direction, θ/‖θ‖", "The proportions of the components, whatever their overall size."),
}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    matrices = [(fit, fit.covariance) for fit in fitted.fits if fit.covariance is not None]
    shown = [panels.message("Subjects have times of their own, so no one covariance matrix serves them all.")]
    if matrices:
        correlations = [(fit, v / np.sqrt(np.outer(v.diagonal(), v.diagonal()))) for fit, v in matrices]
        shown = [
            panels.panel(
                "Fitted covariance",
                "The diagonal holds the variance at each occasion.",
                _heat_maps("covariance", matrices, max(float(v.max()) for _, v in matrices)),
            ),
            panels.panel(
                "Fitted correlation",
                "How closely one subject's measurements at two occasions go together.",
                _heat_maps("correlation", correlations, 1),
            ),
        ]
    for quantity, (title, sentence) in _DERIVED.items():
        frames = [fit.derived[fit.derived["quantity"] == quantity] for fit in fitted.fits]
        if len(frames[0]):
            table = tables.of_fits(
                title, [tables.text("", "name")], fitted.fits, frames, [tables.ESTIMATE, tables.SE]
            )
            odd = quantity == "share" and any((frame["estimate"] < 0).any() for frame in frames)
            shown.append(panels.panel(title, sentence, table, hint(_NEGATIVE_SHARE if odd else None)))
    return Content(shown)


def _heat_maps(name: str, matrices: Sequence[tuple[Fit, Array]], top: float) -> Component:
    signed = any((matrix < 0).any() for _, matrix in matrices)
    graphs = []
    for fit, matrix in matrices:
        k = len(matrix)
        labels = [naming.in_figure(label, 14) for label in fit.occasions]
        cells = [
            [theme.fixed(x, 2) if name == "correlation" else theme.number(x, 3) for x in row]
            for row in matrix
        ]
        trace = {
            "type": "heatmap",
            "z": matrix.tolist(),
            "text": cells,
            "hovertext": [[f"{a}, {b}" for b in labels] for a in labels],
            "hovertemplate": "%{hovertext}<br>%{text}<extra></extra>",
            "texttemplate": "%{text}" if k <= _MAX_LABELLED else "",
            "colorscale": theme.DIVERGING if signed else theme.SEQUENTIAL,
            "zmin": -top if signed else 0,
            "zmax": top,
            "colorbar": {"thickness": 10, "outlinewidth": 0, "tickfont": {"size": 11}},
            **dict.fromkeys(("xgap", "ygap"), 1 if k <= 30 else 0),
        }
        step = -(-k // 12)
        ticks = {
            "tickvals": list(range(0, k, step)),
            "ticktext": labels[::step],
            "showgrid": False,
            "showline": False,
        }
        title = naming.in_figure(fit.options.get("time") or "Occasion")
        figure = theme.figure(
            [trace], theme.axis(title, **ticks), theme.axis(title, autorange="reversed", **ticks)
        )
        kind = "classical" if naming.is_classical(fit) else "robust"
        graphs.append(
            (naming.name_of(fit), graph(f"{kind}-{name}", f"The {kind} {name} matrix", figure, 330))
        )
    return small_multiples(graphs)
