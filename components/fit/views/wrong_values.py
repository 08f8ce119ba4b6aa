"""Which values are unusual? Their list, the subjects' profiles, a map, the distances and what was missed."""

from typing import Any

import numpy as np
import pandas as pd
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.export import chi_quantiles
from structcov_core.phrases import named_level
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from . import variables
from .content import Content, hint, printed, with_tip
from .drawing import tables
from .drawing.axes import Span, backdrop, cell_axis, guide, time_axis
from .drawing.graphs import graph, small_multiples
from .drawing.subject_marks import distance_units, marks, measurements_of, sampling_note, shown_subjects
from .exclusions import exclude_button, who
from .residual_map import residual_map
from .subject_table import subject_table

_MAX_LISTED = 50
_MAX_FACETS = 6
_MAX_POINTS = 3000
_MAX_PATTERNS = 15
_MAX_LABELS = 12
# Pixels, the same in every group's graph so that their axes line up. In a narrow one each entry takes a line.
_LEGEND_ROOM, _NARROW_LEGEND_ROOM = 104, 144
_FACET_HEIGHT = 236  # above that
_KEPT_ONLY = (
    "The robust distance leaves out the single values that were set aside, so their subjects look ordinary."
)
_ZOOM = "Drag to zoom, and double-click to go back."


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    listed = Content([], {"wrong-values": fitted.wrong}, printed("export.wrong_values(result)"))
    if len(fitted.wrong):
        listed += variables.outliers(fitted) if fitted.unrelated else Content([_list(fitted)])
    if "subjects" not in fitted.fit.offers:
        return listed + Content([_against_expected(fitted)])
    fit, subjects = fitted.fit, shown_subjects(fitted)
    evidence = [
        None if fitted.unrelated else _profiles(fitted, subjects),
        residual_map(fitted, subjects),
        panels.grid(_distances(fitted, subjects), _quantile_plot(fit, subjects)),
        subject_table(fitted),
        None if fitted.unrelated else _patterns(fit),
    ]
    return listed + Content(evidence)


def _list(fitted: Fitted) -> Component:
    fit = fitted.fit
    names: list[tables.Column] = [
        ("Where", lambda row: [who(fitted, row), " ", naming.wrong_place(fit, row)]),
        ("What it may be", lambda row: naming.capitalised(row["hint"])),
    ]
    columns: list[tables.Column] = [
        ("Value", lambda row: naming.measured(row["response"])),
        ("Expected", lambda row: naming.roughly(row["expected"], row["response"])),
        (
            tables.unseen("Exclude"),
            lambda row: (
                exclude_button(fitted, row["id"], label="Exclude all", level=row.get("level"))
                if row["whole"]
                else exclude_button(fitted, row["id"], row)
            ),
        ),
    ]
    effect = "This fit limits the pull of their subjects."
    if fit.options["screen"]:
        effect = "This fit has set them aside, and the classical one still has them."
    elif naming.is_classical(fit):
        effect = "This fit gives them full weight."
    more = len(fitted.wrong) - _MAX_LISTED
    return panels.panel(
        "Unusual under this model",
        with_tip(
            f"Each is further from what the other values predict than chance explains. {effect}",
            "Check them against your records. Exclude takes one that you know to be an error out of both fits.",
        ),
        tables.single("Unusual under this model", names, fitted.wrong.head(_MAX_LISTED), columns),
        hint(f"And {more:,} more. The CSV file lists them all." if more > 0 else None),
        id="fit-wrong",
    )


def _against_expected(fitted: Fitted) -> Component:
    """Where there are no independent subjects to draw, each value stands for itself."""
    fit, rows = fitted.fit, fitted.fit.measurements
    rows["named"] = rows["set_aside"] | rows["row"].isin(fitted.wrong["row"])
    step = -(-len(rows) // _MAX_POINTS)
    rows = pd.concat([rows[~rows["named"]].iloc[::step], rows[rows["named"]].head(_MAX_POINTS)])
    span, across = (Span.of(rows[name], rows["named"]) for name in ("response", "expected"))
    ends = [across.low, across.high]
    diagonal = backdrop(ends, ends, theme.MUTED, "dot")
    points = marks(rows, "expected", "response", span, across=across, size=5, legend="Unusual")
    axes = across.axis("Expected from all the other values"), span.axis(naming.in_figure(fit.response))
    title = "Each value against what was expected"
    return panels.panel(
        title,
        "Under a model that suits them, the values lie in an even band around the dotted line.",
        graph("expected", title, theme.figure([diagonal, *points], *axes), 380),
        hint(f"Of the ordinary values, one in {step} is drawn." if step > 1 else None),
    )


def _profiles(fitted: Fitted, subjects: pd.DataFrame) -> Component:
    fit = fitted.fit
    rows = measurements_of(fitted, subjects["id"])
    span = Span.of(rows["response"], rows["wrong"])
    y = span.axis(naming.in_figure(fit.response))
    if fit.time:
        title, sentence = "The subjects and the fitted means", "Each thin line is one subject."
        plots = small_multiples(_facets(fitted, rows, span, y))
    else:
        title, sentence = "The values of each cluster", "Each column of points is one cluster."
        ranks = rows.groupby("id")["response"].median().rank(method="first")
        rows = rows.assign(rank=rows["id"].map(ranks), named=rows["wrong"])
        traces = marks(
            rows, "rank", "response", span, size=5, legend="Unusual, alone or with its whole cluster"
        )
        plots = graph("profiles-1", title, theme.figure(traces, "Clusters, in the order of their medians", y))
    return panels.panel(
        title, with_tip(sentence, f"Click one to open it. {_ZOOM}"), plots, hint(sampling_note(fit))
    )


def _facets(fitted: Fitted, rows: pd.DataFrame, span: Span, y: dict[str, Any]) -> list[Component]:
    """Return a graph for each group, or one for all if the groups are many."""
    fit = fitted.fit
    few = fitted.by in fit.factors and len(set(fit.groups(str(fitted.by)))) <= _MAX_FACETS
    by = fitted.by if few else None
    curves = [
        (each, each.curve(by=by)) for each in fitted.fits if fitted.answer and fitted.answer.choices.time
    ]
    groups = pd.Series(fit.groups(by) if by else "All", index=fit.subjects["id"])
    graphs = []
    levels = fitted.answers[0].choices.factors[by] if by else ["All"]
    room = _NARROW_LEGEND_ROOM if len(levels) > 2 and rows["named"].any() else _LEGEND_ROOM
    for place, level in enumerate(levels, 1):
        *traces, lit = marks(rows[rows["id"].map(groups) == level], "time", "response", span, joined=True)
        traces += [_mean_curve(each, own[own["group"] == level]) for each, own in reversed(curves)]
        figure = theme.figure([*traces, lit], time_axis(fit, rows), y)
        figure["layout"]["margin"]["b"] = room
        title = naming.shortened(named_level(by, level)) if by else "The subjects and the fitted means"
        graphs.append(graph(f"profiles-{place}", title, figure, _FACET_HEIGHT + room, titled=bool(by)))
    return graphs


def _mean_curve(fit: Fit, curve: pd.DataFrame) -> theme.Figure:
    dash = "dash" if naming.is_classical(fit) else "solid"
    x, y = curve["value"].tolist(), curve["estimate"].tolist()
    return theme.line(x, y, naming.name_of(fit), naming.colour_of(fit), dash, 3.5, hoverinfo="skip")


def _distances(fitted: Fitted, subjects: pd.DataFrame) -> Component:
    fit, classical = fitted.fit, fitted.classical
    others = [classical.subjects.loc[subjects.index]] if classical else []
    (unit, *their_units), per = distance_units(subjects, *others)
    rows, cutoff = subjects.assign(distance=subjects["distance"] / unit), subjects["cutoff"].iloc[0] / unit[0]
    span, across = Span.of(rows["distance"], rows["named"], [0, 1.5 * cutoff]), None
    y = span.axis(("Distance" if naming.is_classical(fit) else "Robust distance") + per)
    title, sentence = "Distances from the fit", "By chance, 1 clean subject in 40 lies above the dotted line."
    if classical:
        theirs, their_unit = others[0], their_units[0]
        rows["across"], their_cutoff = (
            theirs["distance"] / their_unit,
            theirs["cutoff"].iloc[0] / their_unit[0],
        )
        across = Span.of(rows["across"], rows["named"], [0, their_cutoff])
        x, lines = across.axis(f"Classical distance{per}"), [guide(x=their_cutoff), guide(y=cutoff)]
        title = "Robust against classical distances"
        sentence += " At the upper left, outliers hide from the classical fit."
    else:
        rows["across"] = subjects.index + 1
        x, lines = theme.axis("Subject, in order"), [guide(y=cutoff)]
    kept = _KEPT_ONLY if len(fit.set_aside) else None
    figure = theme.figure(marks(rows, "across", "distance", span, across=across), x, y, shapes=lines)
    return panels.panel(
        title, sentence, graph("distances", title, figure), hint(kept), hint(sampling_note(fit))
    )


def _quantile_plot(fit: Fit, subjects: pd.DataFrame) -> Component:
    rows = subjects.assign(expected=chi_quantiles(fit)[subjects.index])
    ends = [0, float(rows["expected"].max())]
    span = Span.of(rows["distance"], rows["named"], ends)
    diagonal = backdrop(ends, ends, theme.MUTED, "dot")
    traces = [diagonal, *marks(rows, "expected", "distance", span, size=7)]
    figure = theme.figure(traces, "Quantile of the χ law", span.axis("Distance"))
    return panels.panel(
        "Q-Q plot of the distances",
        "Clean normal data follow the dotted line. Outliers lie far above it, and heavy tails bend away.",
        graph("quantiles", "Distances against the quantiles of the χ law", figure),
        hint(_KEPT_ONLY if len(fit.set_aside) else None),
        hint(sampling_note(fit)),
    )


def _patterns(fit: Fit) -> Component | None:
    if not fit.occasions or not fit.assumption:
        return None
    patterns = fit.patterns.sort_values("subjects", ascending=False, kind="stable")
    common = patterns.head(_MAX_PATTERNS)
    trace = {
        "type": "heatmap",
        "z": np.array(common["observed"].tolist(), dtype=int).tolist(),
        "colorscale": [[0, theme.GRID], [1, theme.MUTED]],
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "hoverinfo": "skip",
        "xgap": 2 if len(fit.occasions) <= 30 else 0,
        "ygap": 2,
    }
    x = cell_axis(naming.time_name(fit), fit.occasions, _MAX_LABELS)
    counted = [naming.counted(count, "subject") for count in common["subjects"]]
    y = cell_axis("", counted, _MAX_PATTERNS, autorange="reversed")
    cut = f"These are the {len(common)} most common of {len(patterns):,} patterns."
    return panels.panel(
        "Missed occasions",
        "Each row is a pattern: dark where its subjects were measured, and light where they were not.",
        graph(
            "patterns", "The patterns of missed occasions", theme.figure([trace], x, y), 70 + 24 * len(common)
        ),
        hint(cut if len(common) < len(patterns) else None),
    )
