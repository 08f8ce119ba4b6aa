"""Subjects in figures. assets/fit/plots.js opens the one that is clicked, and lights it up in all of them."""

from typing import Any

import numpy as np
import pandas as pd

from structcov_core import Fit
from structcov_core.types import Array

from .... import theme
from ... import naming
from ...stored import Fitted
from .axes import Span

# However large the study, a figure holds at most this many subjects, and about this many measurements.
_MAX_SUBJECTS = 400
_MAX_MEASUREMENTS = 5000
_MAX_WRITTEN = 3  # far values whose number stands beside their mark
_LIT = "#111111"


def _room(fit: Fit) -> int:
    return int(np.clip(_MAX_MEASUREMENTS * fit.n_subjects // fit.n_observations, 8, _MAX_SUBJECTS))


def ranked_subjects(fitted: Fitted) -> pd.DataFrame:
    """Return the subjects, indexed by position: those that are `named` as unusual first, then by distance."""
    subjects = fitted.fit.subjects.reset_index(drop=True)
    named = pd.Index(fitted.wrong["id"].unique()).get_indexer(pd.Index(subjects["id"]))
    order = np.lexsort((-subjects["distance"] / subjects["cutoff"], named, named < 0))
    return subjects.assign(named=named >= 0).iloc[order]


def shown_subjects(fitted: Fitted) -> pd.DataFrame:
    """Return the subjects to draw: the farthest, and others evenly by rank."""
    ranked, room = ranked_subjects(fitted), _room(fitted.fit)
    if len(ranked) <= room:
        return ranked
    spread = np.linspace(room // 4, len(ranked) - 1, room - room // 4).round().astype(int)
    return ranked.iloc[np.concatenate([np.arange(room // 4), spread])]


def sampling_note(fit: Fit) -> str | None:
    room = _room(fit)
    if fit.n_subjects <= room:
        return None
    return (
        f"Drawn are {room} of the {fit.n_subjects:,} subjects: the {room // 4} farthest from the fit, "
        "and an even spread of the others."
    )


def measurements_of(fitted: Fitted, ids: Any) -> pd.DataFrame:
    """Return these subjects' measurements, with whether the subject is `named` and the value is `wrong`."""
    rows, wrong = fitted.fit.measurements, fitted.wrong
    wrong = wrong[wrong["level"] == fitted.fit.subject] if "level" in wrong else wrong
    rows = rows[rows["id"].isin(ids)]
    place = ["id", "occasion", "row"]
    single = pd.MultiIndex.from_frame(rows[place]).isin(pd.MultiIndex.from_frame(wrong[place]))
    whole = rows["id"].isin(wrong.loc[wrong["whole"], "id"])
    return rows.assign(named=rows["id"].isin(wrong["id"]), wrong=single | whole).sort_values(
        ["id", "time", "row"]
    )


def distance_units(*tables: pd.DataFrame) -> tuple[list[Array], str]:
    """Return what to divide each table's distances by so that one line marks every cut-off, and the words for that."""
    cutoffs = [table["cutoff"].to_numpy() for table in tables]
    if any(np.ptp(each) for each in cutoffs):
        return cutoffs, " ÷ its cut-off"
    return [np.ones(len(each)) for each in cutoffs], ""


def marks(
    rows: pd.DataFrame,
    x: str,
    y: str,
    span: Span,
    *,
    across: Span | None = None,
    joined: bool = False,
    size: int = 8,
    legend: str = "Has an unusual value",
) -> list[theme.Figure]:
    """Return the traces of the ordinary subjects, the named ones, their far values and the lit subject.

    `rows` have `id` and `named`. `span` is that of y, and `across` that of x.
    """
    rows = rows.assign(at_x=across.place(rows[x]) if across else rows[x], at_y=span.place(rows[y]))
    labels = {name: naming.in_figure(name) for name in set(rows["id"])}
    rows["text"] = [
        f"{labels[name]}<br>{theme.number(value)}" for name, value in zip(rows["id"], rows[y], strict=True)
    ]
    mode = "lines+markers" if joined else "markers"
    traces = []
    for named, colour in ((False, theme.CLEAN), (True, theme.OUTLIER)):
        part = rows[rows["named"] == named]
        marker = {"color": colour, "size": 3 if joined else size, "symbol": "diamond" if named else "circle"}
        far = (part["at_y"] != part[y]) | (part["at_x"] != part[x])
        if not joined and far.any():  # an arrowhead stands there
            marker |= {"size": np.where(far, 0, size).tolist(), "line": {"width": 0}, "opacity": 1}
        style = {"mode": mode, "marker": marker, "line": {"color": colour, "width": 1.5 if named else 1}}
        traces.append(
            _points(part, joined)
            | style
            | {
                "name": legend,
                "opacity": 0.9 if named else 0.6,
                "showlegend": named and bool(legend) and (joined or not far.all()),
            }
        )
    lit = {
        "type": "scatter",
        "mode": mode,
        "meta": "lit",
        "name": "",
        "x": [],
        "y": [],
        "hoverinfo": "skip",
        "line": {"color": _LIT, "width": 3},
        "marker": {
            "color": "#ffe14d",
            "size": 7 if joined else size + 5,
            "line": {"color": _LIT, "width": 2},
        },
        "showlegend": False,
    }
    return [*traces, _far(rows, x, y, written=across is None, legend=bool(legend)), lit]


def _points(rows: pd.DataFrame, joined: bool) -> theme.Figure:
    columns = {"x": "at_x", "y": "at_y", "customdata": "id", "text": "text"}
    trace = {key: rows[column].tolist() for key, column in columns.items()}
    if joined:
        trace = {key: with_gaps(values, rows["id"].to_numpy()) for key, values in trace.items()}
    return {"type": "scatter", "meta": "subjects", "hovertemplate": "%{text}<extra></extra>", **trace}


def _far(rows: pd.DataFrame, x: str, y: str, written: bool, legend: bool) -> theme.Figure:
    """Return arrowheads at the edge, which point to the values beyond it."""
    up, right = (np.sign(rows[own] - rows[at]).fillna(0) for own, at in ((y, "at_y"), (x, "at_x")))
    directions = np.select([up > 0, up < 0, right > 0, right < 0], ["up", "down", "right", "left"], "")
    far = rows[directions != ""]
    written = written and len(far) <= _MAX_WRITTEN
    return _points(far, joined=False) | {
        "meta": "far",
        "name": "Beyond the axis",
        "mode": "markers+text" if written else "markers",
        "texttemplate": [f" {naming.measured(float(f'{value:.4g}'))} " for value in far[y]],
        "textposition": [f"middle {'left' if at == rows['at_x'].max() else 'right'}" for at in far["at_x"]],
        "textfont": {"color": theme.OUTLIER, "size": 12},
        "cliponaxis": False,
        "marker": {
            "color": theme.OUTLIER,
            "size": 11,
            "symbol": [f"triangle-{direction}" for direction in directions if direction],
        },
        "showlegend": legend,
    }


def with_gaps(values: list[Any], ids: Any) -> list[Any]:
    """Put None between one subject's values and the next one's, where Plotly then lifts the pen."""
    starts = np.flatnonzero(ids[1:] != ids[:-1]) + 1
    gapped: list[Any] = np.insert(np.array(values, dtype=object), starts, np.array(None)).tolist()
    return gapped
