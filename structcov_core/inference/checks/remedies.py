"""Changes to a model, as keywords of `fit`."""

from dataclasses import dataclass, replace
from typing import Any

from ...models.formula import Expression, Formula
from ...models.matrices.variables import Variable
from ...phrases import quote
from .trials import Mean, Trials


@dataclass(frozen=True)
class Remedy:
    words: str  # to follow "Try"
    keywords: dict[str, Any]
    label: str


def other_scales(trials: Trials) -> list[Remedy]:
    """Return the transformations that the response allows, the log first."""
    study = trials.study
    least = study.design.y[study.design.observed].min()
    if least < 0 or study.specification.transform or study.specification.fixed.offsets or not trials.y.any():
        return []
    root = Remedy("the square root of the response", {"transform": "sqrt"}, "Take the square root")
    if least == 0:
        words = "a log of the response, with 1 added since it has zeros"
        return [Remedy(words, {"transform": "log1p"}, "Take the log"), root]
    return [Remedy("a log of the response", {"transform": "log"}, "Take the log"), root]


def covariance_per_group(factor: Variable) -> Remedy:
    return Remedy(
        "a covariance matrix per group", {"covariance_by": factor.column}, "Fit a covariance per group"
    )


def own_course(trials: Trials, factor: Variable) -> Remedy | None:
    """Let the groups differ over time, if they do."""
    fixed, on_clock = trials.study.specification.fixed, trials.study.model.on_clock
    present = set(map(frozenset, fixed.terms))
    over_time = [(*term, factor.expression) for term in fixed.terms if all(map(on_clock, term))]
    added = [term for term in over_time if frozenset(term) not in present]
    mean = trials.with_fixed(replace(fixed, terms=(*fixed.terms, *added))) if added else None
    if mean is None or not trials.fit(mean).beats(trials.present):
        return None
    words = f"a course over time for each level of {quote(factor.column)}"
    return other_mean(trials, mean, words, "Give each group its course")


def in_place_of(fixed: Formula, old: list[Expression], new: Expression) -> Formula:
    """Return the fixed effects with one variable for some others, or with it added if there are none."""
    if not old:
        return replace(fixed, terms=((new,), *fixed.terms))
    return replace(fixed.replaced(lambda each: new if each in old else each), offsets=fixed.offsets)


def other_mean(trials: Trials, mean: Mean, words: str, label: str) -> Remedy | None:
    """Return the change to a mean, unless the fit would be refused."""
    if (specification := trials.affordable(mean)) is None:
        return None
    before, after = trials.study.specification.keywords(), specification.keywords()
    # A formula holds what the other keywords may have added to the user's.
    changed = ["formula", "transform", "covariance_by"] if after["formula"] else ["fixed"]
    if after["formula"] and not before["formula"]:
        changed += ["subject"] * (trials.study.layout.width == 1) + ["response", "fixed", "structure"]
    return Remedy(words, {name: after[name] for name in changed}, label)
