"""The learnt model: a specification with the levels that the data gave. It is the only way from rows to X and Z."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..phrases import quoted
from ..tables.columns.base import Labels, recode
from ..tables.table import Table, as_table
from ..types import Array
from .factors import find_level
from .formula import Expression, Formula, Group, Random, Specification
from .matrices.effects import Column, Effects
from .matrices.variables import Rows, Variable

Values = Mapping[Expression, Array]  # of the variables: numbers, or the positions of a factor's levels


@dataclass(frozen=True)
class Model:
    specification: Specification
    variables: Mapping[Expression, Variable]
    by: Variable | None = None  # the factor whose levels have a covariance matrix each
    clock: tuple[str, ...] = ()  # the names of the time: its column, "occasion" and "time"
    # For each column of labels that is used as a number, such as "week 4", its levels and what they stand for.
    scales: Mapping[str, Labels] = field(default_factory=dict)
    first_day: float = 0.0  # from which the time counts, if it is a date
    # For each grouping, the factors of its random terms that never change within one of its groups.
    between: Mapping[Group, frozenset[Expression]] = field(default_factory=dict)

    @cached_property
    def fixed(self) -> Effects:
        """The columns of X, the aliased ones too."""
        return Effects.coded(self.specification.fixed, self.variables, not self.specification.coding.bare)

    @cached_property
    def random(self) -> tuple[tuple[Group, Effects], ...]:
        """The columns of Z for each block of G, with its grouping."""
        return tuple(
            (each.group, block)
            for each in self.specification.random
            for formula in self._blocks(each)
            for block in self._by_level(formula, self.between.get(each.group, frozenset()))
        )

    def _by_level(self, formula: Formula, between: frozenset[Expression]) -> list[Effects]:
        """No subject is in two arms, so (arm | id) and (arm*t | id) have a block for each arm."""
        factors, terms = between.intersection(formula.variables), {*map(frozenset, formula.terms)}
        lower = terms | {frozenset()} if formula.intercept else terms
        if not factors or any(term | factors not in terms for term in lower):
            return [Effects.coded(formula, self.variables)]
        whole = Effects.coded(
            Formula(tuple(term for term in formula.terms if factors <= set(term)), False), self.variables
        )
        blocks: dict[frozenset[tuple[Expression, int | None]], list[Column]] = {}
        for column in whole.columns:
            levels = (part for part in zip(column.term, column.parts, strict=True) if part[0] in factors)
            blocks.setdefault(frozenset(levels), []).append(column)
        return [replace(whole, columns=tuple(columns)) for columns in blocks.values()]

    def _blocks(self, random: Random) -> list[Formula]:
        """With || each term has a block of its own, as in lme4."""
        if random.correlated:
            return [random.effects]
        # A factor's block has an effect for each level, which holds all that an intercept could add.
        spanned = any(all(self.variables[each].levels for each in term) for term in random.effects.terms)
        intercept = [Formula(())] * (random.effects.intercept and not spanned)
        return intercept + [Formula((term,), False) for term in random.effects.terms]

    @property
    def measured(self) -> set[str]:
        """The columns that some variable takes as numbers."""
        computing = (
            each for each in self.variables.values() if not (each.levels and each.expression.core.is_column)
        )
        return set().union(*((each.settled or each.expression).measures for each in computing))

    def on_clock(self, variable: Expression) -> bool:
        """Whether a variable is a function of the occasion alone."""
        return set(variable.columns) <= set(self.clock)

    def values(self, rows: Rows) -> dict[Expression, Array]:
        variables = (*self.variables.values(), *([self.by] if self.by else []))
        return {each.expression: each.values(rows) for each in variables}

    def offset(self, rows: Rows) -> Array:
        """Return what the mean has beside Xβ. Without an offset that is zero, in a shape that broadcasts."""
        return sum(
            (self.variables[each].values(rows) for each in self.specification.fixed.offsets), np.zeros(())
        )

    def matrices(self, data: pd.DataFrame | Table) -> tuple[Array, list[Array]]:
        """Return X (m, q), and the Z (m, p) of each block, for a table with a row per measurement.

        A row that lacks a covariate has NaN there. A level that the fitted data did not have is refused.
        """
        table = as_table(data)
        rows, values = NewRows(self, table), {}
        for expression, variable in self.variables.items():
            if expression in self.specification.fixed.offsets:
                continue
            values[expression] = found = variable.values(rows)
            if variable.levels is not None and (found < 0).any():
                labels = variable.labels(rows)
                for code in np.unique(labels.codes[(found < 0) & (labels.codes >= 0)]).tolist():
                    variable.level(labels.levels[code], "rows")
                values[expression] = np.where(found < 0, np.nan, found)
        x, *z = (
            each.matrix(values, (len(table),)) for each in (self.fixed, *(each for _, each in self.random))
        )
        return x, z


@dataclass(frozen=True)
class NewRows:
    """Another table, read as the fitted one was."""

    model: Model
    table: Table

    def _column(self, column: str) -> str:
        """The time may stand under any of its names."""
        names = self.model.clock if column in self.model.clock else ()
        if column not in self.table.names and names:
            if not (present := [name for name in names if name in self.table.names]):
                listed = quoted(names, last="or")
                raise StructcovError(f"The rows need their time, in a column called {listed}.", "rows")
            return present[0]
        return self.table.resolve(column, "rows")

    def labels(self, column: str) -> Labels:
        return self.table.labels(self._column(column), "rows")

    def numbers(self, column: str) -> Array:
        name, scale = self._column(column), self.model.scales.get(column)
        if scale is not None and scale.values is not None and self.table.kind(name) == "text":
            labels = self.labels(column)
            positions = np.array([find_level(scale, level, name, "rows") for level in labels.levels], np.intp)
            return np.append(scale.values, np.nan)[recode(labels.codes, positions)]
        dated = column in self.model.clock and self.table.kind(name) == "date"
        return self.table.numbers(name, "rows") - self.model.first_day * dated
