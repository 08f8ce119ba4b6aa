"""Checks of the mean: its shape in time and in each covariate, and codes of groups that are fitted as a number."""

from dataclasses import dataclass

import numpy as np

from ...models.formula import FACTOR, Expression
from ...models.guess.vocabulary import names_groups
from ...models.matrices.effects import between
from ...models.rough import Rough
from ...models.shapes import FEW_OCCASIONS, Shape, better_shape, curve_in
from ...phrases import enumerate_words, quote
from .base import Check
from .remedies import in_place_of, other_mean
from .trials import Mean, Trials

# A mean is plainly wrong if it misses by this share of its whole variation, and by this many standard deviations.
# A line through a child's growth misses by about a tenth of the first; one through a rise and a fall by nearly all.
_OF_VARIATION, _OF_ERROR = 0.25, 0.4


@dataclass(frozen=True)
class Misfit:
    check: Check
    mean: Mean  # that would mend it
    fit: Rough


def misfits(trials: Trials) -> list[Misfit]:
    """Return what is wrong with the mean, the worst first."""
    model, time = trials.study.model, trials.study.specification.time
    by_column: dict[str, list[Expression]] = {time: []} if time else {}
    for each in model.specification.fixed.variables:
        if time and model.on_clock(each):
            by_column[time].append(each)
        elif len(each.columns) == 1:
            by_column.setdefault(each.columns[0], []).append(each)
    found = [
        _codes(trials, variables) or _curve(trials, column, variables)
        for column, variables in by_column.items()
        if not any(model.variables[each].levels for each in variables)
    ]
    return sorted(filter(None, found), key=lambda each: -each.fit.gain(trials.present))


def _is_plain(trials: Trials, better: Rough, within: bool) -> bool:
    noise = better.error if within else better.spread
    return better.gap(trials.present) > max(_OF_VARIATION * float(better.mean.std()), _OF_ERROR * noise)


def _curve(trials: Trials, column: str, variables: list[Expression]) -> Misfit | None:
    model = trials.study.model
    timed, fixed = column in model.clock, model.specification.fixed
    straight = len(variables) == 1 and not model.variables[variables[0]].curve
    plain_column = Expression.of(variables[0].columns[0] if variables else column)
    variable = variables[0] if straight else plain_column
    within, distinct = not between(trials.numbers(variable)), len(trials.distinct(variable))
    if distinct < 2 + bool(variables):
        return None
    shapes: dict[Shape, Expression] = {}
    if timed and not (trials.study.layout.own_sites and trials.study.layout.sparse):
        shapes["occasions"] = Expression.of(column).inside(FACTOR)
    if not timed or variables or trials.study.layout.occasion.values is not None:
        shapes["curve"] = curve_in(variable, distinct)
    tried: dict[Shape, Mean | None] = {}

    def trial(shape: Shape) -> Rough | None:
        if shape not in shapes or shapes[shape] in variables:
            return None
        tried[shape] = trials.with_fixed(in_place_of(fixed, variables, shapes[shape]))
        return trials.promising(tried[shape])

    if not (best := better_shape(trials.present, trial, distinct, within)) or not (mean := tried[best[0]]):
        return None
    name, (shape, fit) = quote(plain_column.name), best
    if not variables:
        found = f"The mean changes with {name}, which the model leaves out"
    elif straight and variable.is_column:
        found = f"The mean does not follow a straight line in {name}"
    else:
        found = f"The mean does not follow the model's curve in {name}"
    found += f": the model typically misses it by {_roughly(fit.gap(trials.present))}"
    found += f" on the scale of the {transform}." if (transform := model.specification.transform) else "."
    if shape == "occasions":
        remedy = other_mean(trials, mean, "a mean for each occasion", "Fit a mean per occasion")
    else:
        remedy = other_mean(trials, mean, f"a smooth curve in {name}", "Fit a curve")
    otherwise = f"There are too few subjects for a fuller mean. Look at the measurements against {name}."
    return Misfit(Check.of("curve", found, remedy, otherwise, _is_plain(trials, fit, within)), mean, fit)


def _roughly(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def _codes(trials: Trials, variables: list[Expression]) -> Misfit | None:
    """Notice 1, 2, 3 and so on in a column that is named as groups are, or whose means do not lie on a line."""
    model = trials.study.model
    if len(variables) != 1 or not (variable := variables[0]).is_column or model.on_clock(variable):
        return None
    codes, within = trials.distinct(variable), not between(trials.numbers(variable))
    if not (2 < len(codes) <= FEW_OCCASIONS and codes[0] in (0, 1) and (np.diff(codes) == 1).all()):
        return None
    mean = trials.with_fixed(in_place_of(model.specification.fixed, variables, variable.inside(FACTOR)))
    if mean is None:
        return None
    fit, name = trials.fit(mean), quote(variable.name)
    if not ((wrong := fit.corrects(trials.present, within)) or names_groups(variable.name)):
        return None
    listed = enumerate_words([f"{code:g}" for code in codes], shown=FEW_OCCASIONS)
    found = (
        f"The values {listed} of {name} look like codes of groups, but are fitted as equal steps on a line"
    )
    found += ", which the means do not follow." if wrong else "."
    remedy = other_mean(trials, mean, "a mean for each group", "Treat them as groups")
    otherwise = "There are too few subjects for a mean for each. Merge some groups."
    return Misfit(
        Check.of("codes", found, remedy, otherwise, wrong and _is_plain(trials, fit, within)), mean, fit
    )
