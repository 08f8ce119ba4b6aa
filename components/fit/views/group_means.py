"""Wald tests, and estimated means by group and occasion with their differences."""

from typing import Any

import numpy as np
import pandas as pd
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from . import tables
from .panel_parts import Content, graph, hint
from .subject_marks import guide, time_axis

_MAX_CURVES = 12
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")


def show(fitted: Fitted, by: Any, progress: Progress) -> Content:
    """`by` names the factor that forms the groups. It is "" for none, and None for the first."""
    fit = fitted.fit
    factor = None if by == "" else by if by in fit.factors else next(iter(fit.factors), None)
    shown, script = [_tests(fitted)], "print(result.tests())\n"
    progress(0.5)
    try:
        found = fit.means(by=factor)
    except StructcovError as error:
        return Content(
            [*shown, panels.message(f"There are no means to show. {error}", "warning")], {}, script
        )
    occasion = tables.text("Occasion", "occasion")
    names = [tables.text(naming.shortened(factor), "group"), occasion] if factor else [occasion]
    columns = [tables.ESTIMATE, tables.SE, tables.INTERVAL]
    shown.append(
        panels.panel(
            "Estimated means",
            f"{naming.name_of(fit)}: what the model predicts at each occasion, with 95% intervals.",
            *_plot(fit, "means-plot", found.means, "group" if factor else None, f"Mean {fit.response}"),
            tables.single("Estimated means", names, found.means, columns),
        )
    )
    if len(found.differences):
        columns += [tables.p_value(), tables.p_value("p, Holm", "p_holm")]
        shown.append(
            panels.panel(
                "Differences",
                "Each interval stands alone. Holm's p allows for the number of differences tested.",
                *_plot(fit, "differences-plot", found.differences, "contrast", "Difference", [guide(y=0)]),
                tables.single(
                    "Differences", [tables.text("Contrast", "contrast"), occasion], found.differences, columns
                ),
            )
        )
    script += f"means = result.means(by={factor!r})\nprint(means.means, means.differences, sep='\\n')\n"
    return Content(
        [*shown, hint(found.note)], {"means": found.means, "differences": found.differences}, script
    )


def _tests(fitted: Fitted) -> Component:
    frames = [fit.tests() for fit in fitted.fits]
    degrees = "df", lambda row: f"{row['df_numerator']:g}, {theme.fixed(row['df_denominator'], 1)}"
    columns = [tables.number("F", "f"), degrees, tables.p_value()]
    table = tables.of_fits("Wald tests", [tables.text("Term", "term")], fitted.fits, frames, columns)
    return panels.panel(
        "Wald tests",
        "A small p says that the term matters, given the others in the model.",
        table if len(frames[0]) else hint("The model has no term to test. Pick some under Fixed effects."),
    )


def _plot(
    fit: Fit, name: str, rows: pd.DataFrame, curve: str | None, title: str, lines: list[Any] | None = None
) -> list[Any]:
    parts = list(rows.groupby(curve, sort=False)) if curve else [("", rows)]
    drawn = parts[:_MAX_CURVES]
    gaps = np.diff(np.unique(rows["time"]))
    width = min(0.1 * len(drawn) * np.median(gaps), 0.8 * gaps.min()) if len(gaps) else 1
    traces = []
    for place, (label, part) in enumerate(drawn):
        colour = theme.category(place) if len(drawn) > 1 else naming.colour_of(fit)
        offset = (
            width * (place - (len(drawn) - 1) / 2) / len(drawn)
        )  # so that the bars do not hide each other
        bars = {
            "array": (part["upper"] - part["estimate"]).tolist(),
            "arrayminus": (part["estimate"] - part["lower"]).tolist(),
            "thickness": 1.5,
            "width": 0,
        }
        x, y = (part["time"] + offset).tolist(), part["estimate"].tolist()
        marker = {"size": 8, "symbol": _SYMBOLS[place % len(_SYMBOLS)]}
        style = {"mode": "lines+markers", "marker": marker, "error_y": bars, "hoverinfo": "y+name"}
        traces.append(theme.line(x, y, naming.in_figure(label, 30), colour, width=2) | style)
    y_axis = theme.axis(naming.in_figure(title, 45), hoverformat=".4~g")
    figure = theme.figure(traces, time_axis(fit, rows), y_axis, shapes=lines or [], showlegend=bool(curve))
    cut = f"The plot shows the first {len(drawn)} of {len(parts):,}." if len(drawn) < len(parts) else None
    return [graph(name, f"{title} by occasion", figure, 340), hint(cut)]
