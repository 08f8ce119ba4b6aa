"""A table seen with one row for each measurement, whether it is long or wide."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import StructcovError
from ..limits import MAX_OCCASIONS
from ..phrases import quote
from ..tables.columns.base import Kind, Labels, Use
from ..tables.table import Table
from ..types import Array, Indices, Mask
from .factors import in_order, rejoined
from .formula import FACTOR, Expression

OCCASION, TIME, RESPONSE, ROW = "occasion", "time", "response", "row"  # known even if no column has them


class Source:
    """Columns by measurement. A wide table gains the columns `occasion`, `time` and `response`, and any a `row`."""

    def __init__(self, table: Table, columns: Sequence[str] | None, times: Sequence[float] | None) -> None:
        self.table, self.times = table, times
        self.occasion, self.time, self.response, self.row = map(self._free, (OCCASION, TIME, RESPONSE, ROW))
        self.columns = None if columns is None else self._wide_columns(rejoined(columns, table.names))
        self.width = len(self.columns or "1")
        self.kept: Mask = np.ones(len(table) * self.width, dtype=bool)  # by `where` and `exclude`
        self.excluded = ~self.kept  # by `exclude` alone
        self.orders: Mapping[str, Sequence[str]] = {}  # of the levels, by column
        self._taken_from: dict[str, Indices] = {}

    def _free(self, name: str) -> str:
        return self._free(name + "_") if name in self.table.names else name

    def _wide_columns(self, columns: Sequence[str]) -> list[str]:
        k, times = len(columns), self.times
        if not k:
            raise StructcovError(
                "Choose the columns that hold the measurements, one for each occasion.", "columns"
            )
        if k > MAX_OCCASIONS:
            raise StructcovError(
                f"The list of columns gives {k:,} occasions, and the limit is {MAX_OCCASIONS}. Check that this is "
                "the right choice.",
                "columns",
            )
        if times is not None and (len(times) != k or len(set(times)) != k):
            raise StructcovError(f"Give {k} different times, one for each column, not {times}.", "times")
        return [self.table.resolve(name, "columns") for name in columns]

    def resolve(self, name: str, option: str) -> str:
        """Return the name of the column meant."""
        if name == TIME and self.times is not None:
            if TIME in self.table.names:
                raise StructcovError(
                    '"time" could be the column of that name or the times given. Rename the column.', option
                )
            return name
        try:
            return self.table.resolve(name, option)
        except StructcovError:
            if name in (self.occasion, self.row) or (self.columns and name in (self.time, self.response)):
                return name
            raise

    def has(self, name: str) -> bool:
        try:
            return bool(self.resolve(name, "fixed"))
        except StructcovError:
            return False

    def is_column(self, name: str) -> bool:
        """Whether a resolved name is one of the table's own."""
        return name not in (self.occasion, self.time, self.response, self.row)

    def rows(self, measurements: Indices) -> Indices:
        """Return the measurements' rows of the table."""
        return measurements if self.width == 1 else measurements // self.width

    def place(self, measurements: Mask | Indices) -> str:
        chosen = np.flatnonzero(measurements) if measurements.dtype == bool else measurements.astype(np.intp)
        return self.table.place(self.rows(chosen))

    def fill(self, name: str, origins: Indices) -> None:
        """From now on, read each measurement's value of a column at another measurement."""
        self._taken_from[name] = origins

    def _spread(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        values = values if self.width == 1 else values.repeat(self.width)
        return values[self._taken_from[name]] if name in self._taken_from else values

    def kind(self, name: str) -> Kind:
        if not self.is_column(name):
            return "text" if name == self.occasion else "number"
        return self.table.kind(name, self._kept_rows() if self.table.is_numbered(name) else None)

    def is_text(self, variable: Expression) -> bool:
        return variable.is_column and self.kind(variable.column) == "text"

    def is_factor(self, variable: Expression) -> bool:
        return variable.operation == FACTOR or variable.is_logical or self.is_text(variable)

    def clock(self, time: str | None) -> tuple[str, ...]:
        """Return all the names of the time."""
        return tuple(dict.fromkeys(filter(None, (time, self.occasion, self.time))))

    def numbers(self, name: str, option: str) -> Array:
        if self.is_column(name):
            return self._spread(name, self.table.numbers(name, option, self._kept_rows()))
        if name == self.response:
            return self._responses(self.kept)
        labels = self.labels(name, option)
        if labels.values is None:
            raise StructcovError(
                f"{quote(name)} is used as a number, so give the time of each column.", "times"
            )
        return labels.values[labels.codes]

    def cells(self, name: str, option: str) -> Array:
        """Return a column's own numbers, where text among them counts as empty."""
        return self.table.numbers(name, option, np.zeros(len(self.table), dtype=bool)).repeat(self.width)

    def _kept_rows(self) -> Mask:
        return np.asarray(self.kept.reshape(-1, self.width).any(axis=1))

    def _responses(self, needed: Mask) -> Array:
        cells = zip(self.columns or (), needed.reshape(-1, self.width).T, strict=True)
        return np.column_stack([self.table.numbers(name, "columns", rows) for name, rows in cells]).ravel()

    def labels(self, name: str, option: str) -> Labels:
        """Return a column as a factor, in the order that the user asked for."""
        if self.is_column(name):
            labels = in_order(self.table.labels(name, option, self._kept_rows()), self.orders.get(name), name)
            return replace(labels, codes=self._spread(name, labels.codes))
        if name == self.row:
            return self._numbered_rows()
        if self.columns is None or name == self.response:
            raise StructcovError(f"{quote(name)} is no column of this table. Name one.", option)
        times = None if self.times is None else np.array(self.times)
        return Labels(
            np.tile(np.arange(self.width), len(self.table)), self.columns, ordered=True, values=times
        )

    def ids(self, name: str, option: str) -> Labels:
        if not self.is_column(name):
            return self.labels(name, option)
        ids = self.table.ids(name, option)
        return replace(ids, codes=self._spread(name, ids.codes))

    def id_at(self, name: str, measurement: int, option: str) -> str | None:
        ids = self.ids(name, option)
        return ids.levels[code] if (code := int(ids.codes[measurement])) >= 0 else None

    def _numbered_rows(self) -> Labels:
        """Without ids the values set the subjects' order, so that the order of the rows changes nothing."""
        order = np.arange(len(self.table))
        if self.columns:
            values = np.nan_to_num(self._responses(np.zeros_like(self.kept))).reshape(-1, self.width)
            order = np.argsort(values @ np.sqrt(np.arange(2.0, self.width + 2)), kind="stable")
        codes = np.empty_like(order)
        codes[order] = np.arange(len(order))
        return Labels(self._spread(self.row, codes), list(map(str, (order + 1).tolist())), values=order + 1.0)

    def missing(self, name: str) -> Mask:
        if self.is_column(name):
            return self._spread(name, self.table.missing(name))
        return np.isnan(self._responses(self.kept)) if name == self.response else np.zeros_like(self.kept)

    def _behind(self, name: str) -> list[str]:
        return [name] if self.is_column(name) else (self.columns or []) * (name == self.response)

    def warnings(self, name: str) -> list[str]:
        return [warning for each in self._behind(name) for warning in self.table.warnings(each)]

    def doubts(self, name: str, use: Use) -> list[str]:
        """The columns of a wide table are alike as a rule, so one doubt speaks for all."""
        return [doubt for each in self._behind(name) for doubt in self.table.doubts(each, use)][:1]
