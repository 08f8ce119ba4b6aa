"""Which breakdown point? The distances and the estimates along a grid of them."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.export import recommend_breakdown
from structcov_core.inference import Monitoring
from structcov_core.types import Array, Progress

from ... import theme
from ...widgets import panels
from ..refusals import bullets
from ..setters import editor
from ..stored import Fitted
from .content import Content, hint, with_tip
from .drawing.axes import Span, guide
from .drawing.graphs import graph, small_multiples
from .drawing.subject_marks import distance_units, marks, sampling_note, shown_subjects

_MAX_PLOTS = 12  # of the effects, and as many of the components
_SHOWN_CUTOFFS = 3  # the axis of the distances has room for the outliers to drop


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    fit = fitted.fit
    path = fit.monitor(progress=progress)
    advice = recommend_breakdown(fit, path)
    notes = list(path.notes)
    if not fit.method.high_breakdown:
        notes.insert(0, "The present estimator has no breakdown point to choose, so these are S-fits.")
    sentence: list[Any] = [
        html.Strong(f"Use a breakdown point of {advice.breakdown:g}. "),
        advice.reason,
        " ",
    ]
    marker = _marker(fitted.analysis.fit.get("breakdown", -1))
    shown = [
        panels.panel(
            "Which breakdown point?",
            None,
            html.P(
                [*sentence, editor(f"Use {advice.breakdown:g}", "at_breakdown", advice.breakdown)],
                id="fit-advice",
            ),
            html.Div(bullets(notes), className="hint") if notes else None,
        ),
        _distances(fitted, path, marker),
        _estimates(fit, path, marker),
    ]
    names = ["breakdown", "efficiency", *fit.fixed["term"], *fit.components["name"]]
    values = np.column_stack([path.breakdowns, path.efficiency, path.fixed, path.components])
    script = "monitoring = result.monitor()\nprint(export.recommend_breakdown(result, monitoring))\n"
    return Content(shown, {"monitoring": pd.DataFrame(values, columns=names)}, script)


def _distances(fitted: Fitted, path: Monitoring, marker: dict[str, Any]) -> Component:
    grid, subjects = path.breakdowns, shown_subjects(fitted)
    subjects = subjects.assign(cutoff=path.cutoffs[subjects.index]).dropna(subset="cutoff")  # set aside
    distances = path.distances[:, subjects.index.to_numpy()]
    (unit,), per = distance_units(subjects)
    rows = pd.DataFrame(
        {
            "id": np.repeat(subjects["id"].to_numpy(), len(grid)),
            "named": np.repeat(subjects["named"].to_numpy(), len(grid)),
            "breakdown": np.tile(grid, len(subjects)),
            "distance": (distances / unit).T.ravel(),
        }
    )
    labelled = slice(None, None, -(-len(grid) // 5))
    ticks = [
        f"{b:.2f}<br>{theme.percent(e)}"
        for b, e in zip(grid[labelled], path.efficiency[labelled], strict=True)
    ]
    title = "Breakdown point, and its efficiency"
    x = _axis(grid, title, tickvals=grid[labelled].tolist(), ticktext=ticks, tickangle=0)
    cutoff = subjects["cutoff"].iloc[0] / unit[0]
    span = Span.of(rows["distance"], rows["named"], [0, _SHOWN_CUTOFFS * cutoff])
    span = Span(0, min(span.high, 1.05 * max(rows["distance"].fillna(0).max(), cutoff)))
    figure = theme.figure(
        marks(rows, "breakdown", "distance", span, joined=True),
        x,
        span.axis(f"Distance{per}"),
        shapes=[marker, guide(y=cutoff)],
        meta="breakdowns",
    )
    return panels.panel(
        "Distances along the breakdown point",
        with_tip(
            "Each line is one subject. Where the outliers' lines drop, the fit has begun to absorb them.",
            "Click a line to open its subject, or elsewhere to pick a breakdown point.",
        ),
        graph("path-distances", "Each subject's distance against the breakdown point", figure, 380),
        hint(sampling_note(fitted.fit)),
    )


def _estimates(fit: Fit, path: Monitoring, marker: dict[str, Any]) -> Component:
    curves = [("Efficiency of the fixed effects", "Efficiency, %", 100 * path.efficiency, 0.0)]
    for kind, names, errors, paths in (
        ("Effect", fit.fixed["term"].map(fit.labels), fit.fixed["se"], path.fixed),
        ("Component", fit.components["name"], fit.components["se"], path.components),
    ):
        plotted = zip(names[:_MAX_PLOTS], paths.T, errors, strict=False)
        curves += [(name, kind, values, se) for name, values, se in plotted]
    graphs = [
        graph(f"path-{place}", name, _path(path.breakdowns, values, se, kind, marker), 200, titled=True)
        for place, (name, kind, values, se) in enumerate(curves)
    ]
    cut = max(len(fit.fixed), len(fit.components)) > _MAX_PLOTS
    return panels.panel(
        "Estimates along the breakdown point",
        with_tip(
            "The band is one standard error either side of the leftmost estimate. While the curves "
            "stay in it, a lower breakdown point gains efficiency and changes little.",
            "A click picks one.",
        ),
        small_multiples(graphs),
        hint(f"Plotted are the first {_MAX_PLOTS} of each kind. The CSV file has all." if cut else None),
    )


def _path(grid: Array, values: Array, se: float, title: str, marker: dict[str, Any]) -> theme.Figure:
    """The band keeps the axis from magnifying a change that is small beside the standard error."""
    trace = theme.line(
        grid.tolist(), values.tolist(), "", theme.ROBUST, hovertemplate="%{x}: %{y:.4~g}<extra></extra>"
    )
    start = next((value for value in values.tolist() if np.isfinite(value)), 0.0)
    band = guide(y=start - se) | {"type": "rect", "layer": "below", "y1": start + se, "line": {"width": 0}}
    shapes = [marker, band | {"fillcolor": theme.translucent(theme.CLEAN, 0.18)}] if se else [marker]
    y = theme.axis(title, autorangeoptions={"include": [start - 1.4 * se, start + 1.4 * se]})
    return theme.figure([trace], _axis(grid, "Breakdown point"), y, shapes=shapes, meta="breakdowns")


def _axis(grid: Array, title: str, **more: Any) -> dict[str, Any]:
    return theme.axis(title, range=[grid.max() + 0.015, grid.min() - 0.015], **more)


def _marker(breakdown: float) -> dict[str, Any]:
    """The first shape of each figure. assets/fit/plots.js moves it when the breakdown point changes."""
    return guide(x=breakdown) | {"line": {"color": theme.translucent(theme.ROBUST, 0.3), "width": 6}}
