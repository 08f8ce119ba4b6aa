"""What can be told of each column by itself."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import StructcovError
from ...tables.table import Table
from ...types import Array
from .vocabulary import Hint, hints

_COLUMNS_READ = 200
ROWS_JUDGED = 20_000  # enough to settle any of the questions that the guess asks


class Column:
    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name, self.rows = table, name, len(table)
        self.kind, self.distinct = table.kind(name), table.count_distinct(name)
        self._hints = hints(name)

    def named(self, *wanted: Hint) -> bool:
        return not self._hints.isdisjoint(wanted)

    @cached_property
    def values(self) -> Array:
        """The numbers, or the positions of the levels, with NaN where a cell is empty."""
        try:
            if self.kind != "text":
                return self.table.numbers(self.name)
            codes = self.table.labels(self.name).codes
        except StructcovError:  # the fit will say what is wrong with it
            cells = pd.Series(self.table.head(self.name, self.rows)).mask(self.table.missing(self.name))
            if self.kind == "number" and not self.named("subject", "cluster"):
                numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float)
                return np.where(np.isfinite(numbers), numbers, np.nan)
            codes = pd.factorize(cells)[0]
        return np.where(codes < 0, np.nan, codes)

    @cached_property
    def sample(self) -> Array:
        """The values on rows that are spread over the table, and the same for every column."""
        if self.rows <= ROWS_JUDGED:
            return self.values
        return self.values[np.random.default_rng(0).choice(self.rows, ROWS_JUDGED, replace=False)]

    @cached_property
    def filled(self) -> int:
        return self.rows - int(self.table.missing(self.name).sum())

    @cached_property
    def discrete(self) -> bool:
        """Whether it holds labels or whole numbers."""
        return self.kind == "text" or not (self.sample % 1 > 0).any()

    @property
    def unique(self) -> bool:
        return self.distinct >= 0.95 * self.rows  # a few repeats are a slip, which the fit will point out

    @property
    def counts_from_one(self) -> bool:
        """Whether its values are 1, 2, 3 and so on, as the numbers of units are."""
        if self.kind != "number" or not self.discrete or np.isnan(self.sample).all():
            return False
        return bool(np.nanmin(self.sample) == 1 and np.nanmax(self.sample) == self.distinct)

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether it counts the rows, or holds the row names that R and pandas write under no header."""
        if self.kind != "number" or self.distinct < self.rows:
            return False
        headless = self.name == "column 1" and "column 2" not in self.table.names
        return headless or bool((np.diff(self.values) == 1).all())

    @property
    def measures(self) -> bool:
        """Whether it can hold measurements: numbers that vary, and are no ids or codes."""
        # "sample" or "run" with fractions is a quantity after all.
        code = self.named("subject", "cluster", "counter", "arm") and self.discrete
        return self.kind == "number" and self.distinct > 1 and not (code or self.numbers_the_rows)

    @property
    def rates(self) -> bool:
        """Whether it can be a rating scale: labels that stand for numbers, and are no groups or visits by name."""
        design = self.named("subject", "cluster", "counter", "arm", "treatment", "trait", "time", "visit")
        return self.distinct > 2 and not design and self.table.is_numbered(self.name)

    @cached_property
    def levels(self) -> list[str]:
        try:
            return list(self.table.labels(self.name).levels)
        except StructcovError:
            return []


def survey(table: Table) -> list[Column]:
    return [Column(table, name) for name in table.names[:_COLUMNS_READ]]
