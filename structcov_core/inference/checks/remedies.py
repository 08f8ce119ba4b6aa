"""Changes to a model, as keywords of `fit`."""

from dataclasses import dataclass, replace
from typing import Any

from ...models.formula import FACTOR, Expression, Formula, applied
from ...models.study import Study
from ...phrases import quote

_MOST_MEANS = 12  # occasions that are each worth a mean


@dataclass(frozen=True)
class Remedy:
    words: str  # to follow "Try"
    keywords: dict[str, Any]
    label: str


def logarithm(study: Study) -> Remedy | None:
    least = study.design.y[study.design.observed].min()
    if least < 0 or study.transform:
        return None
    if least == 0:
        return Remedy(
            "a log of the response, with 1 added since it has zeros", {"transform": "log1p"}, "Take the log"
        )
    return Remedy("a log of the response", {"transform": "log"}, "Take the log")


def column_of(factor: str) -> str:
    """Return the column behind a factor such as factor(dose)."""
    return str(Expression.of(factor).columns[0])


def covariance_per_group(factor: str) -> Remedy:
    return Remedy(
        "a covariance matrix per group", {"covariance_by": column_of(factor)}, "Fit a covariance per group"
    )


def own_course(study: Study, factor: str) -> Remedy | None:
    """Let the groups differ over time, or if they already do, at each occasion."""
    fixed = study.description.fixed
    present = set(map(frozenset, fixed.terms))
    over_time = [(*term, factor) for term in fixed.terms if set(term) <= set(study.clock)]
    if not (added := [term for term in over_time if frozenset(term) not in present]):
        return mean_per_occasion(study)
    words = f"a course over time for each level of {quote(column_of(factor))}"
    return Remedy(
        words, _with_fixed(study, replace(fixed, terms=(*fixed.terms, *added))), "Give each group its course"
    )


def mean_per_occasion(study: Study) -> Remedy | None:
    fixed, time = study.description.fixed, study.description.time
    clock = [name for name in fixed.variables if name in study.clock]
    if not time or study.design.own_sites or study.design.k > _MOST_MEANS:
        return None
    if any(study.effects.variables[name].levels for name in clock):
        return None
    occasion = applied(FACTOR, time)
    fixed = fixed.renamed(lambda name: occasion if name in clock else name)
    fixed = fixed if clock else replace(fixed, terms=((occasion,), *fixed.terms))
    return Remedy("a mean for each occasion", _with_fixed(study, fixed), "Fit a mean per occasion")


def _with_fixed(study: Study, fixed: Formula) -> dict[str, Any]:
    if study.model.formula is None:
        return {"fixed": str(fixed)}
    # The description already holds what these two keywords added to the formula.
    formula = replace(study.description, fixed=fixed).written(study.wording[1])
    return {"formula": formula, "transform": None, "covariance_by": None}
