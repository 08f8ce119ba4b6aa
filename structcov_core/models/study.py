"""From a table and a model to a design, with the names that its results are reported under."""

from dataclasses import dataclass, replace
from typing import Any

from ..errors import StructcovError
from ..phrases import enumerate_words, quote
from ..tables.table import Table
from ..types import Array, Indices, Mask
from .arrangement import Layout, check_size, lay_out
from .assembly import assemble, covariance_fields
from .capacity import check_identified, check_memory, constant_occasions
from .cautions import occasion_doubts
from .description import Model
from .design import Design
from .factors import lone_levels
from .fixed import FixedEffects, Variable
from .rank import independent_columns
from .variables import means_by_occasion, read_variable, resolved_formula, with_exact_names


@dataclass(frozen=True)
class Study:
    model: Model
    layout: Layout
    design: Design
    effects: FixedEffects  # with the aliased columns
    kept: Indices  # the columns of `effects` that the design has
    aliases: Array  # (kept, all): every column as a combination of those
    clock: tuple[str, ...]  # the variables that are the time or the occasion
    data_warnings: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            *self.data_warnings,
            *occasion_doubts(self.model, self.layout, self.effects.variables, self.clock),
        )

    def with_structure(self, name: str, basis: Any = None) -> "Study":
        """Return the same study under another covariance structure."""
        model = replace(self.model, structure=name, basis=basis)
        design = replace(self.design, **covariance_fields(model, self.layout))
        check_size(design.n, design.k, name, "The study", "structure")
        check_identified(design)
        constant_occasions(design)
        return replace(self, model=model, design=design)

    def hiding(self, hidden: Mask) -> "tuple[Study, Indices]":
        """Return the study without some measurements (n, k), and the subjects that are left in it."""
        design, left = self.design.hiding(hidden)
        check_identified(design)
        layout, occasion = self.layout, self.layout.occasion
        layout = replace(
            layout,
            y=design.y,
            observed=design.observed,
            rows=layout.rows[left],
            occasion=replace(
                occasion, codes=occasion.codes[left] if len(occasion.codes) > 1 else occasion.codes
            ),
            subjects=[layout.subjects[i] for i in left.tolist()],
            numbered=None,
        )
        variables = {
            name: replace(each, values=each.values[left]) if len(each.values) > 1 else each
            for name, each in self.effects.variables.items()
        }
        return replace(
            self, layout=layout, design=design, effects=replace(self.effects, variables=variables)
        ), left

    @property
    def terms(self) -> tuple[str, ...]:
        return self.effects.keeping(self.kept).names

    def factor(self, name: str, between: bool = False) -> Variable:
        """Return a factor other than the occasion. If `between`, it must not change within a subject."""
        factors = (
            self.effects.grouping
            if between
            else {
                key: each
                for key, each in self.effects.variables.items()
                if each.levels and len(each.values) > 1 and key not in self.clock
            }
        )
        matches = [key for key in factors if key == name] or [
            key for key in factors if key.casefold() == str(name).casefold()
        ]
        if len(matches) != 1:
            known = enumerate_words([quote(each) for each in factors], shown=12)
            remedy = f"The model has {known}." if known else "The fixed effects have none."
            raise StructcovError(
                f"{quote(str(name))} is not a factor that groups the subjects. {remedy}", "by"
            )
        return factors[matches[0]]


def prepare(table: Table, model: Model) -> Study:
    model = with_exact_names(table, model)
    formula = resolved_formula(table, model)
    covariates = [name for name in formula.variables if name in table.names and model.fixed is not None]
    clock = tuple(name for name in formula.variables if name not in covariates or name == model.time)
    layout = lay_out(table, model, covariates, any(means_by_occasion(model, name) for name in clock))
    check_memory(len(covariates) * layout.rows.size, *layout.y.shape)
    if layout.own_times and model.fixed is None:
        raise StructcovError(
            "Subjects have times of their own, so there cannot be one mean for each occasion. Choose fixed "
            f"effects, such as {quote(str(model.time))}.",
            "fixed",
        )
    warnings = [*layout.warnings, *(warning for name in covariates for warning in table.warnings(name))]
    variables = {name: read_variable(table, model, layout, name, name in clock) for name in formula.variables}
    for name in covariates:
        if variables[name].levels and name not in clock:
            warnings += lone_levels(table, name)
        elif name not in clock and table.kind(name) == "date":
            warnings.append(f"The dates in {quote(name)} count as days since 1970-01-01.")
    effects = FixedEffects.coded(formula, variables, prefixed=model.fixed is not None)
    design = assemble(model, layout, effects)
    check_identified(design)
    warnings += constant_occasions(design)

    kept, aliases = independent_columns(design.observed_rows())
    if not len(kept):
        raise StructcovError('Every fixed-effect column is zero. Add an intercept, "1".', "fixed")
    if len(kept) < design.q:
        lost = [quote(name) for position, name in enumerate(effects.names) if position not in kept]
        warnings.append(
            f"Dropped {enumerate_words(lost, shown=12)} from the fixed effects: aliased, that is, never "
            "observed or a combination of the other terms, which then stand for them too."
        )
        design = replace(design, x=design.x[:, :, kept])
    return Study(model, layout, design, effects, kept, aliases, clock, tuple(dict.fromkeys(warnings)))
