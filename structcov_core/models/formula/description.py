"""The one description of a model, whether keywords, a formula or the page's pickers asked for it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...structures import Independent, Structure, family
from .arithmetic import spelled
from .terms import Formula, Term, joined


@dataclass(frozen=True)
class Random:
    """Random effects, as in (x | a:b)."""

    effects: Formula
    group: Term
    correlated: bool = True

    def __str__(self) -> str:
        return f"({self.effects} {'|' if self.correlated else '||'} {joined(self.group)})"


@dataclass(frozen=True)
class Residual:
    """A named structure within each `unit`, as in ar1(visit | arm / id)."""

    structure: str
    unit: Term
    by: str | None = None  # the factor whose levels have a covariance matrix each
    called: bool = field(default=False, compare=False)  # a formula called it by its name, and keeps that


@dataclass(frozen=True)
class Description:
    """Its variables are names of columns, or `Computed` from them. Its text is the model's formula."""

    response: str
    fixed: Formula
    random: tuple[Random, ...] = ()
    residual: Residual | None = None  # None is σ²I
    time: str | None = None  # the column of occasions

    @property
    def family(self) -> type[Structure]:
        return Independent if self.residual is None else family(self.residual.structure)

    @property
    def by(self) -> str | None:
        return self.residual.by if self.residual else None

    @property
    def groups(self) -> tuple[Term, ...]:
        """Every grouping of the measurements that the covariance depends on."""
        named = [each.group for each in self.random] + ([self.residual.unit] if self.residual else [])
        return tuple(dict.fromkeys(named))

    @property
    def variables(self) -> tuple[str, ...]:
        """Those of the fixed and of the random effects."""
        formulas = self.fixed, *(each.effects for each in self.random)
        return tuple(dict.fromkeys(name for formula in formulas for name in formula.variables))

    def with_variables(self, rename: Callable[[str], str]) -> "Description":
        random = tuple(replace(each, effects=each.effects.renamed(rename)) for each in self.random)
        return replace(self, fixed=self.fixed.renamed(rename), random=random)

    def written(self, slope: str | None) -> str:
        """Return the formula. `slope` is the variable that stands for the time as a number."""
        parts, powers = [str(self.fixed), *map(str, self.random)], self.family.random_powers
        if residual := self.residual:
            name = self.family.formula_name
            if powers and not (
                name and (self.random or residual.by or residual.called)
            ):  # as lme4 would have it
                parts.append(str(Random(Formula(((slope or "time",),) * (powers - 1)), residual.unit)))
                name = Independent.formula_name if residual.by else None
            if name:
                within = f"{spelled(residual.by)} / " if residual.by else ""
                parts.append(
                    f"{name}({spelled(self.time) if self.time else 1} | {within}{joined(residual.unit)})"
                )
        return f"{spelled(self.response)} ~ {' + '.join(parts)}"

    def __str__(self) -> str:
        return self.written(self.time)
