"""Subjects in figures. assets/fit/plots.js lights up the one that is clicked in every figure made here."""

from typing import Any

import numpy as np
import pandas as pd

from structcov_core import Fit
from structcov_core.types import Array

from ... import theme
from .. import naming

# However large the study, a figure holds this many subjects at most.
MAX_SHOWN = 400
_FARTHEST = 100
_LIT = "#111111"


def shown_subjects(fit: Fit) -> pd.DataFrame:
    """Return the subjects to draw, indexed by position: the farthest, and others evenly by rank."""
    subjects = fit.subjects.reset_index(drop=True)
    if len(subjects) <= MAX_SHOWN:
        return subjects
    ranked = np.argsort(-(subjects["distance"] / subjects["cutoff"]).to_numpy(), kind="stable")
    spread = np.linspace(_FARTHEST, len(ranked) - 1, MAX_SHOWN - _FARTHEST).round().astype(int)
    return subjects.iloc[np.sort(np.concatenate([ranked[:_FARTHEST], ranked[spread]]))]


def shown_measurements(fit: Fit, subjects: pd.DataFrame) -> pd.DataFrame:
    measurements = fit.measurements
    drawn = measurements[measurements["id"].isin(subjects["id"])]
    flagged = drawn["id"].isin(subjects.loc[subjects["outlier"], "id"])
    return drawn.assign(outlier=flagged).sort_values(["id", "time"])


def sampling_note(fit: Fit) -> str | None:
    if fit.n_subjects <= MAX_SHOWN:
        return None
    return (
        f"Drawn are {MAX_SHOWN} of the {fit.n_subjects:,} subjects: the {_FARTHEST} farthest from the fit, "
        "and an even spread of the others."
    )


def distance_unit(subjects: pd.DataFrame) -> tuple[Array, str]:
    """Return what to divide the distances by so that one line marks every cut-off, and the words for that."""
    cutoffs = subjects["cutoff"].to_numpy()
    return (cutoffs, " ÷ its cut-off") if np.ptp(cutoffs) else (np.ones(len(cutoffs)), "")


def marks(rows: pd.DataFrame, x: str, y: str, *, joined: bool = False, size: int = 8) -> list[theme.Figure]:
    """Return the traces of ordinary subjects, outliers and the lit one. `rows` have `id` and `outlier`."""
    traces = []
    for outlier, name, colour in ((False, "Ordinary", theme.CLEAN), (True, "Stands out", theme.OUTLIER)):
        part = rows[rows["outlier"] == outlier]
        ids, xs, ys = (part[column].tolist() for column in ("id", x, y))
        if joined:
            ids, xs, ys = (_with_gaps(values, part["id"].to_numpy()) for values in (ids, xs, ys))
        labels = {name: naming.in_figure(name) for name in set(ids)}
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers" if joined else "markers",
                "name": name,
                "meta": "subjects",
                "x": xs,
                "y": ys,
                "customdata": ids,
                "text": [labels[name] for name in ids],
                "hovertemplate": "%{text}<br>%{y:.4~g}<extra></extra>",
                "opacity": 0.9 if outlier else 0.6,
                "line": {"color": colour, "width": 1.5 if outlier else 1},
                "marker": {
                    "color": colour,
                    "size": 3 if joined else size,
                    "symbol": "diamond" if outlier else "circle",
                },
                "showlegend": False,
            }
        )
    lit: theme.Figure = {
        "type": "scatter",
        "mode": "lines+markers" if joined else "markers",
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
    return [*traces, lit]


def _with_gaps(values: list[Any], ids: Any) -> list[Any]:
    """Put None between one subject's values and the next one's, where Plotly then lifts the pen."""
    starts = np.flatnonzero(ids[1:] != ids[:-1]) + 1
    gapped: list[Any] = np.insert(np.array(values, dtype=object), starts, np.array(None)).tolist()
    return gapped


def time_axis(fit: Fit, rows: pd.DataFrame) -> dict[str, Any]:
    """Return an axis for the `time` of the rows, with their `occasion` at each tick."""
    title = naming.in_figure(fit.options.get("time") or "Occasion")
    if not fit.occasions:
        return theme.axis(title)
    ticks = rows.drop_duplicates("time").sort_values("time")
    ticks = ticks.iloc[:: -(-len(ticks) // 7) or 1]
    labels = [naming.in_figure(label, 14) for label in ticks["occasion"]]
    return theme.axis(title, tickvals=ticks["time"].tolist(), ticktext=labels)


def guide(**place: Any) -> dict[str, Any]:
    """Return a dotted reference line across the figure at `x` or at `y`."""
    ((axis, value),) = place.items()
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    return {
        "type": "line",
        "layer": "above",
        "line": {"color": theme.MUTED, "width": 1, "dash": "dot"},
    } | ends
