"""A learnt model with the rows that it is fitted to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..phrases import quoted
from ..structures import family
from ..structures.catalogue import check_basis
from ..tables.table import Origin
from ..types import Array, Indices, Mask
from .abilities import require
from .capacity import check_identified, constant_occasions
from .cautions import level_doubts, occasion_doubts
from .design import Design
from .formula import Specification
from .formula_notes import formula_notes
from .matrices.covariance import covariance_fields
from .matrices.variables import Variable, named
from .model import Model, Values
from .rows.arrangement import check_measurements, check_occasions
from .rows.layout import Layout


@dataclass(frozen=True)
class Study:
    """Its `values` and `inputs` are by occasion (1, k), by subject (n, 1), or by both (n, k)."""

    model: Model
    layout: Layout
    design: Design
    values: Values
    inputs: Mapping[str, Array]  # the columns that the numeric variables are computed from
    kept: Indices  # the columns of the model's X that the design has
    aliases: Array  # (kept, all): every column as a combination of those
    origin: Origin  # of the table
    row_name: str  # by which a filter calls the number of a row
    data_warnings: tuple[str, ...]
    removed: tuple[str, ...] = ()  # what `where` and `exclude` removed
    withheld: int = 0  # how many of the gaps in the grid are values that `exclude` removed
    losses: tuple[str, ...] = ()  # those, and the rows that lack a covariate
    # All the subjects' ids, by column, as the table holds them.
    ids: Mapping[str, Any] = field(default_factory=dict)

    @property
    def specification(self) -> Specification:
        return self.model.specification

    @property
    def warnings(self) -> tuple[str, ...]:
        model = self.model
        as_number = not model.measured.isdisjoint(model.clock)
        factors = [
            each for each in model.variables.values() if each.levels and not model.on_clock(each.expression)
        ]
        return (
            *self.data_warnings,
            *constant_occasions(self.design, refuse=False),
            *occasion_doubts(self.specification, self.layout, as_number),
            *formula_notes(model, self.layout),
            *(
                doubt
                for factor in factors
                for doubt in level_doubts(self.layout, factor.name, self.values[factor.expression])
            ),
        )

    @property
    def terms(self) -> tuple[str, ...]:
        names = self.model.fixed.names
        return tuple(names[position] for position in self.kept)

    def checked(self) -> "Study":
        """Return the study if its structure is identified. For that, occasions that nobody attended may go."""
        try:
            check_identified(self.design)
            constant_occasions(self.design, refuse=True)
        except StructcovError:
            seen = self.layout.observed.any(axis=0)
            if self.layout.own_sites or seen.all() or self.specification.family.needs_basis:
                raise
            empty = quoted(self.layout.occasion.levels[j] for j in np.flatnonzero(~seen).tolist())
            note = (
                f"Nobody has a response at {empty}, so the covariance matrix leaves that out. "
                "An empty occasion between others still counts as a lag."
            )
            return replace(
                self.at_occasions(np.flatnonzero(seen)), data_warnings=(*self.data_warnings, note)
            ).checked()
        return self

    def with_structure(self, name: str, basis: Any = None) -> "Study":
        """Return the same study with a named structure in place of its random effects and its own structure."""
        require(self.design, "covariance")
        chosen = family(name)
        check_basis(chosen, basis)
        check_measurements(self.design.k, chosen, self.layout.nesting.subject)
        if not self.layout.own_sites:
            check_occasions(self.design.k, chosen, "The study", "structure")
        specification = self.specification.with_structure(name, self.layout.nesting.subject, basis)
        return (
            replace(self, model=replace(self.model, specification=specification))._with_covariance().checked()
        )

    def _with_covariance(self) -> "Study":
        return replace(
            self, design=replace(self.design, **covariance_fields(self.model, self.layout, self.values))
        )

    def at_occasions(self, columns: Indices) -> "Study":
        layout = self.layout.at_occasions(columns)
        design = replace(
            self.design, y=self.design.y[:, columns], observed=layout.observed, x=self.design.x[:, columns]
        )
        cut = self._cut(lambda values: values[:, columns] if values.shape[1] > 1 else values)
        return replace(cut, layout=layout, design=design)._with_covariance()

    def hiding(self, hidden: Mask) -> "tuple[Study, Indices]":
        """Return the study without some measurements (n, k), and the subjects that are left in it."""
        design, left = self.design.hiding(hidden)
        cut = self._cut(lambda values: values[left] if len(values) > 1 else values)
        return replace(cut, layout=self.layout.hiding(hidden, left), design=design), left

    def _cut(self, cut: Callable[[Array], Array]) -> "Study":
        return replace(
            self,
            values={variable: cut(values) for variable, values in self.values.items()},
            inputs={column: cut(values) for column, values in self.inputs.items()},
        )

    @property
    def grouping(self) -> dict[str, Variable]:
        """The factors of the fixed effects that divide the subjects into groups."""
        return {each.name: each for each in self.model.fixed.grouping(self.values)}

    def groups(self, factor: Variable) -> Indices:
        """Return each subject's level (n,) of such a factor."""
        return self.values[factor.expression][:, 0].astype(np.intp)

    def factor(self, name: str) -> Variable:
        """Return one of the `grouping`."""
        return named(name, self.grouping.values(), "not a factor that groups the subjects", "by")
