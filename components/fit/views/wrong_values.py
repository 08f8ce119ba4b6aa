"""The subjects one by one, and checks of the model: a Q-Q plot, residuals and the missed occasions."""

from typing import Any

import dash_ag_grid
import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.export import chi_quantiles
from structcov_core.types import Progress

from ... import theme
from ...widgets import controls, panels
from .. import naming
from ..stored import Fitted
from .panel_parts import Content, graph, hint
from .subject_marks import guide, marks, sampling_note, shown_measurements, shown_subjects, time_axis

_MAX_LISTED = 2000
_MAX_PATTERNS = 15
_GRID_THEME = (
    "themeQuartz.withParams({fontFamily: 'inherit', fontSize: 14, accentColor: '#0b66ad', "
    "foregroundColor: '#1c2733', headerBackgroundColor: '#f4f6f8', spacing: 6})"
)


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    fit = fitted.fit
    subjects = shown_subjects(fit)
    checks = panels.grid(_quantile_plot(fit, subjects), _residuals(fit, subjects))
    return Content([_table(fitted), checks, _patterns(fit)])


def _table(fitted: Fitted) -> Component:
    fit, rows = fitted.fit, fitted.fit.subjects.reset_index(drop=True)
    headings = {"id": "Subject", "outlier": "Stands out", "distance": "Distance", "weight": "Weight"}
    for place, factor in enumerate(fit.factors[:2]):
        rows[f"group{place}"], headings[f"group{place}"] = list(fit.groups(factor)), naming.shortened(factor)
    if fit.assumption:
        headings["occasions"] = "Occasions"
    if fitted.classical:
        rows["classical"] = fitted.classical.subjects["distance"].to_numpy()
        headings["classical"] = "Classical distance"
    rows = rows.loc[(rows["distance"] / rows["cutoff"]).nlargest(_MAX_LISTED).index]
    rows["outlier"] = rows["outlier"].map({True: "yes", False: "no"})
    columns: list[dict[str, Any]] = [{"field": field, "headerName": name} for field, name in headings.items()]
    for column in columns:
        if pd.api.types.is_numeric_dtype(rows[column["field"]]):
            column["type"] = "numericColumn"
        if pd.api.types.is_float_dtype(rows[column["field"]]):
            column["valueFormatter"] = {"function": "d3.format(',.3f')(params.value)"}
    # Ids sort as the fit lists them, P2 before P10.
    columns[0] |= {
        "valueGetter": {"function": "params.data.place"},
        "valueFormatter": {"function": "params.data.id"},
    }
    table = dash_ag_grid.AgGrid(
        id="fit-grid",
        rowData=rows[list(headings)].assign(place=rows.index).to_dict("records"),
        columnDefs=columns,
        defaultColDef={"flex": 1, "minWidth": 96, "cellDataType": False, "wrapHeaderText": True},
        dashGridOptions={
            "theme": {"function": _GRID_THEME},
            "rowSelection": {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True},
            "animateRows": False,
        },
        style={"height": min(60 + 32 * len(rows), 380)},
    )
    cut = f"These are the {_MAX_LISTED:,} farthest of {fit.n_subjects:,} subjects. The CSV file has them all."
    download = html.Button(
        "Download as CSV", className="button page-only", **controls.attributes(data_take="subjects")
    )
    return panels.panel(
        "Subjects",
        "The distance from the fit takes all of a subject's occasions together. One stands out beyond the "
        "97.5% point of clean data.",
        table,
        hint(cut if fit.n_subjects > _MAX_LISTED else None),
        controls.row(download),
    )


def _quantile_plot(fit: Fit, subjects: pd.DataFrame) -> Component:
    rows = subjects.assign(expected=chi_quantiles(fit)[subjects.index])
    ends = [0, float(rows["expected"].max())]
    diagonal = theme.line(ends, ends, "", theme.MUTED, "dot", 1, hoverinfo="skip", showlegend=False)
    figure = theme.figure(
        [diagonal, *marks(rows, "expected", "distance", size=7)], "Quantile of the χ law", "Distance"
    )
    return panels.panel(
        "Q-Q plot of the distances",
        "Clean normal data follow the dotted line. Outliers lie far above it, and heavy tails bend away.",
        graph("quantiles", "Distances against the quantiles of the chi law", figure),
        hint(sampling_note(fit)),
    )


def _residuals(fit: Fit, subjects: pd.DataFrame) -> Component:
    rows = shown_measurements(fit, subjects)
    traces = marks(rows, "time", "standardised", size=5)
    if fit.occasions:
        medians = fit.measurements.groupby("time")["standardised"].median()
        line = theme.line(
            medians.index.tolist(), medians.tolist(), "", naming.colour_of(fit), hoverinfo="skip"
        )
        traces.insert(-1, line | {"showlegend": False})
    figure = theme.figure(
        traces, time_axis(fit, rows), "Standardised residual", shapes=[guide(y=y) for y in (-2, 0, 2)]
    )
    return panels.panel(
        "Residuals by occasion",
        "Most should lie within ±2. If their median (the curve) leaves 0, a fixed effect is lacking.",
        graph("residuals", "Standardised residuals by occasion", figure),
        hint(sampling_note(fit)),
    )


def _patterns(fit: Fit) -> Component:
    title = "Missed occasions"
    if not fit.occasions:
        counts = fit.subjects["occasions"]
        own = f"Subjects have times of their own, from {counts.min()} to {counts.max()} each."
        return panels.panel(title, None, html.P(f"{own} {fit.assumption or ''}"))
    if not fit.assumption:
        return panels.panel(title, None, html.P("None: every subject was measured at every occasion."))
    patterns = fit.patterns.sort_values("subjects", ascending=False, kind="stable")
    common = patterns.head(_MAX_PATTERNS)
    k, step = len(fit.occasions), -(-len(fit.occasions) // 12)
    trace = {
        "type": "heatmap",
        "z": np.array(common["observed"].tolist(), dtype=int).tolist(),
        "colorscale": [[0, theme.GRID], [1, theme.MUTED]],
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "hoverinfo": "skip",
        "xgap": 2 if k <= 30 else 0,
        "ygap": 2,
    }
    bare: dict[str, Any] = {"showgrid": False, "showline": False}
    labels = [naming.in_figure(label, 14) for label in fit.occasions[::step]]
    x = theme.axis(
        naming.in_figure(fit.options.get("time") or "Occasion"),
        tickvals=list(range(0, k, step)),
        ticktext=labels,
        **bare,
    )
    counted = [naming.counted(count, "subject") for count in common["subjects"]]
    y = theme.axis(tickvals=list(range(len(common))), ticktext=counted, autorange="reversed", **bare)
    cut = f"These are the {len(common)} most common of {len(patterns):,} patterns."
    return panels.panel(
        title,
        "Each row is a pattern: dark where its subjects were measured, and light where they were not.",
        graph(
            "patterns", "The patterns of missed occasions", theme.figure([trace], x, y), 70 + 24 * len(common)
        ),
        hint(cut if len(common) < len(patterns) else None),
        html.P(fit.assumption),
    )
