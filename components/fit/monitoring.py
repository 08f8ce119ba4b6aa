"""Which breakdown point? The distances and the estimates along a grid of them."""

from typing import Any

import numpy as np
import pandas as pd

from structcov_core.types import Array, Progress

from .. import panels, theme
from . import words
from .content import Content, graph, hint, small_multiples
from .kept import Fitted
from .notices import bullets
from .settings import users_of
from .subject_marks import guide, marks, sampling_note, shown_subjects

_MAX_PLOTS = 12  # of the effects, and as many of the components


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    fit = fitted.fit
    other = "The present estimator has no breakdown point to choose, so these are S-fits. A click picks one."
    notes = [] if fit.estimator in users_of("breakdown") else [other]
    path = fit.monitor(progress=progress)
    grid, subjects = path.breakdowns, shown_subjects(fit)
    distances = path.distances[:, subjects.index.to_numpy()]
    flagged = (distances > subjects["cutoff"].to_numpy()).any(axis=0)
    rows = pd.DataFrame(
        {
            "id": np.repeat(subjects["id"].to_numpy(), len(grid)),
            "outlier": np.repeat(flagged, len(grid)),
            "breakdown": np.tile(grid, len(subjects)),
            "distance": distances.T.ravel(),
        }
    )
    labelled = slice(None, None, -(-len(grid) // 10))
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
    lines = [_marker(fitted.analysis.fit.get("breakdown", -1)), guide(y=float(subjects["cutoff"].max()))]
    y = theme.axis("Distance", rangemode="tozero")
    figure = theme.figure(
        marks(rows, "breakdown", "distance", joined=True), x, y, shapes=lines, meta="breakdowns"
    )

    curves = [("Efficiency of the fixed effects", "Efficiency, %", 100 * path.efficiency)]
    curves += [(name, "Effect", path.fixed[:, j]) for j, name in enumerate(fit.fixed["term"][:_MAX_PLOTS])]
    curves += [
        (name, "Component", path.components[:, j])
        for j, name in enumerate(fit.components["name"][:_MAX_PLOTS])
    ]
    graphs = []
    for place, (name, kind, values) in enumerate(curves):
        trace = theme.line(
            grid.tolist(), values.tolist(), "", theme.ROBUST, hovertemplate="%{x}: %{y:.4~g}<extra></extra>"
        )
        small = theme.figure(
            [trace], _axis(grid, "Breakdown point"), kind, shapes=lines[:1], meta="breakdowns"
        )
        graphs.append(
            (words.shortened(name), graph(f"path-{place}", f"{name} against the breakdown point", small, 180))
        )
    cut = max(len(fit.fixed), len(fit.components)) > _MAX_PLOTS
    shown = [
        panels.message(bullets([*notes, *path.notes])),
        panels.panel(
            "Distances along the breakdown point",
            "Each line is one subject. Where the outliers' lines drop, the fit has begun to absorb them: stay to "
            "the left of that. Click a line to light it up, or anywhere else to pick that breakdown point.",
            graph("path-distances", "Each subject's distance against the breakdown point", figure, 380),
            hint(sampling_note(fit)),
        ),
        panels.panel(
            "Estimates along the breakdown point",
            "As long as they hold steady, a lower breakdown point gains efficiency for free. A click picks one.",
            small_multiples(graphs),
            hint(
                f"Plotted are the first {_MAX_PLOTS} effects and components. The CSV file has all."
                if cut
                else None
            ),
        ),
    ]
    names = ["breakdown", "efficiency", *fit.fixed["term"], *fit.components["name"]]
    table = pd.DataFrame(np.column_stack([grid, path.efficiency, path.fixed, path.components]), columns=names)
    return Content(shown, {"monitoring": table}, "monitoring = result.monitor()\n")


def _axis(grid: Array, title: str, **more: Any) -> dict[str, Any]:
    return theme.axis(title, range=[grid.max() + 0.015, grid.min() - 0.015], **more)


def _marker(breakdown: float) -> dict[str, Any]:
    """The first shape of each figure. assets/fit_plots.js moves it when the breakdown point changes."""
    return guide(x=breakdown) | {"line": {"color": theme.translucent(theme.ROBUST, 0.3), "width": 6}}
