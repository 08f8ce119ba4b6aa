"""A map of the subjects by their occasions, coloured by residual."""

import pandas as pd
from dash.development.base_component import Component

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from .content import hint, with_tip
from .drawing.axes import cell_axis
from .drawing.graphs import graph
from .drawing.subject_marks import measurements_of, sampling_note

_FULL_COLOUR = 4  # standard deviations
_MAX_LABELS = 16
_MISSED = "#c8c8c8"


def residual_map(fitted: Fitted, subjects: pd.DataFrame) -> Component:
    fit, ids = fitted.fit, list(subjects["id"])
    rows = measurements_of(fitted, ids)
    # Rows are the occasions where the subjects share them, and else each subject's measurements in order.
    shared = bool(fit.occasions) and not rows.duplicated(["id", "occasion"]).any()
    lines = {label: line for line, label in enumerate(fit.occasions)}
    rows["line"] = rows["occasion"].map(lines) if shared else rows.groupby("id").cumcount()
    labels = list(fit.occasions) if shared else [str(line + 1) for line in range(rows["line"].max() + 1)]
    grid = rows.pivot(index="line", columns="id", values="standardised").reindex(
        range(len(labels)), columns=ids
    )
    names = _distinct([naming.in_figure(each, 12) for each in ids])
    cells = {
        "type": "heatmap",
        "meta": {"ids": ids},
        "x": names,
        "z": grid.round(1).to_numpy().tolist(),
        "colorscale": theme.DIVERGING,
        "zmin": -_FULL_COLOUR,
        "zmax": _FULL_COLOUR,
        "hoverongaps": False,
        "hovertemplate": "%{x}: %{z} SD<extra></extra>",
        "colorbar": {
            "thickness": 10,
            "outlinewidth": 0,
            "title": {"text": "Residual, SD", "side": "right", "font": {"size": 12}},
        },
        "xgap": int(len(ids) <= 80),
        "ygap": int(len(labels) <= 30),
    }
    wrong = rows[rows["wrong"]]
    crosses = {
        "type": "scatter",
        "mode": "markers",
        "name": f"Unusual, alone or with its whole {naming.unit(fit)}",
        "x": wrong["id"].map(dict(zip(ids, names, strict=True))).tolist(),
        "y": wrong["line"].tolist(),
        "hoverinfo": "skip",
        "marker": {"symbol": "x", "size": 9 if len(ids) <= 80 else 6, "color": theme.OUTLIER}
        | {"line": {"color": "white", "width": 0.7}},
    }
    x = theme.axis(
        f"{naming.unit(fit).capitalize()}s, the most unusual first",
        type="category",
        range=[-0.5, len(ids) - 0.5],
        showgrid=False,
        showline=False,
    )
    title = "" if fitted.unrelated else naming.time_name(fit) if shared else "Measurement"
    y = cell_axis(title, labels, _MAX_LABELS, range=[len(labels) - 0.5, -0.5])
    figure = theme.figure([cells, crosses], x, y, plot_bgcolor=_MISSED, showlegend=True)
    return panels.panel(
        "Map of the residuals",
        with_tip(
            "Blue lies above the fitted mean, brown below it, and grey was not measured.",
            "Click a cell to open its subject.",
        ),
        graph("map", "Standardised residuals by subject", figure, 150 + min(max(24 * len(labels), 100), 380)),
        hint(sampling_note(fit)),
    )


def _distinct(labels: list[str]) -> list[str]:
    """Plotly merges equal categories, so ids that were shortened alike get spaces that do not show."""
    repeats = pd.Series(labels).groupby(labels).cumcount()
    return [label + "\u200b" * repeat for label, repeat in zip(labels, repeats, strict=True)]
