"""The one specification of a model, whether keywords, a formula or the page's pickers asked for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...structures import Independent, Structure, family
from .expression import Expression
from .functions import FACTOR, TRANSFORMS
from .terms import Formula, Group, joined
from .tokens import written


@dataclass(frozen=True)
class Random:
    """Random effects, as in (x | a:b). Their covariance matrix G is constrained to be semi-definite, as in lme4."""

    effects: Formula
    group: Group
    correlated: bool = True

    def __str__(self) -> str:
        return f"({self.effects} {'|' if self.correlated else '||'} {joined(self.group)})"


@dataclass(frozen=True)
class Residual:
    """A named structure within each `unit`, as in ar1(visit | arm / id).

    Compound symmetry and the random slope are random effects whose G is not constrained, as in the paper.
    """

    structure: str
    unit: Group
    by: str | None = None  # the factor whose levels have a covariance matrix each


@dataclass(frozen=True)
class Coding:
    """How the factors become columns, and what those are called. It changes no fitted value but through a lag."""

    order: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of the levels, by column
    reference: Mapping[str, str] = field(default_factory=dict)
    # Variables that go by another name than their text: factor(age) as "occasion", or factor(dose) as "dose".
    names: Mapping[Expression, str] = field(default_factory=dict)
    bare: bool = False  # a mean for each occasion, named by the occasion alone


@dataclass(frozen=True)
class Specification:
    """Plain data. Its text is the model's formula, and `keywords` gives all of it back to `fit`."""

    response: Expression
    fixed: Formula
    random: tuple[Random, ...] = ()
    residual: Residual | None = None  # None is σ²I
    time: str | None = None  # the column of occasions
    slope: Expression | None = None  # the time as a number
    coding: Coding = field(default_factory=Coding)
    basis: Any = None  # the matrices of a custom structure
    replicates: bool = True  # whether rows may share a time even where that looks like a mistake

    @property
    def family(self) -> type[Structure]:
        return Independent if self.residual is None else family(self.residual.structure)

    @property
    def by(self) -> str | None:
        return self.residual.by if self.residual else None

    @property
    def transform(self) -> str | None:
        """The outermost function of the response, if it has one."""
        return self.response.operation if self.response.operation in TRANSFORMS else None

    @property
    def groups(self) -> tuple[Group, ...]:
        """Every grouping of the measurements that the covariance depends on."""
        named = [each.group for each in self.random] + ([self.residual.unit] if self.residual else [])
        return tuple(dict.fromkeys(named))

    @property
    def subject(self) -> Group:
        """The outermost of them, as far as the formula tells."""
        return min(self.groups, key=len)

    @property
    def variables(self) -> tuple[Expression, ...]:
        """Those of the fixed and of the random effects, and the offsets."""
        formulas = self.fixed, *(each.effects for each in self.random)
        effects = (variable for formula in formulas for variable in formula.variables)
        return tuple(dict.fromkeys((*effects, *self.fixed.offsets)))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns behind the variables, and the one that chooses a covariance matrix."""
        columns = [column for variable in self.variables for column in variable.columns]
        return tuple(dict.fromkeys(columns + ([self.by] if self.by else [])))

    def name_of(self, variable: Expression) -> str:
        return self.coding.names.get(variable, variable.name)

    def with_variables(self, change: Callable[[Expression], Expression]) -> "Specification":
        random = tuple(replace(each, effects=each.effects.replaced(change)) for each in self.random)
        return replace(self, fixed=self.fixed.replaced(change), random=random)

    def with_fixed(self, fixed: Formula) -> "Specification":
        bare = self.coding.bare and fixed == self.fixed
        return replace(self, fixed=fixed, coding=replace(self.coding, bare=bare))

    def with_structure(self, name: str, subject: Group, basis: Any = None) -> "Specification":
        """Return the model with a named structure in place of its random effects and its own structure."""
        return replace(self, random=(), residual=Residual(name, subject, self.by), basis=basis)

    def constrained(self) -> "Specification":
        """Return compound symmetry or the random slope as lme4 has it, and any other model as it is."""
        residual, powers = self.residual, self.family.random_powers
        if residual is None or not powers or self.random or (powers > 1 and self.slope is None):
            return self
        effects = Formula(((self.slope,),) if powers > 1 and self.slope else ())
        by_group = replace(residual, structure=Independent.name) if residual.by else None
        return replace(self, random=(Random(effects, residual.unit),), residual=by_group, replicates=True)

    def __str__(self) -> str:
        parts = [str(self.fixed), *map(str, self.random)]
        if residual := self.residual:
            within = f"{written(residual.by)} / " if residual.by else ""
            time = written(self.time) if self.time else 1
            parts.append(f"{self.family.formula_name}({time} | {within}{joined(residual.unit)})")
        return f"{self.response} ~ {' + '.join(parts)}"

    def keywords(self, wide: bool = False) -> dict[str, Any]:
        """Return the keywords of `fit` that give it back, with None for those that it does not use.

        A `wide` table's columns and their times go beside them.
        """
        names = {variable: name for variable, name in self.coding.names.items() if variable in self.variables}
        as_named = self.with_variables(lambda each: Expression.of(names[each]) if each in names else each)
        measured = self.response.operands[0] if self.transform else self.response
        keywords: dict[str, Any] = dict.fromkeys(
            ("formula", "subject", "response", "fixed", "structure", "transform", "covariance_by")
        )
        residual = self.residual
        if self.replicates or self.random or not residual or len(residual.unit) > 1 or not measured.is_column:
            keywords["formula"] = str(as_named)
        else:
            keywords |= {
                "subject": residual.unit[0],
                "response": None if wide else measured.column,
                "fixed": None if self.coding.bare else str(as_named.fixed),
                "structure": residual.structure,
                "transform": self.transform,
                "covariance_by": residual.by,
            }
        return keywords | {
            "time": None if wide else self.time,
            "categorical": [
                name for each, name in names.items() if each == Expression.of(name).inside(FACTOR)
            ],
            "order": {column: list(levels) for column, levels in self.coding.order.items()},
            "reference": dict(self.coding.reference),
            "basis": self.basis,
        }
