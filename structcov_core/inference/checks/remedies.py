"""Changes to a model, as keywords of `fit`."""

from dataclasses import dataclass, replace
from typing import Any

from ...models.formula import FACTOR, Expression, Formula
from ...models.matrices.variables import Variable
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
    if least < 0 or study.specification.transform:
        return None
    if least == 0:
        return Remedy(
            "a log of the response, with 1 added since it has zeros", {"transform": "log1p"}, "Take the log"
        )
    return Remedy("a log of the response", {"transform": "log"}, "Take the log")


def covariance_per_group(factor: Variable) -> Remedy:
    return Remedy(
        "a covariance matrix per group", {"covariance_by": factor.column}, "Fit a covariance per group"
    )


def own_course(study: Study, factor: Variable) -> Remedy | None:
    """Let the groups differ over time, or if they already do, at each occasion."""
    fixed = study.specification.fixed
    present = set(map(frozenset, fixed.terms))
    over_time = [(*term, factor.expression) for term in fixed.terms if all(map(study.model.on_clock, term))]
    if not (added := [term for term in over_time if frozenset(term) not in present]):
        return mean_per_occasion(study)
    words = f"a course over time for each level of {quote(factor.column)}"
    return Remedy(
        words, _with_fixed(study, replace(fixed, terms=(*fixed.terms, *added))), "Give each group its course"
    )


def mean_per_occasion(study: Study) -> Remedy | None:
    fixed, time = study.specification.fixed, study.specification.time
    clock = list(filter(study.model.on_clock, fixed.variables))
    if not time or study.design.own_sites or study.design.k > _MOST_MEANS:
        return None
    if any(study.model.variables[each].levels for each in clock):
        return None
    occasion = Expression.of(time).inside(FACTOR)
    fixed = fixed.replaced(lambda each: occasion if each in clock else each)
    fixed = fixed if clock else replace(fixed, terms=((occasion,), *fixed.terms))
    return Remedy("a mean for each occasion", _with_fixed(study, fixed), "Fit a mean per occasion")


def _with_fixed(study: Study, fixed: Formula) -> dict[str, Any]:
    keywords = study.specification.with_fixed(fixed).keywords()
    # A formula holds what the other two keywords may have added to the user's.
    changed = ("formula", "transform", "covariance_by") if keywords["formula"] else ("fixed",)
    return {name: keywords[name] for name in changed}
