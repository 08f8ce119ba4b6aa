"""How the other columns behave among the rows that share a value of one column."""

from functools import cache, cached_property

import numpy as np
import pandas as pd

from ...types import Array, Indices, Mask
from .columns import ROWS_JUDGED, Column

_NEARLY_ALL = 0.95  # what is left are slips, which the fit will point out
_LEAST_GROUPS_JUDGED = 20


class Grouping:
    """The rows of a table in the groups of `column`. Of a large table, only some whole groups are judged."""

    def __init__(self, column: Column, among: Mask | None = None) -> None:
        self.column = column
        present = ~np.isnan(column.values)
        rows = np.flatnonzero(present if among is None else present & among)
        groups = pd.factorize(column.values[rows])[0]
        self.all_sizes = np.bincount(groups)
        self.count = len(self.all_sizes)
        self.in_runs = np.count_nonzero(np.diff(groups)) < self.count / _NEARLY_ALL
        share = max(ROWS_JUDGED / max(len(rows), 1), _LEAST_GROUPS_JUDGED / max(self.count, 1))
        judged = (np.random.default_rng(0).random(self.count) < share)[groups]
        rows, groups = rows[judged][: 5 * ROWS_JUDGED], groups[judged][: 5 * ROWS_JUDGED]
        order = np.argsort(groups, kind="stable")
        self.rows: Indices = rows[order]
        self.groups: Indices = pd.factorize(groups[order])[0]
        self.sizes = np.bincount(self.groups)
        self.codes, self.cells = cache(self._codes), cache(self._cells)

    def values(self, column: Column) -> Array:
        return column.values[self.rows]

    def _codes(self, column: Column) -> Indices:
        return pd.factorize(self.values(column))[0]

    def _cells(self, *columns: Column) -> Indices:
        """Return how many rows each group has at each combination of the columns' values that occurs."""
        keys, present = self.groups, np.ones(len(self.rows), dtype=bool)
        for column in columns:
            keys = pd.factorize(keys * len(self.rows) + self.codes(column))[0]
            present &= self.codes(column) >= 0
        counts = np.bincount(keys[present])
        return counts[counts > 0]

    def levels(self, column: Column) -> int:
        return int(self.codes(column).max(initial=-1)) + 1

    @cached_property
    def balanced(self) -> bool:
        """Whether most groups have one size."""
        usual = np.bincount(self.sizes)
        return bool(usual.argmax() > 1 and usual.max() >= 0.75 * len(self.sizes))

    def holding(self, column: Column) -> int:
        """Return how many groups have a value in a column."""
        return int(np.count_nonzero(np.bincount(self.groups[self.codes(column) >= 0])))

    def constant(self, column: Column) -> bool:
        """Tell whether a column describes the groups: it differs between them, but not within."""
        return self.levels(column) > 1 and _NEARLY_ALL * len(self.cells(column)) <= self.holding(column)

    def varies(self, column: Column) -> bool:
        return self.levels(column) > 1 and not self.constant(column)

    def tells_apart(self, *columns: Column) -> bool:
        """Tell whether the columns together give each row of a group a place of its own."""
        cells = self.cells(*columns)
        return len(cells) >= _NEARLY_ALL * max(cells.sum(), _NEARLY_ALL * len(self.rows))

    def coverage(self, column: Column) -> float:
        """Return the share of a column's values that the average group has."""
        return len(self.cells(column)) / max(len(self.sizes) * self.levels(column), 1)

    def replicates(self, column: Column) -> bool:
        """Tell whether the groups have the same number of rows, and more than one, at each value."""
        usual = np.bincount(self.cells(column), minlength=2)
        return bool(usual.argmax() > 1 and usual.max() >= 0.8 * usual.sum() and self.coverage(column) > 0.5)

    def is_design(self, column: Column) -> bool:
        """Tell whether nearly every group has each of a column's values once."""
        return self.tells_apart(column) and self.coverage(column) > 0.8

    def rises(self, column: Column) -> bool:
        """Tell whether a column runs upward within the groups, as times do in most files."""
        steps = np.diff(self.values(column))[np.diff(self.groups) == 0]
        return bool((steps > 0).sum() >= max(_NEARLY_ALL * (np.abs(steps) > 0).sum(), 1))

    def determines(self, first: Column, second: Column) -> bool:
        """Tell whether each value of `first` goes with one value of `second`, across all groups."""
        pairs = self.codes(first) * (len(self.rows) + 1) + self.codes(second)
        return len(pd.unique(pairs)) == len(pd.unique(self.codes(first)))

    def likeness(self, column: Column, given: Column | None = None) -> float:
        """Return the intraclass correlation of a column's ranks, less their mean at each value of `given`."""
        ranks = pd.Series(self.values(column)).rank()
        if given is not None and 3 * self.levels(given) <= len(ranks):
            ranks -= ranks.groupby(self.codes(given)).transform("mean")
        within = ranks - ranks.groupby(self.groups).transform("mean")
        freedom = ranks.count() - self.holding(column)
        if freedom < 1 or not ranks.var() > 0:
            return 0.0
        return float(1 - (within**2).sum() / freedom / ranks.var())

    def differs_without_trend(self, column: Column) -> bool:
        """Tell whether the groups differ in a column as clusters do: clearly, but not in step with their value."""
        freedom = len(self.sizes) - 1
        chance = 3 * np.sqrt(2 * freedom) / len(self.rows)  # three standard errors of the likeness of noise
        ranks = pd.DataFrame({"group": self.values(self.column), "value": self.values(column)}).rank()
        return bool(self.likeness(column) > max(chance, 3 * ranks.corr().to_numpy()[0, 1] ** 2))
