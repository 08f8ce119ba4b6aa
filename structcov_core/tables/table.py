"""A table of named columns that knows where each row came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..limits import MAX_COLUMNS, MAX_ROWS
from ..phrases import enumerate_words, quote
from ..types import Array, Indices, Mask
from .columns.base import CellError, Column, Conventions, Kind, Labels, Use
from .columns.codes import unmatched_codes
from .columns.series import from_series
from .columns.spellings import cell_text, tidy
from .columns.text import TextColumn

__all__ = ["Dialect", "Labels", "Origin", "Table", "as_table"]

Result = TypeVar("Result")


@dataclass(frozen=True)
class Dialect:
    """How a file was read. But for `format`, each field is the keyword of `read_table` that overrides it."""

    format: str = "frame"  # or text, xlsx, xls, ods, spss, stata, sas
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: int | None = None  # the line or row with the column names, from 1; 0 if there is none
    rows: str | None = None  # the first and last line or row of the data, as "2-97"


@dataclass(frozen=True)
class Origin:
    """Where a table came from, and what happened on the way."""

    rows: Any  # what each row is called at its source, indexable by position
    unit: str = "row"
    dialect: Dialect = Dialect()
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # those that concern every column
    frame_index: "pd.Index[Any] | None" = None  # of a DataFrame
    former_names: Mapping[str, str] = field(default_factory=dict)  # which saved settings may use
    conventions: Conventions = field(default_factory=Conventions)  # by which rows to predict are read too

    @property
    def index(self) -> "pd.Index[Any]":
        """The DataFrame's index, or for a file that of `Table.frame`."""
        return pd.RangeIndex(len(self.rows)) if self.frame_index is None else self.frame_index

    def place(self, rows: ArrayLike) -> str:
        """Say where rows, given by position or as a mask, are in the source: "lines 27 and 98"."""
        chosen = np.atleast_1d(np.asarray(rows))
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else np.unique(chosen).astype(np.intp)
        called = [str(self.rows[row]) for row in chosen[:4].tolist()]
        return f"{self.unit}{'s' * (len(chosen) > 1)} {enumerate_words(called, len(chosen))}"


class Table:
    """Named columns, each read as numbers, labels or ids when asked.

    In every method, `option` is the keyword that chose the column; errors carry it. Outside `rows`, a cell that
    is no number counts as empty.
    """

    def __init__(
        self,
        headers: Sequence[str],
        columns: Sequence[Column] | pd.DataFrame,
        origin: Origin,
    ) -> None:
        self.names, self._repeated = unique_names(headers)
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._source, self._origin = columns, origin
        self._columns: dict[str, Column] = {}
        self.dialect, self.sheets = origin.dialect, origin.sheets
        self.notes = (
            *origin.notes,
            *origin.warnings,
            *(self._describe_repeated(name) for name in self._repeated),
        )

    def __len__(self) -> int:
        return len(self._origin.rows)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {enumerate_words(self.names, shown=12)}>"

    def resolve(self, name: object, option: str | None = None) -> str:
        """Return the name of the column meant, forgiving letter case and stray spaces."""
        if isinstance(name, str) and name in self._positions:
            return name
        wanted = tidy(_header_text(name))
        known = [*self.names, *self._repeated]
        matches = [each for each in known if each == wanted] or [
            each for each in known if each.casefold() == wanted.casefold()
        ]
        if len(matches) > 1:
            choices = enumerate_words([quote(each) for each in matches])
            raise StructcovError(f"{quote(wanted)} could be any of {choices}. Write it exactly.", option)
        if matches and matches[0] in self._repeated:
            message = self._describe_repeated(matches[0])
            raise StructcovError(f"{message} Choose one of those, or rename them.", option)
        if matches:
            return matches[0]
        if wanted in self._origin.former_names:
            return self._origin.former_names[wanted]
        close = get_close_matches(wanted[:100], [each[:100] for each in self.names[:1000]], n=1)
        hint = f" Did you mean {quote(close[0])}?" if close else ""
        columns = enumerate_words([quote(each) for each in self.names[:20]], len(self.names), shown=20)
        message = f"There is no column {quote(wanted)}.{hint} The columns are {columns}."
        if not close and (header := self.dialect.header) not in (None, 1):
            unit = self._origin.unit
            source = f"The names are from {unit} {header}" if header else f"No {unit} was taken for names"
            message += f" {source}; set header to change that."
        if not close and len(self.sheets) > 1:
            message += f" This is the sheet {quote(self.dialect.sheet or '')}; set sheet to choose another."
        raise StructcovError(message, option)

    def kind(self, name: str, rows: Mask | None = None) -> Kind:
        """Return what a column mostly holds: stray text does not turn numbers into a factor."""
        column = self._column(name)
        return column.kind if rows is None else column.kind_within(rows)

    def is_numbered(self, name: str) -> bool:
        """Say whether a factor has numbers for its levels, or for most, as a rating scale has."""
        return self._column(name).numbered

    def numbers(self, name: str, option: str | None = None, rows: Mask | None = None) -> Array:
        """Return a column's values, with NaN for missing ones and dates as days since 1970."""
        return self._read(name, option, self._within(name, option, rows).numbers)

    def labels(self, name: str, option: str | None = None, rows: Mask | None = None) -> Labels:
        """Return a column as a factor, in natural order unless the data state another."""
        return self._read(name, option, self._within(name, option, rows).labels)

    def ids(self, name: str, option: str | None = None) -> Labels:
        """Return a column as identifiers, which are text: 001 is not 1."""
        return self._read(name, option, self._column(name, option).ids)

    def cells(self, name: str, rows: Indices) -> Any:
        """Return some of a column's cells as the DataFrame holds them, or for a file as `frame` does."""
        if isinstance(self._source, pd.DataFrame):
            return _series(self._source, self._positions[name]).array.take(rows)
        return pd.Series(self._typed(self._column(name))).array.take(rows)

    def missing(self, name: str) -> Mask:
        return self._column(name).missing()

    def count_distinct(self, name: str) -> int:
        return self._column(name).count_distinct()

    def head(self, name: str, count: int) -> list[str]:
        """Return the first cells of a column as they were written."""
        return self._column(name).head(count)

    def column_notes(self, name: str) -> tuple[str, ...]:
        """Return what was detected or changed in a column, its own warnings included."""
        column = self._column(name)
        return self._sentences(name, [*column.notes(), *column.warnings()])

    def warnings(self, name: str) -> tuple[str, ...]:
        """Return what a fit that uses a column must disclose. Those about the whole file come with each."""
        return self._origin.warnings + self._sentences(name, self._column(name).warnings())

    def cleanings(self, name: str) -> tuple[str, ...]:
        """Return those of a column's warnings that tell of labels which were merged, or read as missing."""
        return self._sentences(name, self._column(name).cleanings())

    def doubts(self, name: str, use: Use) -> tuple[str, ...]:
        """Return what a fit must also disclose if it uses a column in this way."""
        return self._sentences(name, self._column(name).doubts(use))

    def place(self, rows: ArrayLike) -> str:
        return self._origin.place(rows)

    @property
    def origin(self) -> Origin:
        return self._origin

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The table with typed columns. One that cannot be read as its kind stays text."""
        return pd.DataFrame({name: self._typed(self._column(name)) for name in self.names})

    def _typed(self, column: Column) -> Any:
        try:
            if column.kind == "date":
                return pd.to_datetime(np.round(column.numbers() * 86_400_000), unit="ms")
            if column.kind == "number":
                values = column.numbers()
                if not (isinstance(column, TextColumn) and column.looks_like_ids()):
                    return values
            labels = column.labels() if column.kind == "text" else column.ids()
        except CellError:
            return pd.array(column.head(len(self)), dtype="str")
        factor = pd.Categorical.from_codes(labels.codes, pd.Index(labels.levels), ordered=labels.ordered)
        return factor if labels.ordered else factor.astype("str")

    def _column(self, name: str, option: str | None = None) -> Column:
        column = self._stored(self.resolve(name, option))
        if isinstance(column, TextColumn):
            column.interpret(lambda: self._shared_mark)
        return column

    def _within(self, name: str, option: str | None, rows: Mask | None) -> Column:
        column = self._column(name, option)
        return column if rows is None or rows.all() else column.within(rows)

    def _stored(self, name: str) -> Column:
        position, source = self._positions[name], self._source
        if not isinstance(source, pd.DataFrame):
            return source[position]
        if name not in self._columns:
            self._columns[name] = from_series(_series(source, position), self._origin.conventions)
        return self._columns[name]

    @cached_property
    def _shared_mark(self) -> str | None:
        columns = map(self._stored, self.names)
        marks = {column.proven_mark() for column in columns if isinstance(column, TextColumn)} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _read(self, name: str, option: str | None, read: Callable[[], Result]) -> Result:
        try:
            return read()
        except CellError as error:
            (message,) = self._sentences(
                name, [f"{error.problem} ({self.place(error.rows)}). {error.remedy}"]
            )
            raise StructcovError(message, error.option or option) from None

    def _sentences(self, name: str, clauses: list[str]) -> tuple[str, ...]:
        return tuple(f"Column {quote(self.resolve(name))} {clause}" for clause in clauses)

    def _describe_repeated(self, name: str) -> str:
        positions = self._repeated[name]
        numbers = enumerate_words([str(i + 1) for i in positions])
        names = enumerate_words([quote(self.names[i]) for i in positions])
        return f"The header {quote(name)} is repeated (columns {numbers}); these are now called {names}."


def as_table(data: pd.DataFrame | Table, conventions: Conventions | None = None) -> Table:
    """Wrap a DataFrame without reading it. Named levels of its index count as columns."""
    if isinstance(data, Table):
        return data
    if not isinstance(data, pd.DataFrame):
        raise StructcovError(
            f"The data must be a pandas DataFrame or a table from read_table, not a {type(data).__name__}."
        )
    check_size(*data.shape)
    if data.empty:
        raise StructcovError("The table is empty. It needs column names and rows of data.")
    index = data.index
    if levels := [name for name in index.names if name is not None and name not in data.columns]:
        data = data.reset_index(levels, allow_duplicates=True)
    rows = index if index.nlevels == 1 and index.is_unique else range(len(data))
    headers = [_header_text(label) for label in data.columns.tolist()]
    conventions = conventions or Conventions()
    cells = (_series(data, position).dropna().to_numpy() for position in range(len(headers)))
    warnings = tuple(unmatched_codes(conventions.missing, cells))
    return Table(headers, data, Origin(rows, warnings=warnings, frame_index=index, conventions=conventions))


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise StructcovError(
            f"The table has more than {MAX_ROWS:,} rows, the limit. Keep a random sample of whole subjects."
        )
    if columns > MAX_COLUMNS:
        raise StructcovError(
            f"The table has more than {MAX_COLUMNS:,} columns, the limit. Keep only those that you need."
        )


def _series(frame: pd.DataFrame, position: int) -> "pd.Series[Any]":
    label = frame.columns[position]
    by_name = isinstance(label, str) and frame.columns.is_unique  # several times quicker than iloc
    return frame[label] if by_name else frame.iloc[:, position]


def _header_text(label: object) -> str:
    return " ".join(map(cell_text, label)) if isinstance(label, tuple) else cell_text(label)


def unique_names(headers: Sequence[str]) -> tuple[tuple[str, ...], dict[str, list[int]]]:
    """Return a name for each column, and the positions of each header that occurs more than once."""
    names = [tidy(header) or f"column {position + 1}" for position, header in enumerate(headers)]
    taken = set(names)
    if len(taken) == len(names):
        return tuple(names), {}
    counts = Counter(names)
    repeated: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        if counts[name] > 1:
            repeated.setdefault(name, []).append(position)
            suffix = f" ({len(repeated[name])})"
            while (name := name + suffix) in taken:
                pass
            names[position] = name
            taken.add(name)
    return tuple(names), repeated
