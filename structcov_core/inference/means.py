"""Estimated means by group and occasion, and their differences."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..models.matrices.variables import Variable
from ..models.study import Study
from ..phrases import enumerate_words
from ..types import Array, Mask
from .reference_grid import At, Grid, reference_grid
from .uncertainty import Uncertainty

HOLM_NOTE = "Holm's adjustment covers all the differences in the table; the intervals are not adjusted."
_ALL_PAIRS_UP_TO = 8  # groups; more are compared with the reference only
_ROUNDING = 1e-7  # of a row of X that the kept columns must reproduce
_ESTIMATES = ["estimate", "lower", "upper"]

_Named = list[tuple[dict[str, object], Array]]  # rows of X, each with the cells that name it


@dataclass(frozen=True)
class Means:
    means: pd.DataFrame  # group, occasion, time, estimate, se, df, lower, upper, se_adjusted
    differences: (
        pd.DataFrame
    )  # occasion, time, contrast, estimate, se, df, p, p_holm, lower, upper, se_adjusted
    note: str
    changes: (
        pd.DataFrame
    )  # group, and then as the differences: within each group, from the reference occasion
    original: pd.DataFrame | None  # group, occasion, time, estimate, lower, upper, with a transform undone
    ratios: pd.DataFrame | None  # the differences, as ratios of the original means, after a plain logarithm

    def __repr__(self) -> str:
        tables = (self.means, self.differences, self.original, self.ratios)
        shown = (each for each in tables if each is not None and len(each))
        return "\n\n".join(
            [*(each.to_string(index=False, float_format="{:.4g}".format) for each in shown), self.note]
        )


def holm(p: Array) -> Array:
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted


def estimated_means(study: Study, uncertainty: Uncertainty, by: str | None, at: At = None) -> Means:
    factor = None if by is None or by == study.specification.time else study.factor(by)
    grid = reference_grid(study, factor, at)
    groups = list(factor.levels or ()) if factor else ["All"]
    rows = study.model.fixed.matrix(grid.values, (len(groups), len(grid.labels)))
    cells: _Named = [
        ({"group": group, **_when(grid, j)}, rows[i, j])
        for i, group in enumerate(groups)
        for j in range(len(grid.labels))
    ]
    within = _over_time(study, grid, groups, rows)
    between = _between_groups(grid, factor, rows) if factor else within
    means = _table(study, uncertainty, ["group", "occasion", "time"], cells).drop(columns="p")
    changes = _with_holm(_table(study, uncertainty, ["group", "occasion", "time", "contrast"], within))
    differences = changes.drop(columns="group")
    if factor:
        differences = _with_holm(_table(study, uncertainty, ["occasion", "time", "contrast"], between))
    original, ratios = _undone(study, means, differences)

    notes = [f"Means are {enumerate_words(grid.clauses, shown=12)}."] * bool(grid.clauses)
    notes.append(HOLM_NOTE)
    empty = not (study.layout.own_sites or study.layout.observed.any(axis=0).all())
    if len(means) < len(cells) or len(differences) < len(between) or empty:
        notes.append("Those that the model cannot estimate, or that it sets to zero, are left out.")
    if original is not None:
        notes.append(
            "Taken back to the original scale, a mean estimates the median there; after a log, the geometric mean."
        )
    return Means(means, differences, " ".join(notes), changes, original, ratios)


def _when(grid: Grid, j: int) -> dict[str, object]:
    return {"occasion": grid.labels[j], "time": grid.times[j]}


def _between_groups(grid: Grid, factor: Variable, rows: Array) -> _Named:
    groups = factor.levels or ()
    others = [i for i in range(len(groups)) if i != factor.reference]
    pairs = list(combinations([factor.reference, *others], 2))
    pairs = pairs if len(groups) <= _ALL_PAIRS_UP_TO else pairs[: len(others)]
    return [
        ({**_when(grid, j), "contrast": f"{groups[b]} − {groups[a]}"}, rows[b, j] - rows[a, j])
        for j in range(len(grid.labels))
        for a, b in pairs
    ]


def _over_time(study: Study, grid: Grid, groups: list[str], rows: Array) -> _Named:
    clock = (each for name, each in study.model.variables.items() if study.model.on_clock(name))
    references = [each.levels[each.reference] for each in clock if each.levels]
    base = next((grid.labels.index(each) for each in references if each in grid.labels), 0)
    return [
        (
            {"group": group, **_when(grid, j), "contrast": f"{label} − {grid.labels[base]}"},
            rows[i, j] - rows[i, base],
        )
        for i, group in enumerate(groups)
        for j, label in enumerate(grid.labels)
        if j != base
    ]


def _table(study: Study, uncertainty: Uncertainty, heads: list[str], named: _Named) -> pd.DataFrame:
    """Return the combinations that the model can estimate and does not set to zero."""
    rows = np.reshape([row for _, row in named], (len(named), len(study.model.fixed.columns)))
    kept = rows[:, study.kept]
    # Each column is judged in its own unit, against rounding in the combination that gives it.
    sizes = np.abs(study.design.x).mean(axis=(0, 1))
    slack = _ROUNDING * np.outer(np.abs(kept / sizes).max(axis=1, initial=0.0), sizes @ np.abs(study.aliases))
    estimable: Mask = (np.abs(kept @ study.aliases - rows) <= slack).all(axis=1) & kept.any(axis=1)
    if not estimable.any():
        numbers = dict.fromkeys(("estimate", "se", "df", "p", "lower", "upper", "se_adjusted"), np.empty(0))
        return pd.DataFrame([cells for cells, _ in named], columns=heads).iloc[:0].assign(**numbers)
    # In one go, since adding columns to a small frame takes longer than computing them.
    names = {head: [named[i][0][head] for i in np.flatnonzero(estimable)] for head in heads}
    return pd.DataFrame(names | uncertainty.contrasts(kept[estimable]).columns())


def _with_holm(table: pd.DataFrame) -> pd.DataFrame:
    table.insert(list(table).index("p") + 1, "p_holm", holm(table["p"].to_numpy(dtype=float)))
    return table


def _undone(
    study: Study, means: pd.DataFrame, differences: pd.DataFrame
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Return the means on the scale of the response's column, and the differences as ratios, where they exist."""
    response = study.specification.response

    def back(table: pd.DataFrame, heads: list[str]) -> pd.DataFrame | None:
        if (values := response.solved(table[_ESTIMATES].to_numpy(dtype=float))) is None:
            return None
        lower, upper = np.sort(values[:, 1:], axis=1).T
        return table[heads].assign(estimate=values[:, 0], lower=lower, upper=upper)

    original = back(means, ["group", "occasion", "time"]) if response.operands else None
    ratios = back(differences, ["occasion", "time", "contrast"]) if response.is_logarithm else None
    if ratios is not None:
        ratios["contrast"] = [contrast.replace(" − ", " / ") for contrast in ratios["contrast"]]
    return original, ratios
