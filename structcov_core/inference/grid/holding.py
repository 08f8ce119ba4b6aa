"""What becomes of the columns that a question does not name: they follow, are averaged over, or are held."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ...errors import StructcovError
from ...models.matrices.effects import between
from ...models.study import Study
from ...phrases import quote, quoted
from ...tables.columns.base import Labels
from ...types import Array, Indices, Mask
from .following import Rule, nested
from .predictors import Predictor
from .schedule import Schedule


@dataclass
class Points:
    """The cells of a grid, each as one point or as a weighted mean of several. Variables read them as rows."""

    study: Study
    schedule: Schedule
    clock: Predictor
    cell: Indices
    weight: Array
    occasion: Indices  # in the schedule
    values: dict[Predictor, Array]
    clauses: list[str] = field(default_factory=list)  # on each choice that was made

    def spread(self, factor: Predictor, allowed: Mask) -> None:
        """Divide each point equally among the levels of a factor that are `allowed` (points, levels)."""
        points, levels = np.nonzero(allowed)
        self.cell, self.occasion = self.cell[points], self.occasion[points]
        self.weight = self.weight[points] / allowed.sum(axis=1)[points]
        self.values = {each: own[points] for each, own in self.values.items()} | {factor: 1.0 * levels}

    def hold(self, predictor: Predictor, values: Array | float) -> None:
        self.values[predictor] = np.broadcast_to(values, self.cell.shape)

    def numbers(self, column: str) -> Array:
        if column in self.study.model.clock:
            return self.values[self.clock]
        for each, own in self.values.items():
            if each.variable and each.counts is not None and each.variable.column == column:
                return each.counts[own.astype(np.intp)]
        return next(own for each, own in self.values.items() if each.name == column and not each.variable)

    def labels(self, column: str) -> Labels:
        """Only the time is read so: other factors are given by the positions of their levels."""
        return replace(self.study.layout.occasion, codes=self.schedule.codes[self.occasion])


class Holding:
    """Knows how a study's predictors depend on each other, and completes points by that."""

    def __init__(self, clock: Predictor, predictors: Sequence[Predictor]) -> None:
        self._clock = clock
        self._factors = sorted(
            (each for each in predictors if each.variable), key=lambda each: len(each.levels)
        )
        # Those that others may follow from come first.
        self._numbers = sorted(
            (each for each in predictors if not each.variable),
            key=lambda each: (not each.levels, not between(each.values)),
        )
        self._rules: dict[tuple[Predictor, Predictor, Predictor | None], Rule | None] = {}
        self._nested: dict[tuple[Predictor, Predictor], Mask] = {}
        for first, second in combinations(self._factors, 2):
            if (together := nested(first, second)) is not None:
                self._nested |= {(first, second): together, (second, first): together.T}

    def rule(self, target: Predictor, driver: Predictor, parent: Predictor | None = None) -> Rule | None:
        if (key := (target, driver, parent)) not in self._rules:
            self._rules[key] = Rule.found(*key)
        return self._rules[key]

    def complete(self, points: Points, centre: str | None, steady: bool, option: str) -> None:
        """Give the points a value of each predictor, but for the factors that X can average over by itself.

        If `steady`, a covariate that changes over time is held at one value for all occasions.
        """
        drivers = [each for each in points.values if each is self._clock or not each.levels]
        free, place = (each for each in self._factors if each not in points.values), len(points.clauses)
        if averaged := [each.name for each in free if self._hold_factor(points, each)]:
            points.clauses.insert(place, f"averaged equally over the levels of {quoted(averaged, shown=12)}")
        for number in (each for each in self._numbers if each not in points.values):
            parents = [
                each for each in (*self._factors, *self._numbers) if each.variable or each in points.values
            ]
            rules = (
                self.rule(number, driver, parent)
                for parent in (None, *(each for each in parents if each.levels))
                for driver in drivers
                # In a crossover much follows from the period and the treatment, and yet they are to be told apart.
                if parent is None or driver is not self._clock or between(parent.values)
            )
            if rule := next(filter(None, rules), None):
                self._follow(points, number, rule, option)
            else:
                _hold_number(points, number, centre, steady)

    def _hold_factor(self, points: Points, factor: Predictor) -> bool:
        """Tell whether the points are averaged over all its levels."""
        schedule = points.schedule
        if factor is schedule.visit:
            codes = factor.measured[[each[0] for each in schedule.measurements]]
            points.hold(factor, codes[points.occasion])
        elif rule := self.rule(factor, self._clock):
            points.hold(factor, rule.levels(points.values[self._clock]))
        elif factor.counts is not None or any(factor is each for each, _ in self._nested):
            linked = [each for each in points.values if (each, factor) in self._nested]
            allowed = np.ones((len(points.cell), len(factor.levels)), dtype=bool)
            for each in linked:
                allowed &= self._nested[each, factor][points.values[each].astype(np.intp)]
            points.spread(factor, allowed)
            if not linked:
                return True
            if allowed.sum(axis=1).max() > 1:
                within = f"that occur with each {quoted(each.name for each in linked)}"
                points.clauses.append(f"averaged equally over the levels of {quote(factor.name)} {within}")
        else:
            return True
        return False

    def _follow(self, points: Points, number: Predictor, rule: Rule, option: str) -> None:
        if rule.parent and rule.parent not in points.values:
            points.spread(rule.parent, np.ones((len(points.cell), len(rule.parent.levels)), dtype=bool))
        x, groups = (points.values[each] if each else None for each in (rule.driver, rule.parent))
        points.hold(number, rule.numbers(x, groups))
        name = quote(number.name)
        sources = quoted(each.name for each in (rule.parent, rule.driver) if each)
        if rule.driver and x is not None and rule.driver.beyond(x[np.isnan(points.values[number])]):
            raise StructcovError(
                f"{name} follows from {sources}, and the data do not tell how it goes on beyond them. Stay within "
                "the data, or compute it in the formula, as in pmax(t - 2, 0).",
                option,
            )
        points.clauses.append(f"taken with {name} as it follows from {sources} in the data")


def _hold_number(points: Points, number: Predictor, centre: str | None, steady: bool) -> None:
    name, measured = quote(number.name), number.measured
    if centre == "mean" and number.levels:  # as in emmeans
        points.hold(number, float(np.mean(number.range)))
        points.clauses.append(f"taken midway between the two values of {name}")
    elif centre or steady or between(number.values):
        points.hold(number, held := centre_of(number, centre or "median"))
        points.clauses.append(f"taken at the {centre or 'median'} of {name}, {held:.4g}")
    else:
        medians = np.array([np.median(measured[each]) for each in points.schedule.measurements])
        points.hold(number, medians[points.occasion])
        points.clauses.append(f"taken at each occasion's median of {name}")


def centre_of(number: Predictor, which: str) -> float:
    """The mean is over all measurements, as in SAS and emmeans. The median counts a subject's constant once."""
    if which == "mean":
        return float(number.measured.mean())
    return float(np.median(number.values if between(number.values) else number.measured))
