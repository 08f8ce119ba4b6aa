"""The columns of X or Z for a sum of terms, coded and named as in R."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_FIXED_COLUMNS
from ...phrases import quote
from ...types import Array
from ..formula import Expression, Formula, Term
from .variables import Variable


def between(values: Array) -> bool:
    """Whether values on the grid differ between subjects only."""
    return values.shape[1] == 1 and len(values) > 1


@dataclass(frozen=True)
class Column:
    name: str
    term: Term
    parts: tuple[int | None, ...]  # for each variable of the term, one of its `parts`


@dataclass(frozen=True)
class Effects:
    formula: Formula
    variables: Mapping[Expression, Variable]
    columns: tuple[Column, ...]

    @classmethod
    def coded(
        cls, formula: Formula, variables: Mapping[Expression, Variable], prefixed: bool = True
    ) -> "Effects":
        """Choose the columns. A factor drops its reference level wherever an earlier term stands in for it."""
        columns = [Column("(Intercept)", (), ())] if formula.intercept else []
        constant = formula.intercept  # without an intercept, the first factor keeps all its levels
        for term in formula.terms:
            choices: list[Sequence[int | None]] = []
            for variable in (variables[each] for each in term):
                if variable.levels is None:
                    choices.append(variable.parts)
                    continue
                rest = frozenset(term) - {variable.expression}
                contrasted = constant and (not rest or spanning(formula, variables, rest, term) is not None)
                choices.append(
                    [i for i in range(len(variable.levels)) if i != variable.reference or not contrasted]
                )
                constant = True
            _check_count(len(columns) + math.prod(map(len, choices)), [variables[each] for each in term])
            for backwards in product(*reversed(choices)):
                parts = backwards[::-1]
                words = (
                    _word(variables[each], part, prefixed) for each, part in zip(term, parts, strict=True)
                )
                columns.append(Column(":".join(words), term, parts))
        return cls(formula, variables, tuple(columns))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def margins(self, term: Term) -> list[tuple[frozenset[Expression], Term | None]]:
        """Return what is left of an interaction without each of its factors, and the term that spans that."""
        rests = (frozenset(term) - {each} for each in term if self.variables[each].levels)
        return [(rest, spanning(self.formula, self.variables, rest, term)) for rest in rests if rest]

    def grouping(self, values: Mapping[Expression, Array]) -> list[Variable]:
        """Return the factors whose `values` on the grid divide the subjects into groups."""
        variables = (self.variables[each] for each in self.formula.variables)
        return [each for each in variables if each.levels and between(values[each.expression])]

    def matrix(self, values: Mapping[Expression, Array], shape: tuple[int, ...]) -> Array:
        """Return the rows (*shape, q) for the variables' values. A factor without any is averaged over."""
        matrix = np.ones((*shape, len(self.columns)))
        curves = {
            each: curve(values[each])
            for each in self.formula.variables
            if (curve := self.variables[each].curve)
        }
        for position, column in enumerate(self.columns):
            for each, part in zip(column.term, column.parts, strict=True):
                if each in curves:
                    matrix[..., position] *= curves[each][..., part]
                elif each in values:
                    matrix[..., position] *= values[each] if part is None else values[each] == part
                else:
                    matrix[..., position] /= len(self.variables[each].levels or ())
        for each in self.formula.variables:
            if each in values and self.variables[each].levels and np.isnan(values[each]).any():
                matrix[np.broadcast_to(np.isnan(values[each]), shape)] = np.nan
        return matrix


def spanning(
    formula: Formula, variables: Mapping[Expression, Variable], margin: frozenset[Expression], before: Term
) -> Term | None:
    """Return the first term that is the margin, or splits it by further factors, and so holds all its effects."""
    earlier = (term for term in formula.terms[: formula.terms.index(before)] if margin <= set(term))
    return next(
        (term for term in earlier if all(variables[each].levels for each in set(term) - margin)), None
    )


def _word(variable: Variable, part: int | None, prefixed: bool) -> str:
    if variable.curve and part is not None:
        return variable.name + str(part + 1) * (variable.curve.width > 1)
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
