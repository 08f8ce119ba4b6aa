"""A variable of a model: what it learns from the data once, and its values in any rows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...errors import StructcovError
from ...tables.columns.base import Labels, recode
from ...types import Array
from ..factors import find_level
from ..formula import Expression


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

    def values(self, rows: Rows) -> Array:
        """Return its numbers, or for a factor the positions of its levels, with −1 where it knows none."""
        if self.levels is None:
            return computed(self.expression, rows)
        labels = factor_labels(self.expression, rows)
        known = {level: position for position, level in enumerate(self.levels)}
        positions = np.array([known.get(level, -1) for level in labels.levels], dtype=np.intp)
        if len(labels.levels) - (positions < 0).sum() < len(known):  # the rest may be spelt otherwise
            for unknown in np.flatnonzero(positions < 0).tolist():
                with suppress(StructcovError):
                    positions[unknown] = self.level(labels.levels[unknown], "")
        return 1.0 * recode(labels.codes, positions)


def computed(expression: Expression, rows: Rows) -> Array:
    return expression.evaluate({column: rows.numbers(column) for column in expression.columns})


def factor_labels(expression: Expression, rows: Rows) -> Labels:
    """Return the labels of a column, or of the distinct numbers that are computed inside factor()."""
    inner = expression.operands[0] if expression.operands else expression
    if inner.is_column:
        return rows.labels(inner.column)
    numbers, codes = np.unique(values := computed(inner, rows), return_inverse=True)
    return Labels(codes.reshape(values.shape), [f"{each:.15g}" for each in numbers.tolist()], values=numbers)
