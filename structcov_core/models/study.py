"""A design, with the names that its results are reported under."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..phrases import enumerate_words, quote
from ..structures import family
from ..tables.table import Origin
from ..types import Array, Indices, Mask
from .capacity import check_identified, constant_occasions
from .cautions import level_doubts, occasion_doubts
from .design import Design
from .formula import Description, Expression, Residual
from .keywords import TRANSFORMS, Model
from .matrices.covariance import covariance_fields
from .matrices.fixed import FixedEffects, Variable
from .rows.arrangement import check_occasions
from .rows.layout import Layout


@dataclass(frozen=True)
class Study:
    model: Model
    description: Description
    wording: tuple[
        Description, str | None
    ]  # the description in a formula's words, and its variable for a slope
    layout: Layout
    design: Design
    effects: FixedEffects  # with the aliased columns, and with the variables of the random effects too
    inputs: Mapping[str, Variable]  # the columns that the numeric variables are computed from
    by: Variable | None  # the factor whose levels have a covariance matrix each
    kept: Indices  # the columns of `effects` that the design has
    aliases: Array  # (kept, all): every column as a combination of those
    clock: tuple[str, ...]  # the variables and inputs that are functions of the occasion alone
    origin: Origin  # of the table
    row_name: str  # by which a filter calls the number of a row
    data_warnings: tuple[str, ...]
    removed: tuple[str, ...]  # what `where` and `exclude` removed
    losses: tuple[str, ...]  # those, and the rows that lack a covariate

    @property
    def formula(self) -> str:
        return self.wording[0].written(self.wording[1])

    @property
    def transform(self) -> str | None:
        """The outermost function of the response, if it has one."""
        operation = Expression.of(self.description.response).operation
        return operation if operation in TRANSFORMS else None

    @property
    def warnings(self) -> tuple[str, ...]:
        as_number = any(name in self.clock for name in self.inputs)
        factors = [
            each for name, each in self.effects.variables.items() if each.levels and name not in self.clock
        ]
        return (
            *self.data_warnings,
            *constant_occasions(self.design, refuse=False),
            *occasion_doubts(self.description, self.layout, as_number),
            *(doubt for factor in factors for doubt in level_doubts(self.layout, factor)),
        )

    @property
    def terms(self) -> tuple[str, ...]:
        return self.effects.keeping(self.kept).names

    def checked(self) -> "Study":
        """Return the study if its structure is identified. For that, occasions that nobody attended may go."""
        try:
            check_identified(self.design)
            constant_occasions(self.design, refuse=True)
        except StructcovError:
            seen = self.layout.observed.any(axis=0)
            if self.layout.own_sites or seen.all() or self.description.family.needs_basis:
                raise
            empty = [quote(self.layout.occasion.levels[j]) for j in np.flatnonzero(~seen).tolist()]
            note = (
                f"Nobody has a response at {enumerate_words(empty)}, so the covariance matrix leaves that out. "
                "An empty occasion between others still counts as a lag."
            )
            return replace(
                self.at_occasions(np.flatnonzero(seen)), data_warnings=(*self.data_warnings, note)
            ).checked()
        return self

    def with_structure(self, name: str, basis: Any = None) -> "Study":
        """Return the same study with a named structure in place of its random effects and its own structure."""
        chosen, subject = family(name), self.layout.nesting.chain[0]
        if basis is not None and not chosen.needs_basis:
            raise StructcovError(
                f"Matrices were given, but the structure is '{name}'. Choose 'custom'.", "basis"
            )
        if not self.layout.own_sites:
            check_occasions(self.design.k, chosen, "The study", "structure")
        description, words = (
            replace(each, random=(), residual=Residual(name, subject, each.by))
            for each in (self.description, self.wording[0])
        )
        study = replace(self, description=description, wording=(words, self.wording[1]))
        changes: dict[str, Any] = {"structure": name}
        if self.model.formula is not None:
            time = self.description.time if self.layout.width == 1 else None
            changes = {"formula": study.formula, "time": time, "transform": None, "covariance_by": None}
        model = replace(self.model, basis=basis, **changes)
        return replace(study, model=model)._with_covariance().checked()

    def _with_covariance(self) -> "Study":
        fields = covariance_fields(
            self.description, self.layout, self.effects.variables, self.by, self.model.basis
        )
        return replace(self, design=replace(self.design, **fields))

    def at_occasions(self, columns: Indices) -> "Study":
        layout = self.layout.at_occasions(columns)
        design = replace(self.design, y=layout.y, observed=layout.observed, x=self.design.x[:, columns])
        cut = self._cut(lambda values: values[:, columns] if values.shape[1] > 1 else values)
        return replace(cut, layout=layout, design=design)._with_covariance()

    def hiding(self, hidden: Mask) -> "tuple[Study, Indices]":
        """Return the study without some measurements (n, k), and the subjects that are left in it."""
        design, left = self.design.hiding(hidden)
        cut = self._cut(lambda values: values[left] if len(values) > 1 else values)
        return replace(cut, layout=self.layout.hiding(hidden, left), design=design), left

    def _cut(self, cut: Callable[[Array], Array]) -> "Study":
        def each(variables: Mapping[str, Variable]) -> dict[str, Variable]:
            return {
                name: replace(variable, values=cut(variable.values)) for name, variable in variables.items()
            }

        by = None if self.by is None else replace(self.by, values=cut(self.by.values))
        effects = replace(self.effects, variables=each(self.effects.variables))
        return replace(self, effects=effects, inputs=each(self.inputs), by=by)

    @property
    def compared(self) -> dict[str, Variable]:
        """The factors whose levels' means can be compared, the one in the highest interaction first."""
        variables, terms = self.effects.variables, self.effects.formula.terms
        names = [
            name
            for name in self.effects.formula.variables
            if variables[name].levels and name not in self.clock and len(variables[name].values) > 1
        ]
        names.sort(key=lambda name: -max(len(term) for term in terms if name in term))
        return {name: variables[name] for name in names}

    def factor(self, name: str, between: bool = False) -> Variable:
        """Return a factor other than the occasion. If `between`, it must not change within a subject."""
        factors = self.effects.grouping if between else self.compared
        matches = [key for key in factors if key == name] or [
            key
            for key in factors
            if str(name).casefold() in map(str.casefold, (key, *Expression.of(key).columns))
        ]
        if len(matches) != 1:
            known = enumerate_words([quote(each) for each in factors], shown=12)
            remedy = f"The model has {known}." if known else "The fixed effects have none."
            raise StructcovError(
                f"{quote(str(name))} is not a factor that groups the subjects. {remedy}", "by"
            )
        return factors[matches[0]]
