"""The design matrices of the fixed effects, coded and named as in R."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_FIXED_COLUMNS
from ...phrases import quote
from ...types import Array, Indices
from ..formula import Formula, Term


@dataclass(frozen=True)
class Variable:
    """A covariate on the grid: by occasion (1, k), by subject (n, 1), or by both (n, k)."""

    name: str
    values: Array  # for a factor, the positions of its levels
    levels: Sequence[str] | None = None
    reference: int = 0

    @property
    def between(self) -> bool:
        """Whether it differs between subjects only."""
        return self.values.shape[1] == 1 and len(self.values) > 1


@dataclass(frozen=True)
class Column:
    name: str
    term: Term
    parts: tuple[int | None, ...]  # for each variable of the term, its level, or None if it is numeric


@dataclass(frozen=True)
class FixedEffects:
    formula: Formula
    variables: Mapping[str, Variable]
    columns: tuple[Column, ...]

    @classmethod
    def coded(
        cls, formula: Formula, variables: Mapping[str, Variable], prefixed: bool = True
    ) -> "FixedEffects":
        """Choose the columns. A factor drops its reference level wherever a lower term stands in for it."""
        columns = [Column("(Intercept)", (), ())] if formula.intercept else []
        present = {frozenset(term) for term in formula.terms}
        if formula.intercept:
            present.add(frozenset())
        for term in formula.terms:
            choices: list[Sequence[int | None]] = []
            for variable in (variables[name] for name in term):
                if variable.levels is None:
                    choices.append([None])
                    continue
                contrasted = frozenset(term) - {variable.name} in present
                choices.append(
                    [i for i in range(len(variable.levels)) if i != variable.reference or not contrasted]
                )
                if len(term) == 1:
                    present.add(frozenset())
            _check_count(len(columns) + math.prod(map(len, choices)), [variables[name] for name in term])
            for backwards in product(*reversed(choices)):
                parts = backwards[::-1]
                words = (
                    _word(variables[name], part, prefixed) for name, part in zip(term, parts, strict=True)
                )
                columns.append(Column(":".join(words), term, parts))
        return cls(formula, variables, tuple(columns))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def grouping(self) -> dict[str, Variable]:
        """The factors that divide the subjects into groups."""
        named = ((name, self.variables[name]) for name in self.formula.variables)
        return {name: each for name, each in named if each.levels and each.between}

    def matrix(self, values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        """Return the rows (*shape, q) for the variables' values. A factor without any is averaged over."""
        matrix = np.ones((*shape, len(self.columns)))
        for position, column in enumerate(self.columns):
            for name, part in zip(column.term, column.parts, strict=True):
                if name in values:
                    matrix[..., position] *= values[name] if part is None else values[name] == part
                else:
                    matrix[..., position] /= len(self.variables[name].levels or ())
        return matrix

    def keeping(self, positions: Indices) -> "FixedEffects":
        return replace(self, columns=tuple(self.columns[position] for position in positions))


def _word(variable: Variable, part: int | None, prefixed: bool) -> str:
    level = "" if part is None or variable.levels is None else variable.levels[part]
    return variable.name + level if prefixed else level


def _check_count(count: int, variables: Sequence[Variable]) -> None:
    if count > MAX_FIXED_COLUMNS:
        largest = max(variables, key=lambda variable: len(variable.levels or ()))
        cause = f": {quote(largest.name)} has {len(largest.levels):,} levels" if largest.levels else ""
        raise StructcovError(
            f"The fixed effects need {count:,} columns or more, and the limit is {MAX_FIXED_COLUMNS}{cause}. "
            "Remove a term, and check that no id or measurement is taken as a factor.",
            "fixed",
        )
