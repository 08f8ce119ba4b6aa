"""The grid of groups, occasions and covariates on which means are estimated, and its rows of X."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ...errors import StructcovError
from ...models.matrices.variables import named
from ...models.study import Study
from ...phrases import enumerate_words, quote
from ...types import Array
from .holding import Holding, Points, centre_of
from .predictors import Predictor, predictors_of
from .schedule import Schedule, by_occasion, number_in

At = str | Mapping[str, float | str | Sequence[float | str]] | None
Cells = dict[str, object]  # that name a row of a table

_CENTRES = ("mean", "median")
_MOST_VALUES = 100  # of one column
_MOST_NUMBERS = 50_000_000  # in the rows of a grid
# The tables' own columns. A covariate of such a name gets an underscore.
_RESERVED = {"group", "value", "occasion", "time", "contrast", "estimate", "se", "se_adjusted", "df"}
_RESERVED |= {"p", "p_holm", "p_adjusted", "lower", "upper"}


@dataclass(frozen=True)
class Axis:
    """Some values of a predictor. Those of a factor are the positions of its levels."""

    predictor: Predictor
    values: Array
    labels: Sequence[str]
    centre: str | None = None  # "mean" or "median", if the value is that

    @classmethod
    def of_numbers(cls, predictor: Predictor, values: Array) -> "Axis":
        return cls(predictor, values, [f"{value:.6g}" for value in values.tolist()])

    @classmethod
    def at_centre(cls, predictor: Predictor, centre: str) -> "Axis":
        return cls(predictor, np.array([centre_of(predictor, centre)]), [centre], centre)

    @property
    def clause(self) -> str:
        name = quote(self.predictor.name)
        if self.centre:
            return f"taken at the {self.centre} of {name}, {self.values[0]:.4g}"
        return f"taken at {name} = {quote(self.labels[0]) if self.predictor.variable else self.labels[0]}"


@dataclass(frozen=True)
class Held:
    """What `by` and `at` ask for."""

    groups: Axis | None
    schedule: Schedule | None = None
    covariates: Sequence[Axis] = ()
    centre: str | None = None  # of the numbers that `at` does not name

    @property
    def axes(self) -> list[Axis]:
        return [*filter(None, [self.groups]), *self.covariates]

    @property
    def names(self) -> Sequence[str]:
        return self.groups.labels if self.groups else ["All"]

    @property
    def settings(self) -> list[Cells]:
        """Each combination of the covariates' values, as the cells of those that have more than one."""
        several = [each for each in self.covariates if len(each.values) > 1]
        heads = [each.predictor.name + "_" * (each.predictor.name in _RESERVED) for each in several]
        columns = (each.labels if each.predictor.variable else each.values.tolist() for each in several)
        return [dict(zip(heads, values, strict=True)) for values in product(*columns)]

    def cells(self, last: Sequence[Cells]) -> list[Cells]:
        """Name a row for each group, each setting and each of the `last`."""
        return [{"group": a, **b, **c} for a, b, c in product(self.names, self.settings, last)]


@dataclass(frozen=True)
class Rows:
    """Each row holds the model's columns of X, the aliased ones too, and then the offset."""

    x: Array  # (occasions, the length of each axis, …, q + 1)
    note: str  # on what was held, and how
    warnings: list[str]


class Grid:
    def __init__(self, study: Study) -> None:
        layout = study.layout
        self.study, self.predictors = study, predictors_of(study)
        times = layout.times[layout.occasion.codes]
        self.clock = Predictor(study.specification.time or "occasion", times, layout.observed)
        self._holding = Holding(self.clock, self.predictors)

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule.of(self.study, self.predictors)

    @property
    def time_name(self) -> str:
        return (self.schedule.visit or self.clock).name

    @cached_property
    def timed(self) -> bool:
        """Whether the mean differs between occasions, for covariates that are held."""
        if len(self.schedule.labels) < 2:
            return False
        model, fixed = self.study.model, self.study.specification.fixed
        named = any(set(each.columns) & set(model.clock) for each in fixed.variables)
        if named or self.schedule.visit:
            return True
        x = np.nan_to_num(self.rows(self.schedule, [], "at", steady=True).x)
        return bool(np.ptp(x[:, :-1], axis=0).any())

    @cached_property
    def last(self) -> int:
        """The position of the last occasion. One with a single measurement may be a slip, and is passed over."""
        shared = [j for j, each in enumerate(self.schedule.measurements) if len(each) > 1]
        return shared[-1] if shared and not self.study.layout.sparse else len(self.schedule.labels) - 1

    @cached_property
    def baseline(self) -> int:
        return self.schedule.baseline(self.study)

    def occurs(self, schedule: Schedule) -> bool:
        """Whether these occasions' measurements were taken at them, and not only near them."""
        layout = self.study.layout
        common = not (layout.own_sites and layout.sparse) or self.schedule.visit is not None
        return common and set(schedule.labels) <= set(self.schedule.labels)

    def is_time(self, name: object) -> bool:
        names = (*self.study.model.clock, self.time_name) if self.study.specification.time else ()
        if any(name == each.name != self.time_name for each in self.predictors):
            return False
        return str(name).casefold() in map(str.casefold, names)

    @cached_property
    def compared(self) -> list[Predictor]:
        """The factors and the 0/1 columns whose groups can be compared, the one in the highest interaction first."""
        terms = self.study.specification.fixed.terms

        def order(each: Predictor) -> int:
            if each.variable and each.counts is None:
                return max(len(term) for term in terms if each.variable.expression in term)
            column = each.variable.column if each.variable else each.name
            uses = (term for term in terms if any(column in part.columns for part in term))
            return max(map(len, uses), default=0)

        found = [
            each
            for each in self.predictors
            if each.levels and len(each.values) > 1 and each is not self.schedule.visit
            if each.variable or (order(each) and not self._holding.rule(each, self.clock))
        ]
        return sorted(found, key=lambda each: (-order(each), not each.variable))

    @cached_property
    def numeric(self) -> list[Predictor]:
        """The numbers along which the mean has a slope, the time first."""
        model, variables = self.study.model, self.study.specification.fixed.variables
        used = {column for each in variables if not model.variables[each].levels for column in each.columns}
        timed = bool(used & set(model.clock)) and not by_occasion(self.study) and not self.schedule.visit
        return [self.clock] * timed + [
            each for each in self.predictors if not each.variable and each.name in used
        ]

    def groups(self, by: str | None, option: str = "by", sloped: Predictor | None = None) -> Axis | None:
        """Return the levels of `by`, or nothing if that is the time. It may not be the one whose slope is asked for."""
        if by is None or self.is_time(by):
            return None
        factor = named(by, self.compared, "not a factor that groups the subjects", option)
        if factor is sloped:
            raise StructcovError(
                f"{quote(factor.name)} cannot both have the slope and form the groups.", option
            )
        return Axis(factor, factor.level_values, factor.levels)

    def number(self, name: str, option: str) -> Predictor:
        wanted = self.clock.name if self.is_time(name) and self.clock in self.numeric else name
        return named(wanted, self.numeric, "not a number that the mean depends on", option)

    def held(self, at: At, groups: Axis | None = None, option: str = "at") -> Held:
        """Read `at`, which may not name the factor of the `groups`."""
        if at is None or (isinstance(at, str) and at in _CENTRES):
            return Held(groups, centre=at)
        if not isinstance(at, Mapping):
            raise StructcovError(
                '\'at\' must be "mean", "median", or give a value for each covariate by name.', option
            )
        free = [each for each in self.predictors if not groups or each is not groups.predictor]
        schedule, axes = None, dict[object, Axis]()
        for name, wanted in at.items():
            if self.is_time(name):
                key, repeated, schedule = None, schedule is not None, self._occasions(wanted, option)
            else:
                key = named(name, free, "none of the covariates that can be held", option)
                repeated, axes[key] = key in axes, self._axis(key, wanted, option)
            if repeated:
                raise StructcovError(f"{quote(str(name))} is named twice. Name each column once.", option)
        return Held(groups, schedule, list(axes.values()))

    def _occasions(self, wanted: Any, option: str) -> Schedule:
        if isinstance(wanted, str) and wanted in _CENTRES:
            return self.schedule.at_times(self.study, np.array([centre_of(self.clock, wanted)]), option)
        listed = _listed(self.time_name, wanted, self.schedule.labels, option)
        return self.schedule.chosen(self.study, listed, option)

    def _axis(self, predictor: Predictor, wanted: Any, option: str) -> Axis:
        listed = _listed(predictor.name, wanted, predictor.levels, option)
        if predictor.variable:
            positions = [predictor.variable.level(each, option) for each in listed]
            return Axis(predictor, 1.0 * np.array(positions), [predictor.levels[each] for each in positions])
        if len(listed) == 1 and listed[0] in _CENTRES:
            return Axis.at_centre(predictor, listed[0])
        if None in (numbers := [number_in(each) for each in listed]):
            raise StructcovError(
                f'Hold {quote(predictor.name)} at one number or several, at "mean" or at "median".', option
            )
        return Axis.of_numbers(predictor, np.array(numbers))

    def rows(
        self,
        schedule: Schedule,
        axes: Sequence[Axis],
        option: str,
        centre: str | None = None,
        steady: bool = False,
    ) -> Rows:
        """Return a row for each occasion and each combination of the axes' values.

        Other numbers are held at their `centre`. By default one that changes over time is held at each
        occasion's median, unless it is to be `steady`.
        """
        shape = (len(schedule.labels), *(len(each.values) for each in axes))
        width = len(self.study.aliases.T) + 1
        count = math.prod(shape)
        _check_size(count * width, option)
        occasion, *positions = np.indices(shape).reshape(len(shape), count)
        values = {each.predictor: each.values[own] for each, own in zip(axes, positions, strict=True)}
        values[self.clock] = schedule.times[occasion]
        points = Points(self.study, schedule, self.clock, np.arange(count), np.ones(count), occasion, values)
        points.clauses += [each.clause for each in axes if len(each.values) == 1]
        warnings = [each.beyond(own) for each, own in values.items()]
        self._holding.complete(points, centre, steady or len(self.schedule.labels) == 1, option)
        _check_size(len(points.cell) * width, option)

        x = np.zeros((count, width))
        np.add.at(x, points.cell, points.weight[:, None] * self._matrix(points, option))
        x[np.bincount(points.cell, minlength=count) == 0] = np.nan  # levels that never occur together
        note = f"Means are {enumerate_words(points.clauses, shown=12)}." * bool(points.clauses)
        return Rows(x.reshape(*shape, width), note, list(filter(None, warnings)))

    def _matrix(self, points: Points, option: str) -> Array:
        model, count = self.study.model, len(points.cell)
        factors = {each.variable.expression: each for each in self.predictors if each.variable}
        known = ~np.isnan(list(points.values.values())).any(axis=0)
        values = {}
        for expression in self.study.specification.fixed.variables:
            variable = model.variables[expression]
            if expression not in factors:
                values[expression] = own = variable.values(points)
                if not np.isfinite(own[known]).all() or (variable.levels and (own < 0).any()):
                    raise StructcovError(
                        f"{variable.name} is not defined at the values for the means. Choose others.", option
                    )
            elif factors[expression] in points.values:
                values[expression] = points.values[factors[expression]]
        return np.column_stack(
            [model.fixed.matrix(values, (count,)), np.broadcast_to(model.offset(points), count)]
        )


def _listed(name: str, wanted: Any, labels: Sequence[str], option: str) -> list[str]:
    """Return one value or several as texts. A text that is no label itself may be a list with commas."""
    if isinstance(wanted, str):
        return [wanted] if wanted in labels else _listed(name, wanted.split(","), labels, option)
    listed = [str(each) for each in wanted] if np.iterable(wanted) else [str(wanted)]
    if not 0 < len(listed) <= _MOST_VALUES:
        raise StructcovError(
            f"Give {quote(name)} from 1 to {_MOST_VALUES} values, not {len(listed):,}.", option
        )
    return listed


def _check_size(numbers: int, option: str) -> None:
    if numbers > _MOST_NUMBERS:
        raise StructcovError("That asks for too many means at once. Choose fewer values or groups.", option)
