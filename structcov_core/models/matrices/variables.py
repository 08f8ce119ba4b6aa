"""The variables that a model names, read from the source and laid on the grid."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import StructcovError
from ...phrases import quote
from ...tables.columns.base import Labels
from ...types import Array
from ..factors import find_level, select
from ..formula import FACTOR, Expression
from ..keywords import Model
from ..rows.layout import Layout
from ..rows.usable import check_defined
from ..source import Source
from .fixed import Variable


@dataclass
class Reader:
    source: Source
    model: Model
    time: str | None
    inputs: dict[str, Variable] = field(default_factory=dict)  # the columns that were read as numbers
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        resolve = self.source.resolve
        self._categorical = {resolve(name, "categorical") for name in self.model.categorical}
        self._references = {self._base(name): level for name, level in self.model.reference.items()}
        self._option = "formula" if self.model.formula else "fixed"

    def _base(self, name: str) -> str:
        """Return the column that a reference level is for, which may be given as factor(x)."""
        inner = name.removeprefix(f"{FACTOR}(").removesuffix(")")
        return self.source.resolve(
            inner if inner != name and not self.source.has(name) else name, "reference"
        )

    def on_clock(self, name: str) -> bool:
        """Whether a variable is a function of the occasion alone."""
        return set(Expression.of(name).columns) <= {self.time, self.source.occasion, self.source.time}

    def is_factor(self, name: str) -> bool:
        expression = Expression.of(name)
        if expression.operation != "column":
            return expression.operation == FACTOR
        return name in self._categorical or self.source.kind(name) == "text"

    def read(self, name: str, layout: Layout) -> Variable:
        expression = Expression.of(name)
        if self.time is None and self.on_clock(name):
            raise StructcovError(f"{quote(name)} needs the occasions. Choose the time column.", "time")
        if not self.is_factor(name):
            return Variable(name, self._computed(name, layout))
        inner = expression.operands[0] if expression.operands else expression
        if inner.operation != "column":
            numbers, codes = np.unique(values := self._computed(name, layout), return_inverse=True)
            labels = Labels(
                codes.reshape(values.shape), [f"{each:.15g}" for each in numbers.tolist()], values=numbers
            )
        elif self.on_clock(name):
            labels = layout.occasion
        else:
            labels = self.source.labels(inner.column, self._option)
            labels = replace(labels, codes=_compact(labels.codes[layout.cells], layout))
        return self._factor(name, inner.column, labels, layout)

    def _factor(self, name: str, column: str, labels: Labels, layout: Layout) -> Variable:
        codes = (
            labels.codes
            if layout.observed.all()
            else np.broadcast_to(labels.codes, layout.y.shape)[layout.observed]
        )
        if len(seen := np.flatnonzero(np.bincount(codes.ravel()))) < len(labels.levels):
            labels = select(labels, seen.tolist())
        if len(seen) == 1 and (self.model.fixed or self.model.formula):
            raise StructcovError(
                f"{quote(name)} has one level only, {quote(labels.levels[0])}, so it has no effect to estimate. "
                "Remove it from the model.",
                self._option,
            )
        aliases = (
            (column, self.time, self.source.time, self.source.occasion) if self.on_clock(name) else (column,)
        )
        wanted = next((self._references[each] for each in aliases if each in self._references), None)
        reference = 0 if wanted is None else find_level(labels, wanted, name, "reference")
        return Variable(name, 1.0 * labels.codes, labels.levels, reference)

    def _computed(self, name: str, layout: Layout) -> Array:
        expression = Expression.of(name)
        for column in expression.columns:
            if column not in self.inputs:
                self.inputs[column] = Variable(column, self._numbers(column, layout))
        values = expression.evaluate({column: self.inputs[column].values for column in expression.columns})
        if not np.isfinite(values).all():
            seen = np.broadcast_to(values, layout.y.shape)[layout.observed]
            check_defined(self.source, name, seen, layout.cells[layout.observed], self._option)
            values = np.where(np.isfinite(values), values, 0.0)  # where nobody was measured
        return values

    def _numbers(self, column: str, layout: Layout) -> Array:
        source = self.source
        if self.on_clock(column):
            if layout.occasion.values is None and not source.is_column(column):
                raise StructcovError(
                    f"{quote(column)} is a fixed effect, so give the time of each column.", "times"
                )
            return layout.times[layout.occasion.codes]
        if source.kind(column) == "date":
            self.notes.append(f"The dates in {quote(column)} count as days since 1970-01-01.")
        if (
            source.kind(column) == "text"
            and (labels := source.labels(column, self._option)).values is not None
        ):
            self.notes += [f"Column {quote(column)} {labels.values_note}"] * bool(labels.values_note)
            return _compact(labels.values[labels.codes[layout.cells]], layout)
        return _compact(source.numbers(column, self._option)[layout.cells], layout)

    def unused_references(self, variables: dict[str, Variable]) -> list[str]:
        factors = {
            column
            for name, each in variables.items()
            if each.levels
            for column in Expression.of(name).columns
        }
        clock = any(self.on_clock(column) for column in factors)
        return [
            f"{quote(name)} enters as a number, so its reference level is not used. Make it categorical."
            for name in self.inputs
            if name in self._references and name not in factors and not (clock and self.on_clock(name))
        ]


def _compact(values: NDArray[Any], layout: Layout) -> NDArray[Any]:
    """Return the values by subject or by occasion, if they vary with only one of the two."""
    if (values == values[:, :1]).all():
        return values[:, :1]
    first = values[layout.observed.argmax(axis=0), np.arange(values.shape[1])][None]
    return first if not layout.own_sites and ((values == first) | ~layout.observed).all() else values
