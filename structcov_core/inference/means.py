"""Estimated means by group and occasion, and their differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd

from ..display import Block, Displayed, Section, side_by_side
from ..errors import StructcovError
from ..models.study import Study
from ..options import one_of
from ..types import Array
from .grid import At, Axis, Combinations, Grid, weighed
from .multiplicity import ADJUSTMENTS, adjusted_p, holm

HOLM_NOTE = "Holm's adjustment covers all the differences in the table; the intervals are not adjusted."
PAIRS, FAMILIES = ("all", "reference"), ("table", "occasion")
_ALL_PAIRS_UP_TO = 8  # groups; by default, more are compared with the reference only
_ESTIMATES = ["estimate", "lower", "upper"]
_RESERVED = {
    "group",
    "value",
    "occasion",
    "time",
    "contrast",
    "se",
    "df",
    "p",
    "p_holm",
    "p_adjusted",
    "se_adjusted",
    *_ESTIMATES,
}
_TITLES = {
    "means": "Estimated means",
    "differences": "Differences",
    "changes": "Changes within each group",
    "original": "Means on the original scale",
    "ratios": "Ratios",
}

Cells = dict[str, object]  # that name a row


@dataclass(frozen=True, repr=False)
class Means(Displayed):
    """A covariate that was given several values has a column in each table."""

    means: pd.DataFrame  # group, occasion, time, estimate, se, df, lower, upper, se_adjusted
    # occasion, time, contrast, estimate, se, df, p, p_holm, lower, upper, se_adjusted, p_adjusted
    differences: pd.DataFrame
    note: str
    changes: (
        pd.DataFrame
    )  # group, and then as the differences: within each group, from the reference occasion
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


@dataclass(frozen=True)
class _Difference:
    cells: Cells
    row: Array
    among: object  # the set of means that it compares two of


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
    rows = grid.rows(schedule, [*([groups] if groups else []), *held.axes], "at", held.centre)
    names, settings = list(groups.labels if groups else ["All"]), settings_of(held.axes)
    when: list[Cells] = [
        {"occasion": a, "time": b} for a, b in zip(schedule.labels, schedule.times, strict=True)
    ]
    x = rows.x.reshape(len(when), len(names), len(settings), -1)
    places = list(product(enumerate(names), enumerate(settings)))

    def over_time(all_pairs: bool) -> list[_Difference]:
        found = _pairs(schedule.labels, schedule.baseline(grid.study), all_pairs)
        return [
            _Difference(
                {"group": name, **cells, **when[b], "contrast": label}, _less(x[b, g, s], x[a, g, s]), (g, s)
            )
            for (g, name), (s, cells) in places
            for a, b, label in found
        ]

    within = over_time(False)
    if groups and groups.predictor.factor:
        all_pairs = pairs == "all" or (pairs is None and len(names) <= _ALL_PAIRS_UP_TO)
        between = [
            _Difference({**cells, **when[j], "contrast": label}, _less(x[j, b, s], x[j, a, s]), (j, s))
            for (s, cells), j in product(enumerate(settings), range(len(when)))
            for a, b, label in _pairs(names, groups.predictor.factor.reference, all_pairs)
        ]
    else:
        between = over_time(True) if pairs == "all" else within

    heads = [*settings[0], "occasion", "time"]
    named = [{"group": name, **cells, **each} for (_, name), (_, cells) in places for each in when]
    means = _table(model, ["group", *heads], named, x.transpose(1, 2, 0, 3).reshape(len(named), -1)).drop(
        columns="p"
    )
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
    pairs = (
        {"dunnett": "reference", "tukey": "all"}.get(adjust)
        if pairs is None
        else one_of(PAIRS).plain(pairs, "pairs")
    )
    if family is None:
        family = "occasion" if adjust in ("dunnett", "tukey") else "table"
    if adjust == "tukey" and (pairs, family) != ("all", "occasion"):
        raise StructcovError(
            "Tukey's adjustment is for all pairs of one set of means. Leave out 'pairs' and 'family', or choose "
            "Dunnett's or Holm's, which suit any family.",
            "adjust",
        )
    return pairs, one_of(FAMILIES).plain(family, "family")


def settings_of(axes: Sequence[Axis]) -> list[Cells]:
    """Return each combination of the axes' values, as the cells of those that have more than one."""
    columns = [
        [
            {each.predictor.name + "_" * (each.predictor.name in _RESERVED): value}
            if len(each.values) > 1
            else {}
            for value in (each.labels if each.predictor.variable else each.values.tolist())
        ]
        for each in axes
    ]
    return [{key: value for cell in cells for key, value in cell.items()} for cells in product(*columns)]


def _pairs(labels: Sequence[str], reference: int, all_pairs: bool) -> list[tuple[int, int, str]]:
    others = [i for i in range(len(labels)) if i != reference]
    pairs = combinations([reference, *others], 2) if all_pairs else product([reference], others)
    return [(a, b, f"{labels[b]} − {labels[a]}") for a, b in pairs]


def _less(this: Array, that: Array) -> Array:
    return weighed(np.array([1.0, -1.0]), np.array([this, that]))


def _table(model: Combinations, heads: list[str], named: list[Cells], rows: Array) -> pd.DataFrame:
    """Return the combinations that the model can estimate and does not set to zero."""
    kept = np.flatnonzero(model.informative(rows)) if named else np.empty(0, dtype=np.intp)
    if not len(kept):
        numbers = dict.fromkeys(("estimate", "se", "df", "p", "lower", "upper", "se_adjusted"), np.empty(0))
        return pd.DataFrame(named, columns=heads).iloc[:0].assign(**numbers)
    # In one go, since adding columns to a small frame takes longer than computing them.
    names = {head: [named[i][head] for i in kept] for head in heads}
    return pd.DataFrame(names | model.estimates(rows[kept]).columns())


def _tested(
    model: Combinations,
    heads: list[str],
    differences: list[_Difference],
    adjust: str,
    family: str,
    means: int,
) -> pd.DataFrame:
    rows = np.array([each.row for each in differences])
    table = _table(model, heads, [each.cells for each in differences], rows)
    table.insert(list(table).index("p") + 1, "p_holm", adjusted := holm(table["p"].to_numpy(dtype=float)))
    if len(table) and (adjust, family) != ("holm", "table"):
        families: dict[object, list[int]] = {}
        kept, adjusted = np.flatnonzero(model.informative(rows)), np.empty(len(table))
        for place, position in enumerate(kept.tolist()):
            families.setdefault(differences[position].among if family == "occasion" else None, []).append(
                place
            )
        for places in families.values():
            adjusted[places] = adjusted_p(adjust, model, rows[kept[places]], means)
    return table.assign(p_adjusted=adjusted)


def _adjustment_note(adjust: str, family: str, grouped: bool) -> str:
    if adjust == "none":
        return "The p-values and the intervals are not adjusted for the number of differences."
    if (adjust, family) == ("holm", "table"):
        return HOLM_NOTE
    covers = (
        "the differences at one occasion"
        if family == "occasion" and grouped
        else "all the differences in the table"
    )
    changes = (
        ", and Dunnett's the changes in one group" if adjust == "tukey" else ", or the changes in one group"
    )
    changes *= family == "occasion" and grouped
    return f"In p_adjusted, {ADJUSTMENTS[adjust]} adjustment covers {covers}{changes}; the intervals are not adjusted."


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
