"""Unrelated variables: their correlations, a scatterplot matrix, and what makes each outlier odd."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.export import odd_variables, variable_summary
from structcov_core.simulation import Ellipse

from ... import theme
from ...widgets import panels
from .. import naming
from ..setters import opener
from ..stored import Fitted
from .content import Content, hint, printed, with_tip
from .covariance import correlation_of, correlations
from .drawing import tables
from .drawing.axes import Span
from .drawing.graphs import graph
from .drawing.subject_marks import marks, measurements_of, sampling_note, shown_subjects
from .exclusions import exclude_button

_MAX_PLOTTED = 8  # variables in the scatterplot matrix
_MAX_LISTED = 50
_RADIUS = float(np.sqrt(-2 * np.log(0.025)))  # holds 97.5% of a normal pair
_GAP = 0.012  # between its cells, as a share of its width


def answer(fitted: Fitted) -> Content:
    summaries = [variable_summary(fit) for fit in fitted.fits]
    columns = [tables.number("Mean", "mean"), tables.number("Standard deviation", "sd")]
    shown = [
        panels.panel("Correlations between the variables", None, correlations(fitted, 350)),
        _scatterplots(fitted, summaries),
        panels.panel(
            "Centre and spread",
            "Outliers pull the classical mean and swell the classical standard deviation.",
            tables.of_fits(
                "Centre and spread", [tables.text("Variable", "variable")], fitted.fits, summaries, columns
            ),
        ),
    ]
    saved = {"variables": summaries[0]}
    if fitted.classical:
        saved[f"{fitted.classical.estimator}/variables"] = summaries[1]
    return Content(shown, saved, printed("export.variable_summary(result)"))


def outliers(fitted: Fitted) -> Content:
    fit, wrong = fitted.fit, fitted.wrong
    subjects = list(wrong["id"].unique()[:_MAX_LISTED])
    listed = wrong[wrong["id"].isin(subjects)]
    # The screen has named single values. For a row that it found wrong as a whole, they are worked out here.
    whole = odd_variables(fit, list(listed.loc[listed["whole"], "id"]))
    odd = pd.concat([listed.loc[~listed["whole"], list(whole)], whole], ignore_index=True)
    rows = [
        [
            opener(naming.subject(fit, subject), subject),
            "; ".join(
                f"{naming.shortened(row['occasion'])} is {naming.measured(row['response'])} "
                f"({naming.roughly(row['expected'], row['response'])} expected)"
                for row in odd[odd["id"] == subject].to_dict("records")
            ),
            exclude_button(fitted, subject),
        ]
        for subject in subjects
    ]
    more = wrong["id"].nunique() - len(subjects)
    shown = panels.panel(
        "What makes each outlier odd",
        "The values without which the row is ordinary, and what its other values predict for them.",
        panels.table(
            ["Outlier", "Odd values", tables.unseen("Exclude")], rows, "The odd values", text_columns=2
        ),
        hint(f"And {more:,} more. The CSV file lists them all." if more else None),
        id="fit-wrong",
    )
    script = "outliers = list(export.wrong_values(result).query('whole')['id'])\n"
    return Content(
        [shown], {"odd-variables": odd}, script + printed("export.odd_variables(result, outliers)")
    )


def _plotted(fitted: Fitted) -> list[int]:
    """Return the variables that there is room for: those on which the two fits disagree most."""
    own, *others = (correlation_of(fit.covariance) for fit in fitted.fits if fit.covariance is not None)
    interest = np.abs(own - (others[0] if others else np.eye(len(own)))).max(axis=0)
    return sorted(np.argsort(-interest, kind="stable")[:_MAX_PLOTTED].tolist())


def _scatterplots(fitted: Fitted, summaries: list[pd.DataFrame]) -> Component | None:
    fit, plotted = fitted.fit, _plotted(fitted)
    if len(plotted) < 2:
        return None
    subjects = shown_subjects(fitted)
    rows = measurements_of(fitted, subjects["id"])
    wide = rows.pivot(index="id", columns="occasion", values="response").reindex(columns=list(fit.occasions))
    named = wide.index.isin(fitted.wrong["id"])
    centres, radii = summaries[0]["mean"], _RADIUS * summaries[0]["sd"]
    spans = {
        j: Span.of(wide.iloc[:, j], named, [centres[j] - radii[j], centres[j] + radii[j]]) for j in plotted
    }
    size, traces = len(plotted) - 1, []
    layout: dict[str, Any] = {}
    for cell, ((column, across), (row, up)) in enumerate(combinations(enumerate(plotted), 2), 1):
        points = pd.DataFrame(
            {"id": wide.index, "named": named, "x": wide.iloc[:, across], "y": wide.iloc[:, up]}
        ).dropna()
        *dots, lit = marks(
            points, "x", "y", spans[up], across=spans[across], size=5, legend="Outlier" * (cell == 1)
        )
        dots[-1]["marker"]["size"] = 7
        ellipses = [
            _ellipse(each, summary, [across, up], cell == 1)
            for each, summary in zip(fitted.fits, summaries, strict=True)
        ]
        number = "" if cell == 1 else str(cell)
        traces += [
            trace | {"xaxis": f"x{number}", "yaxis": f"y{number}"} for trace in (*dots, *ellipses, lit)
        ]
        layout[f"xaxis{number}"] = _cell_axis(fit, across, spans, column, size, row == size) | {
            "anchor": f"y{number}"
        }
        layout[f"yaxis{number}"] = _cell_axis(fit, up, spans, size - row, size, column == 0) | {
            "anchor": f"x{number}"
        }
    figure = theme.figure(traces, layout.pop("xaxis"), layout.pop("yaxis"), showlegend=True, **layout)
    cut = f"Drawn are the {len(plotted)} of {len(fit.occasions)} variables on which the fits differ most."
    return panels.panel(
        "Each pair of variables",
        with_tip("Each ellipse would hold 97.5% of normal data.", "Click a point to open its row."),
        graph(
            "scatterplots", "Each pair of variables, with both ellipses", figure, max(380, 105 * size + 90)
        ),
        hint(cut if len(plotted) < len(fit.occasions) else None),
        hint(sampling_note(fit)),
    )


def _cell_axis(
    fit: Fit, variable: int, spans: dict[int, Span], place: int, size: int, outer: bool
) -> dict[str, Any]:
    axis = spans[variable].axis(
        naming.in_figure(fit.occasions[variable], 14) if outer else "",
        domain=[place / size + _GAP / 2, (place + 1) / size - _GAP / 2],
        showticklabels=outer,
        showgrid=False,
        mirror=True,
        nticks=4,
        tickfont={"size": 10, "color": theme.MUTED},
    )
    axis["title"]["font"]["size"] = 12
    return axis


def _ellipse(fit: Fit, summary: pd.DataFrame, pair: list[int], in_legend: bool) -> theme.Figure:
    covariance = np.asarray(fit.covariance)[np.ix_(pair, pair)]
    x, y = Ellipse(summary["mean"].to_numpy()[pair], covariance).outline(_RADIUS)[:, ::2].tolist()
    name, dash = naming.name_of(fit), "dash" if naming.is_classical(fit) else "solid"
    more = {"hoverinfo": "skip", "legendgroup": name, "showlegend": in_legend}
    return theme.line(x, y, name, naming.colour_of(fit), dash, 1.6, **more)
