"""Rows of one subject that share a time: replicates, a second factor, a slip, or ids that are reused."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ...errors import StructcovError
from ...phrases import quote, quoted
from ...types import Array, Indices, Mask
from ..formula import Expression, Formula, Group, Random, Specification, joined
from ..guess.vocabulary import hints, words
from ..source import Source

_SLIP = 0.2  # if fewer of the rows than this share a time, it is taken for a mistake
_COLUMNS_READ, _MOST_LEVELS = 200, 100  # in the search for a column that tells the rows apart
_PARTED = 0.1  # of the repeats may remain beside such a column, as slips
_ALIKE = 0.01  # the level at which a subject's means under two levels count as correlated
_WITHIN = re.compile(
    r"\b(drug|period|condition|phase|side|eye|ear|hand|leg|session|task|method|rater|device)\b"
)
_REPLICATE = re.compile(r"\b(rep\w*|dup\w*|reading|run|trial|sample|measurement|aliquot|well)\b")


@dataclass(frozen=True)
class Repeats:
    """The `used` measurements, sorted by their unit and occasion."""

    source: Source
    specification: Specification
    unit: Group
    used: Indices
    units: Indices
    occasions: Indices
    y: Array

    def judged(self, sparse: bool) -> list[str]:
        """Return a warning if rows share a time, or refuse them. `sparse` times may tie by chance."""
        asked_for = self.specification.replicates
        same = (np.diff(self.units) == 0) & (np.diff(self.occasions) == 0)
        if not same.any():
            return []
        found, cells = self._first(same), np.cumsum(np.append(0, ~same))
        allowed = self.specification.family.plain
        parting = (
            None
            if same.sum() == 1 or (sparse and allowed and 2 * same.mean() < _SLIP)
            else self._parting(cells)
        )
        if parting is not None:
            sound, advice = self._about(parting, allowed)
            found, option = f"{found} They differ in {quote(parting)}.", "subject"
        else:
            sound, advice = self._about_copies(same, allowed, sparse)
            option = "time"
        if not allowed or not (sound or asked_for):
            raise StructcovError(f"{found} {advice}", option)
        return [] if sound and asked_for else [f"{found} {advice}"]

    def _first(self, same: Mask) -> str:
        at, time = int(same.argmax()), str(self.specification.time)
        rows = self.used[(self.units == self.units[at]) & (self.occasions == self.occasions[at])]
        *ids, when = (str(self.source.id_at(name, rows[0], "subject")) for name in (*self.unit, time))
        occasion = f" for {quote(time)} = {quote(when)}" * (self.source.width == 1)
        count, place = "two" if len(rows) == 2 else len(rows), self.source.place(rows)
        return f"Subject {quote(':'.join(ids))} has {count} rows{occasion} ({place})."

    def _parting(self, cells: Indices) -> str | None:
        """Return a column that tells the rows of a cell apart, one of the model's if there is one."""
        table, repeats = self.source.table, len(cells) - cells[-1] - 1
        taken = (
            *self.unit,
            self.specification.time,
            self.specification.response.name,
            *(self.source.columns or ()),
        )
        names = sorted(table.names[:_COLUMNS_READ], key=lambda name: not self._in_model(name))
        for name in (name for name in names if name not in taken):
            if table.count_distinct(name) <= min(len(cells) // 4, _MOST_LEVELS):
                try:
                    ids = self.source.ids(name, "subject")
                except StructcovError:
                    continue
                parted = len(pd.unique(cells * (len(ids.levels) + 1) + ids.codes[self.used]))
                if len(cells) - parted <= _PARTED * repeats:
                    return name
        return None

    def _in_model(self, name: str) -> bool:
        return any(name in each.columns for each in self.specification.variables)

    def _about(self, column: str, allowed: bool) -> tuple[bool, str]:
        """Return whether the model suits rows that differ in this column, and what to say about them."""
        levels = self.source.ids(column, "subject").levels
        keep = f"Keep one with 'where', as in --where {column}={levels[0]}"
        if hints(column) & {"parameter", "quantity"} and not self._in_model(column):
            named = quoted(levels)
            return False, f"It names different quantities, {named}, which need a fit each. {keep}."
        reused = (
            f"If ids are reused across its groups, write the formula {self._formula((column, *self.unit))}"
        )
        if _REPLICATE.search(words(column)) and "arm" not in hints(column):
            return True, self._as_replicates(allowed)
        within = _WITHIN.search(words(column)) is not None or self._subjects_recur(column)
        if allowed and within and self._in_model(column):
            return True, f"Each subject is taken to be measured under several of its levels. {reused}."
        fixed = self.specification.fixed
        fixed = (
            fixed
            if self._in_model(column)
            else replace(fixed, terms=(*fixed.terms, (Expression.of(column),)))
        )
        crossover = f"If each subject was measured under several of its levels, write {self._formula(self.unit, fixed)}"
        advice = [crossover, reused] if within else [reused, crossover]
        if not self._in_model(column):
            advice.append(f"If it names different quantities, {keep[0].lower()}{keep[1:]}")
        return False, ". ".join(advice) + "."

    def _subjects_recur(self, column: str) -> bool:
        """Tell whether an id that is high under one level is high under the next, as one person would be."""
        frame = pd.DataFrame(
            {"unit": self.units, "level": self.source.ids(column, "subject").codes[self.used]}
        )
        centred = pd.Series(self.y) - pd.Series(self.y).groupby([frame["level"], self.occasions]).transform(
            "median"
        )
        means = centred.groupby([frame["unit"], frame["level"]]).mean().unstack()
        pairs = means[means.count().nlargest(2).index].dropna()
        if len(pairs) < 4 or pairs.shape[1] < 2 or (pairs.nunique() < 2).any():
            return False
        correlation = min(float(np.corrcoef(pairs.rank().to_numpy().T)[0, 1]), 1 - 1e-9)
        statistic = correlation * np.sqrt((len(pairs) - 2) / max(1 - correlation**2, 1e-9))
        return bool(stdtr(len(pairs) - 2, -statistic) < _ALIKE)

    def _about_copies(self, same: Mask, allowed: bool, sparse: bool) -> tuple[bool, str]:
        more = f"The table has {same.sum():,} such repeats. " * bool(same.sum() > 1)
        if (np.diff(self.y)[same] == 0).all() and not (sparse and allowed):
            return (
                False,
                f"{more}The responses are equal too, so the rows seem to be copies. Remove the extra ones.",
            )
        if self.source.width > 1:
            return (
                False,
                f"{more}This layout has one row per subject. Remove the extra rows, or give each its own id.",
            )
        if 2 * same.mean() < _SLIP and not sparse:
            later = self.source.rows(self.used[same.argmax() :][:2]).max() + 1
            return False, (
                f"{more}Remove one, as --exclude {self.source.row}={later} does the later, or correct its time. "
                f"If they are true replicates, write the formula {self._formula(self.unit)}."
            )
        return True, more + self._as_replicates(allowed)

    def _as_replicates(self, allowed: bool) -> str:
        if allowed:
            return "Rows that share a time are taken as replicates, with independent errors."
        nested = f" + (1 | {joined((*self.unit, str(self.specification.time)))})"
        return (
            f"The structure '{self.specification.family.name}' allows one measurement at each time. For replicates, "
            f"write the formula {self._formula(self.unit)}{nested}."
        )

    def _formula(self, unit: Group, fixed: Formula | None = None) -> str:
        """Return the model for another unit. It keeps its structure only if that leaves one row at each time."""
        found = self.specification.with_fixed(fixed or self.specification.fixed)
        if found.residual and (unit != self.unit or found.family.random_powers):
            found = replace(found, residual=replace(found.residual, unit=unit))
        else:
            random = [
                replace(each, group=unit if each.group == self.unit else each.group) for each in found.random
            ]
            found = replace(found, random=tuple(random or [Random(Formula(()), unit)]), residual=None)
        return str(found.constrained())
