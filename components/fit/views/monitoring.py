"""Which breakdown point? The distances and the estimates along a grid of them."""

from typing import Any

import numpy as np
import pandas as pd

from structcov_core.types import Array, Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..refusals import bullets
from ..settings import users_of
from ..stored import Fitted
from .panel_parts import Content, graph, hint, small_multiples, with_tip
from .subject_marks import distance_unit, guide, marks, sampling_note, shown_subjects

_MAX_PLOTS = 12  # of the effects, and as many of the components


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    fit = fitted.fit
    other = "The present estimator has no breakdown point to choose, so these are S-fits. A click picks one."
    notes = [] if fit.estimator in users_of("breakdown") else [other]
    path = fit.monitor(progress=progress)
    grid, subjects = path.breakdowns, shown_subjects(fit)
    subjects = subjects.assign(cutoff=path.cutoffs[subjects.index])
    distances = path.distances[:, subjects.index.to_numpy()]
    flagged = (distances > subjects["cutoff"].to_numpy()).any(axis=0)
    unit, per = distance_unit(subjects)
    rows = pd.DataFrame(
        {
            "id": np.repeat(subjects["id"].to_numpy(), len(grid)),
            "outlier": np.repeat(flagged, len(grid)),
            "breakdown": np.tile(grid, len(subjects)),
            "distance": (distances / unit).T.ravel(),
        }
    )
    labelled = slice(None, None, -(-len(grid) // 5))
    ticks = [
        f"{b:.2f}<br>{theme.percent(e)}"
        for b, e in zip(grid[labelled], path.efficiency[labelled], strict=True)
    ]
    x = _axis(
        grid,
        "Breakdown point, and its efficiency",
        tickvals=grid[labelled].tolist(),
        ticktext=ticks,
        tickangle=0,
    )
    lines = [_marker(fitted.analysis.fit.get("breakdown", -1)), guide(y=subjects["cutoff"].iloc[0] / unit[0])]
    y = theme.axis(f"Distance{per}", rangemode="tozero")
    figure = theme.figure(
        marks(rows, "breakdown", "distance", joined=True), x, y, shapes=lines, meta="breakdowns"
    )

    curves = [("Efficiency of the fixed effects", "Efficiency, %", 100 * path.efficiency, 0.0)]
    for kind, frame, paths in (
        ("Effect", fit.fixed, path.fixed),
        ("Component", fit.components, path.components),
    ):
        plotted = zip(frame.iloc[:_MAX_PLOTS, 0], paths.T, frame["se"], strict=False)
        curves += [(name, kind, values, se) for name, values, se in plotted]
    graphs = []
    for place, (name, kind, values, se) in enumerate(curves):
        small = _path(grid, values, se, kind, lines[0])
        graphs.append(
            (
                naming.shortened(name),
                graph(f"path-{place}", f"{name} against the breakdown point", small, 180),
            )
        )
    cut = max(len(fit.fixed), len(fit.components)) > _MAX_PLOTS
    shown = [
        panels.message(bullets([*notes, *path.notes])),
        panels.panel(
            "Distances along the breakdown point",
            with_tip(
                "Each line is one subject. Where the outliers' lines drop, the fit has begun to absorb "
                "them: stay to the left of that.",
                "Click a line to light it up, or elsewhere to pick a breakdown point.",
            ),
            graph("path-distances", "Each subject's distance against the breakdown point", figure, 380),
            hint(sampling_note(fit)),
        ),
        panels.panel(
            "Estimates along the breakdown point",
            with_tip(
                "The band is one standard error either side of the leftmost estimate. While the curves "
                "stay in it, a lower breakdown point gains efficiency and changes little.",
                "A click picks one.",
            ),
            small_multiples(graphs),
            hint(f"Plotted are the first {_MAX_PLOTS} of each kind. The CSV file has all." if cut else None),
        ),
    ]
    names = ["breakdown", "efficiency", *fit.fixed["term"], *fit.components["name"]]
    table = pd.DataFrame(np.column_stack([grid, path.efficiency, path.fixed, path.components]), columns=names)
    return Content(shown, {"monitoring": table}, "monitoring = result.monitor()\n")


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
