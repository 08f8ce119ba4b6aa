"""Estimated means by group and occasion, and their differences."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..models.arrangement import Layout
from ..models.study import Study
from ..phrases import enumerate_words, quote
from ..types import Array, Indices, Mask
from .uncertainty import Uncertainty

_ALL_PAIRS_UP_TO = 8
_GRID = 5  # times at which to give the means, when subjects have times of their own


@dataclass(frozen=True)
class Means:
    means: pd.DataFrame  # group, occasion, time, estimate, se, df, lower, upper
    differences: pd.DataFrame  # occasion, time, contrast, estimate, se, df, p, p_holm, lower, upper
    note: str

    def __repr__(self) -> str:
        tables = (
            table.to_string(index=False, float_format="{:.4g}".format)
            for table in (self.means, self.differences)
        )
        return "\n\n".join([*tables, self.note])


def holm(p: Array) -> Array:
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted


def _occasions(layout: Layout) -> tuple[Indices, list[Indices]]:
    """Return the occasions to report, and for each the measurements at it, as flat positions in the grid.

    With times of their own, these are five times at which somebody was measured, and the nearest 4% of all.
    """
    k = layout.y.shape[1]
    if not layout.own_times:
        seen = np.flatnonzero(layout.observed.any(axis=0))
        return seen, [np.flatnonzero(layout.observed[:, j]) * k + j for j in seen]
    positions, codes = np.flatnonzero(layout.observed), layout.occasion.codes.ravel()
    positions = positions[np.argsort(layout.times[codes[positions]])]
    times, half = layout.times[codes[positions]], len(positions) // 50
    ranks = np.searchsorted(times, np.linspace(times[half], times[-half - 1], _GRID))
    ranks = np.clip(ranks[np.unique(times[ranks], return_index=True)[1]], half, len(times) - half - 1)
    return codes[positions[ranks]], [positions[rank - half : rank + half + 1] for rank in ranks]


def _held(study: Study, by: str | None, measurements: list[Indices]) -> tuple[dict[str, Array], list[str]]:
    """Return the values at which the variables are held at each occasion, and a clause on each choice."""
    values, clauses = {}, []
    for name, variable in study.effects.variables.items():
        on_grid = np.broadcast_to(variable.values, study.layout.y.shape).flat
        if name == by:
            values[name] = np.arange(float(len(variable.levels or ())))[:, None]
        elif name in study.clock or len(variable.values) == 1:
            values[name] = np.array([on_grid[at[len(at) // 2]] for at in measurements])
        elif variable.levels:
            clauses.append(f"averaged equally over the levels of {quote(name)}")
        elif variable.between:
            values[name] = np.median(variable.values, axis=0)
            clauses.append(f"taken at the median of {quote(name)}, {values[name][0]:.4g}")
        else:
            values[name] = np.array([np.median(on_grid[at]) for at in measurements])
            clauses.append(f"taken at each occasion's median of {quote(name)}")
    return values, clauses


def estimated_means(study: Study, uncertainty: Uncertainty, by: str | None) -> Means:
    factor, layout = None if by is None else study.factor(by), study.layout
    codes, measurements = _occasions(layout)
    labels, times = [layout.occasion.levels[code] for code in codes.tolist()], layout.times[codes]
    groups = list(factor.levels or ()) if factor else ["All"]
    values, held = _held(study, factor.name if factor else None, measurements)
    rows = study.effects.matrix(values, (len(groups), len(labels)))

    cells = pd.DataFrame(
        {
            "group": np.repeat(groups, len(labels)),
            "occasion": labels * len(groups),
            "time": np.tile(times, len(groups)),
        }
    )
    means = _table(study, uncertainty, cells, rows.reshape(len(cells), -1)).drop(columns="p")
    if factor:
        reference = factor.reference
        others = [i for i in range(len(groups)) if i != reference]
        pairs = list(combinations([reference, *others], 2))
        pairs = pairs if len(groups) <= _ALL_PAIRS_UP_TO else pairs[: len(others)]
        compared = [
            (j, f"{groups[b]} − {groups[a]}", rows[b, j] - rows[a, j])
            for j in range(len(labels))
            for a, b in pairs
        ]
    else:
        clock = (study.effects.variables[name] for name in study.clock if not layout.own_times)
        base = max((each.reference for each in clock), default=0)
        compared = [
            (j, f"{labels[j]} − {labels[base]}", rows[0, j] - rows[0, base])
            for j in range(len(labels))
            if j != base
        ]
    named = pd.DataFrame(
        [(labels[j], times[j], name) for j, name, _ in compared], columns=["occasion", "time", "contrast"]
    )
    contrasts = np.reshape([row for *_, row in compared], (len(compared), rows.shape[-1]))
    differences = _table(study, uncertainty, named, contrasts)
    differences.insert(7, "p_holm", holm(differences["p"].to_numpy(dtype=float)))

    notes = [f"Means are {enumerate_words(held, shown=12)}."] * bool(held)
    notes.append("Holm's adjustment covers all the differences in the table; the intervals are not adjusted.")
    if (
        len(means) < len(cells)
        or (len(labels) < study.design.k and not layout.own_times)
        or len(differences) < len(named)
    ):
        notes.append("Those that the model cannot estimate, or that it sets to zero, are left out.")
    return Means(means, differences, " ".join(notes))


def _table(study: Study, uncertainty: Uncertainty, names: pd.DataFrame, rows: Array) -> pd.DataFrame:
    kept = rows[:, study.kept]
    # Each column is judged in its own unit, against rounding in the combination that gives it.
    sizes = np.abs(study.design.x).mean(axis=(0, 1))
    slack = 1e-7 * np.outer(np.abs(kept / sizes).max(axis=1, initial=0.0), sizes @ np.abs(study.aliases))
    estimable: Mask = (np.abs(kept @ study.aliases - rows) <= slack).all(axis=1) & kept.any(axis=1)
    names = names[estimable].reset_index(drop=True)
    if not estimable.any():
        return names.assign(
            **dict.fromkeys(("estimate", "se", "df", "p", "lower", "upper", "se_adjusted"), np.empty(0))
        )
    return names.assign(**uncertainty.contrasts(kept[estimable]).columns())
