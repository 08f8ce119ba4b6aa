"""Estimated means by group and occasion, and their differences."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..data.columns.base import enumerate_words, quote
from ..data.study import Study
from ..types import Array, Mask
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


def _occasions(study: Study) -> tuple[list[str], Array, dict[str, Array]]:
    """Return the labels and times of the occasions to report, and the clock variables' values at them."""
    layout, variables = study.layout, study.effects.variables
    if not layout.own_times:
        return (
            list(layout.occasion.levels),
            study.layout.times,
            {name: variables[name].values[0] for name in study.clock},
        )
    codes = layout.occasion.codes[layout.observed]
    times = study.layout.times[codes]
    targets = np.linspace(np.quantile(times, 0.02), np.quantile(times, 0.98), _GRID)
    # Times at which somebody was measured have a label, and a level if the time is a factor.
    nearest = np.abs(times - targets[:, None]).argmin(axis=1)
    chosen = nearest[np.unique(times[nearest], return_index=True)[1]]
    values = {name: variables[name].values[layout.observed][chosen] for name in study.clock}
    return [layout.occasion.levels[code] for code in codes[chosen]], times[chosen], values


def estimated_means(study: Study, uncertainty: Uncertainty, by: str | None) -> Means:
    factor = None if by is None else study.factor(by)
    labels, times, values = _occasions(study)
    groups = list(factor.levels or ()) if factor else ["All"]
    if factor:
        values[factor.name] = np.arange(float(len(groups)))[:, None]
    held, observed = [], study.layout.observed
    for name, variable in study.effects.variables.items():
        if name in values:
            continue
        if variable.levels:
            held.append(f"averaged equally over the levels of {quote(name)}")
        elif len(variable.values) == 1:
            values[name] = variable.values[0]
        else:
            median = np.median(variable.values if variable.between else variable.values[observed])
            values[name] = np.array(median)
            held.append(f"taken at the median of {quote(name)}, {median:.4g}")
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
        compared = [(j, f"{labels[j]} − {labels[0]}", rows[0, j] - rows[0, 0]) for j in range(1, len(labels))]
    named = pd.DataFrame(
        [(labels[j], times[j], name) for j, name, _ in compared], columns=["occasion", "time", "contrast"]
    )
    contrasts = np.reshape([row for *_, row in compared], (len(compared), rows.shape[-1]))
    differences = _table(study, uncertainty, named, contrasts)
    differences.insert(7, "p_holm", holm(differences["p"].to_numpy(dtype=float)))

    notes = [f"Means are {enumerate_words(held, shown=12)}."] * bool(held)
    notes.append("Holm's adjustment covers all the differences in the table; the intervals are not adjusted.")
    if len(means) < len(cells) or len(differences) < len(named):
        notes.append("Those that the model cannot estimate, or that it sets to zero, are left out.")
    return Means(means, differences, " ".join(notes))


def _table(study: Study, uncertainty: Uncertainty, names: pd.DataFrame, rows: Array) -> pd.DataFrame:
    kept = rows[:, study.kept]
    slack = 1e-6 * (np.abs(kept) @ np.abs(study.aliases)).max(axis=1, keepdims=True, initial=0.0)
    estimable: Mask = (np.abs(kept @ study.aliases - rows) <= slack).all(axis=1) & kept.any(axis=1)
    names = names[estimable].reset_index(drop=True)
    if not estimable.any():
        return names.assign(**dict.fromkeys(("estimate", "se", "df", "p", "lower", "upper"), np.empty(0)))
    return names.assign(**uncertainty.contrasts(kept[estimable]).columns())
