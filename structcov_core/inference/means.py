"""Estimated means by group and occasion, and their differences."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, compress, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..display import Block, Displayed, Section, side_by_side
from ..errors import StructcovError
from ..models.study import Study
from ..options import one_of
from ..types import Array
from .grid import At, Cells, Combinations, Grid, less
from .multiplicity import ADJUSTMENTS, adjusted_p, holm

HOLM_NOTE = "Holm's adjustment covers all the differences in the table; the intervals are not adjusted."
PAIRS, FAMILIES = ("all", "reference"), ("table", "occasion")
_ALL_PAIRS_UP_TO = 8  # groups; by default, more are compared with the reference only
_ESTIMATES = ["estimate", "lower", "upper"]
_NUMBERS = ("estimate", "se", "df", "p", "lower", "upper", "se_adjusted")
_TITLES = {
    "means": "Estimated means",
    "differences": "Differences",
    "changes": "Changes within each group",
    "original": "Means on the original scale",
    "ratios": "Ratios",
}


@dataclass(frozen=True, repr=False)
class Means(Displayed):
    """A covariate that was given several values has a column in each table."""

    means: pd.DataFrame  # group, occasion, time, estimate, se, df, lower, upper, se_adjusted
    # occasion, time, contrast, estimate, se, df, p, p_holm, lower, upper, se_adjusted, p_adjusted
    differences: pd.DataFrame
    note: str
    changes: pd.DataFrame  # group, and then as the differences: in each group, from the reference occasion
    original: pd.DataFrame | None  # group, occasion, time, estimate, lower, upper, with a transform undone
    ratios: pd.DataFrame | None  # the differences, as ratios of the original means, after a plain logarithm
    confidence: float = 0.95
    method: str = ""  # a short name for the fit

    def blocks(self) -> list[Block]:
        tables = []
        for name, title in _TITLES.items():
            table = getattr(self, name)
            if table is not None and len(table) and (name != "changes" or self.means["group"].nunique() > 1):
                unread = ["time", "p_adjusted" if HOLM_NOTE in self.note else "p_holm"]
                records = table.drop(columns=unread, errors="ignore").to_dict("records")
                tables.append(Section(title, records, self.confidence))
        return [*tables, self.note]

    def beside(self, other: "Means") -> Displayed:
        """Return these means and another fit's, such as the classical one, to be read side by side."""
        return side_by_side((self.method, other.method), self.blocks(), other.blocks())


class _Row(NamedTuple):
    cells: Cells
    x: Array
    among: object = None  # the set of means that a difference compares two of


def estimated_means(
    grid: Grid,
    model: Combinations,
    by: str | None,
    at: At,
    pairs: str | None,
    family: str | None,
    adjust: str,
) -> Means:
    groups = grid.groups(by)
    held, (pairs, family) = grid.held(at, groups), _checked(pairs, family, adjust)
    schedule = held.schedule or grid.schedule
    rows = grid.rows(schedule, held.axes, "at", held.centre)
    names, settings = held.names, held.settings
    when: list[Cells] = [
        {"occasion": a, "time": b} for a, b in zip(schedule.labels, schedule.times, strict=True)
    ]
    x = np.moveaxis(rows.x.reshape(len(when), len(names), len(settings), -1), 0, 2)

    def over_time(all_pairs: bool) -> list[_Row]:
        found = _pairs(schedule.labels, schedule.baseline(grid.study), all_pairs)
        return [
            _Row({"group": name, **cells, **when[b], "contrast": label}, less(x[g, s, b], x[g, s, a]), (g, s))
            for (g, name), (s, cells) in product(enumerate(names), enumerate(settings))
            for a, b, label in found
        ]

    within = over_time(False)
    if groups and groups.predictor.factor:
        all_pairs = pairs == "all" or (pairs is None and len(names) <= _ALL_PAIRS_UP_TO)
        between = [
            _Row({**cells, **when[j], "contrast": label}, less(x[b, s, j], x[a, s, j]), (j, s))
            for (s, cells), j in product(enumerate(settings), range(len(when)))
            for a, b, label in _pairs(names, groups.predictor.factor.reference, all_pairs)
        ]
    else:
        between = over_time(True) if pairs == "all" else within

    heads = [*settings[0], "occasion", "time"]
    named = list(map(_Row, held.cells(when), x.reshape(-1, x.shape[-1])))
    means = _table(model, ["group", *heads], named)[0].drop(columns="p")
    # The changes are each from one occasion, and no set of all pairs.
    of_changes = "dunnett" if adjust == "tukey" and between is not within else adjust
    changes = _tested(model, ["group", *heads, "contrast"], within, of_changes, family, len(when))
    differences = changes.drop(columns="group")
    if between is not within:
        differences = _tested(
            model, [*heads, "contrast"], between, adjust, family, len(names if groups else when)
        )
    original, ratios = _undone(grid.study, means, differences)

    notes = [rows.note, _adjustment_note(adjust, family, bool(groups)), *rows.warnings]
    empty = not (grid.study.layout.own_sites or grid.study.layout.observed.any(axis=0).all())
    if len(means) < len(named) or len(differences) < len(between) or empty:
        notes.append("Those that the model cannot estimate, or that it sets to zero, are left out.")
    if original is not None:
        notes.append(
            "Taken back to the original scale, a mean estimates the median there; after a log, the geometric mean."
        )
    method, note = model.uncertainty.estimate.method, " ".join(filter(None, notes))
    return Means(means, differences, note, changes, original, ratios, method.confidence, method.short)


def _checked(pairs: str | None, family: str | None, adjust: str) -> tuple[str | None, str]:
    """Return the pairs and the family, with those that an adjustment is made for as its defaults."""
    one_of(ADJUSTMENTS).plain(adjust, "adjust")
    usual = {"dunnett": "reference", "tukey": "all"}.get(adjust)
    pairs = usual if pairs is None else one_of(PAIRS).plain(pairs, "pairs")
    if family is None:
        family = "occasion" if adjust in ("dunnett", "tukey") else "table"
    if adjust == "tukey" and (pairs, family) != ("all", "occasion"):
        raise StructcovError(
            "Tukey's adjustment is for all pairs of one set of means. Leave out 'pairs' and 'family', or choose "
            "Dunnett's or Holm's, which suit any family.",
            "adjust",
        )
    return pairs, one_of(FAMILIES).plain(family, "family")


def _pairs(labels: Sequence[str], reference: int, all_pairs: bool) -> list[tuple[int, int, str]]:
    others = [i for i in range(len(labels)) if i != reference]
    pairs = combinations([reference, *others], 2) if all_pairs else product([reference], others)
    return [(a, b, f"{labels[b]} − {labels[a]}") for a, b in pairs]


def _table(model: Combinations, heads: list[str], rows: list[_Row]) -> tuple[pd.DataFrame, list[_Row]]:
    """Return the table of those rows that the model can estimate and does not set to zero, and those rows."""
    x = np.array([each.x for each in rows])
    if not rows or not (known := model.informative(x)).any():
        empty = pd.DataFrame([each.cells for each in rows], columns=heads).iloc[:0]
        return empty.assign(**dict.fromkeys(_NUMBERS, np.empty(0))), []
    kept = list(compress(rows, known))
    # In one go, since adding columns to a small frame takes longer than computing them.
    names = {head: [each.cells[head] for each in kept] for head in heads}
    return pd.DataFrame(names | model.estimates(x[known]).columns()), kept


def _tested(
    model: Combinations, heads: list[str], differences: list[_Row], adjust: str, family: str, means: int
) -> pd.DataFrame:
    table, rows = _table(model, heads, differences)
    table.insert(list(table).index("p") + 1, "p_holm", adjusted := holm(table["p"].to_numpy(dtype=float)))
    if (adjust, family) != ("holm", "table"):
        families, adjusted = defaultdict(list), np.empty(len(rows))
        for place, each in enumerate(rows):
            families[each.among if family == "occasion" else None].append(place)
        for places in families.values():
            adjusted[places] = adjusted_p(adjust, model, np.array([rows[i].x for i in places]), means)
    return table.assign(p_adjusted=adjusted)


def _adjustment_note(adjust: str, family: str, grouped: bool) -> str:
    if adjust == "none":
        return "The p-values and the intervals are not adjusted for the number of differences."
    if (adjust, family) == ("holm", "table"):
        return HOLM_NOTE
    covers = "all the differences in the table"
    if family == "occasion" and grouped:
        joined = "and Dunnett's" if adjust == "tukey" else "or"
        covers = f"the differences at one occasion, {joined} the changes in one group"
    return f"In p_adjusted, {ADJUSTMENTS[adjust]} adjustment covers {covers}; the intervals are not adjusted."


def _undone(
    study: Study, means: pd.DataFrame, differences: pd.DataFrame
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Return the means on the scale of the response's column, and the differences as ratios, where they exist."""
    response = study.specification.response

    def back(table: pd.DataFrame) -> pd.DataFrame | None:
        if (values := response.solved(table[_ESTIMATES].to_numpy(dtype=float))) is None:
            return None
        lower, upper = np.sort(values[:, 1:], axis=1).T
        heads = table.iloc[:, : list(table).index("estimate")]
        return heads.assign(estimate=values[:, 0], lower=lower, upper=upper)

    original = back(means) if response.operands else None
    ratios = back(differences) if response.is_logarithm else None
    if ratios is not None:
        ratios["contrast"] = [contrast.replace(" − ", " / ") for contrast in ratios["contrast"]]
    return original, ratios
