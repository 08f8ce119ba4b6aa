"""A variable of a model: what it learns from the data once, and its values in any rows."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from ...errors import StructcovError
from ...phrases import quote, quoted
from ...tables.columns.base import Labels, recode
from ...types import Array
from ..factors import find_level
from ..formula import Expression
from .curves import Curve


class Rows(Protocol):
    """Where variables read their columns. The arrays may have any shapes that broadcast."""

    def numbers(self, column: str) -> Array: ...

    def labels(self, column: str) -> Labels: ...


@dataclass(frozen=True)
class Variable:
    expression: Expression
    name: str
    levels: Sequence[str] | None = None  # of a factor
    numbers: Array | None = None  # that the levels stand for, if they do
    reference: int = 0
    settled: Expression | None = None  # what it computes from a row, with the numbers that it has learnt
    curve: Curve | None = None  # makes several columns of its values

    @property
    def parts(self) -> Sequence[int | None]:
        """The positions of its levels or of its curve's columns. A plain number has the one part None."""
        return range(self.curve.width) if self.curve else range(len(self.levels)) if self.levels else [None]

    @property
    def column(self) -> str:
        """The column behind it, as dose is behind factor(dose)."""
        return self.expression.columns[0]

    def level(self, wanted: str, option: str) -> int:
        """Return the position of a level, or refuse one that the data did not have."""
        levels = self.levels or ()
        return find_level(
            Labels(np.arange(len(levels)), levels, values=self.numbers), wanted, self.name, option
        )

    def labels(self, rows: Rows) -> Labels:
        """Return a factor's labels in these rows, whether it knows them or not."""
        return factor_labels(self.settled or self.expression.core, rows)

    def values(self, rows: Rows) -> Array:
        """Return one number for each row, of which `Effects.matrix` makes the columns.

        For ns(x) that is x. For a factor it is the position of the level, or −1 if it knows none.
        """
        if self.levels is None:
            return computed(self.settled or self.expression, rows)
        labels = self.labels(rows)
        known = {level: position for position, level in enumerate(self.levels)}
        positions = np.array([known.get(level, -1) for level in labels.levels], dtype=np.intp)
        if len(labels.levels) - (positions < 0).sum() < len(known):  # the rest may be spelt otherwise
            for unknown in np.flatnonzero(positions < 0).tolist():
                with suppress(StructcovError):
                    positions[unknown] = self.level(labels.levels[unknown], "")
        return 1.0 * recode(labels.codes, positions)


class _HasName(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def expression(self) -> Expression: ...


_Named = TypeVar("_Named", bound=_HasName)


def named(name: object, among: Iterable[_Named], what: str, option: str) -> _Named:
    """Return the variable meant, forgiving letter case. factor(dose) also goes by its column."""
    known, wanted = list(among), str(name)
    matches = [each for each in known if each.name == wanted] or [
        each
        for each in known
        if wanted.casefold() in map(str.casefold, (each.name, each.expression.name, *each.expression.columns))
    ]
    if len(matches) != 1:
        listed = quoted((each.name for each in known), shown=12)
        remedy = f"The model has {listed}." if known else "The fixed effects have none."
        raise StructcovError(f"{quote(wanted)} is {what}. {remedy}", option)
    return matches[0]


def computed(expression: Expression, rows: Rows) -> Array:
    """Return the values of an expression that is settled."""
    return expression.evaluate({column: rows.numbers(column) for column in expression.columns})


def factor_labels(inner: Expression, rows: Rows) -> Labels:
    """Return the labels of a column, or of the distinct values that are computed."""
    if inner.is_column:
        return rows.labels(inner.column)
    values = computed(inner, rows)
    numbers = np.unique(values[np.isfinite(values)])
    codes = np.where(np.isfinite(values), np.searchsorted(numbers, values), -1)
    levels = [str(bool(each)).upper() if inner.is_logical else f"{each:.15g}" for each in numbers.tolist()]
    return Labels(codes, levels, values=numbers)
