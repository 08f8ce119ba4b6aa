"""From a specification and the rows that are fitted to the learnt model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import StructcovError
from ..phrases import quote
from ..tables.columns.base import Labels
from ..types import Array
from .factors import arranged, lone_levels, select
from .formula import FACTOR, Expression, Group, Specification
from .formula.functions import CURVES
from .matrices.curves import learnt_curve
from .matrices.settling import known_values, settings_of, settled
from .matrices.variables import Variable, computed
from .model import Model
from .rows.layout import Layout
from .rows.nesting import lies_within
from .rows.sample import Sample
from .rows.usable import check_defined
from .source import Source


@dataclass
class FittedRows:
    """The source's columns on the layout's grid: by occasion (1, k), by subject (n, 1), or by both (n, k)."""

    source: Source
    layout: Layout
    clock: tuple[str, ...]
    inputs: dict[str, Array] = field(default_factory=dict)  # the columns that were read as numbers
    scales: dict[str, Labels] = field(default_factory=dict)  # those of them that hold labels
    counted: set[str] = field(default_factory=set)  # those of which a formula counts or compares the levels
    notes: list[str] = field(default_factory=list)
    _labels: dict[str, Labels] = field(default_factory=dict)

    def labels(self, column: str) -> Labels:
        if column in self.clock:
            return self.layout.occasion
        if column not in self._labels:
            labels = self.source.labels(column, "fixed")
            self._labels[column] = replace(labels, codes=self._compact(labels.codes))
        return self._labels[column]

    def numbers(self, column: str) -> Array:
        if column not in self.inputs:
            self.inputs[column] = self._times(column) if column in self.clock else self._numbers(column)
        return self.inputs[column]

    def _times(self, column: str) -> Array:
        occasion, times = self.layout.occasion, self.layout.times
        if occasion.values is None and not self.source.is_column(column) and column not in self.counted:
            raise StructcovError(
                f"{quote(column)} is a fixed effect, so give the time of each column.", "times"
            )
        if not self.source.is_column(column) or self.source.kind(column) == "text":
            self.scales[column] = Labels(np.arange(len(times)), occasion.levels, values=times)
        return times[occasion.codes]

    def _numbers(self, column: str) -> Array:
        source = self.source
        if source.kind(column) == "date":
            self.notes.append(f"The dates in {quote(column)} count as days since 1970-01-01.")
        if source.kind(column) == "text":
            labels = source.labels(column, "fixed")
            if labels.values is None and column in self.counted:
                labels = replace(labels, values=np.arange(1.0, len(labels.levels) + 1))
            if labels.values is not None:
                self.scales[column] = replace(labels, codes=np.arange(len(labels.levels)))
                return self._compact(labels.values[labels.codes])
        return self._compact(source.numbers(column, "fixed"))

    def _compact(self, by_measurement: NDArray[Any]) -> NDArray[Any]:
        """Return the values by subject or by occasion, if they vary with only one of the two."""
        layout, values = self.layout, by_measurement[self.layout.cells]
        if (values == values[:, :1]).all():
            return values[:, :1]
        first = values[layout.observed.argmax(axis=0), np.arange(values.shape[1])][None]
        return first if not layout.own_sites and ((values == first) | ~layout.observed).all() else values


def learn(specification: Specification, rows: FittedRows) -> Model:
    """Return the model. What a reader should know of its variables is added to the `notes` of the rows."""
    variables = {each: _learnt(each, specification, rows) for each in specification.variables}
    by = None
    if specification.by:
        column = Expression.of(specification.by)
        factor = column if rows.source.is_text(column) else column.inside(FACTOR)
        by = replace(_learnt(factor, specification, rows), name=specification.by)
    between = _between(specification, variables, rows)
    model = Model(specification, variables, by, rows.clock, rows.scales, rows.layout.first_day, between)
    factors = [each for each in variables.values() if each.levels and each.expression.core.is_column]
    lone = (lone_levels(rows.source.table, each.column) for each in factors if each.column not in rows.clock)
    rows.notes[:0] = [note for notes in lone for note in notes]
    for each in variables.values():
        if each.expression.is_column and not (each.levels and each.column in rows.clock):
            rows.notes += rows.source.doubts(each.column, "factor" if each.levels else "line")
    rows.notes += [
        f"Column {quote(column)} {scale.values_note}"
        for column, scale in rows.scales.items()
        if scale.values_note and column in model.measured
    ]
    as_factors = {column for each in factors for column in _names(each.column, rows)}
    rows.notes += [
        f"{quote(column)} enters as a number, so its reference level is not used. Make it categorical."
        for column in rows.inputs
        if column in specification.coding.reference and column not in as_factors
    ]
    return model


def _between(
    specification: Specification, variables: Mapping[Expression, Variable], rows: FittedRows
) -> dict[Group, frozenset[Expression]]:
    """Return the factors of each grouping's random terms that never change within one of its groups."""
    layout, found = rows.layout, dict[Group, frozenset[Expression]]()
    for random in specification.random:
        for each in (each for each in random.effects.variables if variables[each].levels):
            levels = layout.measured(variables[each].values(rows))
            if lies_within(layout.groupings[random.group].codes[layout.observed], levels.astype(np.intp)):
                found[random.group] = found.get(random.group, frozenset()) | {each}
    return found


def _names(column: str, rows: FittedRows) -> tuple[str, ...]:
    return (column, *rows.clock) if column in rows.clock else (column,)


def _learnt(expression: Expression, specification: Specification, rows: FittedRows) -> Variable:
    name, layout, source = specification.name_of(expression), rows.layout, rows.source
    if specification.time is None and set(expression.columns) <= set(rows.clock):
        raise StructcovError(f"{quote(name)} needs the occasions. Choose the time column.", "time")
    sample = Sample(source, "fixed", specification.time, layout, rows.counted)
    call = settled(expression.core, sample, rows.notes)
    inner = replace(call.operands[0], keyword="") if call.operation in CURVES else call
    if not inner.columns:
        raise StructcovError(f"{quote(name)} is the same in every row. Remove it.", "fixed")
    if not (inner.is_column and source.is_factor(expression)):
        values = computed(inner, rows)
        if not np.isfinite(values).all():
            seen = layout.measured(values)
            check_defined(source, expression, seen, layout.cells[layout.observed], "fixed")
    variable = Variable(expression, name, settled=inner)
    if call.operation in CURVES:
        curve = learnt_curve(call.operation, known_values(inner, sample), settings_of(call, name))
        return replace(variable, curve=curve)
    return _factor(variable, specification, rows) if source.is_factor(expression) else variable


def _factor(variable: Variable, specification: Specification, rows: FittedRows) -> Variable:
    layout, labels, inner = rows.layout, variable.labels(rows), variable.expression.core
    complete = layout.observed.all()
    codes = labels.codes if complete else layout.measured(labels.codes)
    if len(used := np.flatnonzero(np.bincount(codes.ravel()))) < len(labels.levels):
        labels = select(labels, used.tolist())
    if len(used) == 1 and not specification.coding.bare:
        raise StructcovError(
            f"{quote(variable.name)} has one level only, {quote(labels.levels[0])}, so it has no effect to estimate. "
            "Remove it from the model.",
            "fixed",
        )
    labels = arranged(labels, variable.expression)
    factor = replace(variable, levels=labels.levels, numbers=labels.values)
    references = specification.coding.reference
    wanted = next((references[each] for each in _names(inner.column, rows) if each in references), None)
    return factor if wanted is None else replace(factor, reference=factor.level(wanted, "reference"))
