"""Contrasts of the means, their slopes, and the curve that they lie on."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import StructcovError
from ...options import checked
from ...phrases import enumerate_words, quote
from ...types import Array
from ..grid import At, Axis, Cells, Combinations, Grid, Predictor, Rows, Schedule, less, weighed

Weights = Mapping[str, Mapping[Any, float]]  # by column, the weight of each level or value

TESTED = ("estimate", "se_adjusted", "df", "p", "lower", "upper")
UNTESTED = tuple(each for each in TESTED if each != "p")
_STEP = 1e-5  # of a column's range: a central difference is then exact to about eight digits
_MOST_POINTS = 1000  # of a curve


def warn(messages: Iterable[str], depth: int) -> None:
    """Point at the line that called the fit's method. `depth` counts the calls from that method down to here."""
    for message in messages:
        warnings.warn(message, stacklevel=depth + 2)


def require(model: Combinations, rows: Array, names: Sequence[str], option: str) -> None:
    """Refuse, by name, the rows of which the model can say nothing."""
    if lost := [names[i] for i in np.flatnonzero(~model.estimable(rows)).tolist()]:
        raise StructcovError(
            f"The model cannot estimate {enumerate_words(lost)}: that needs a mean for which there are no data, or "
            "an effect that is aliased with another. Choose other groups or occasions, or simplify the model.",
            option,
        )
    if fixed := [names[i] for i in np.flatnonzero(~model.informative(rows)).tolist()]:
        raise StructcovError(
            f"The model's form fixes {enumerate_words(fixed)}, whatever the data say. Add the term or the "
            "interaction that it depends on, or ask for something else.",
            option,
        )


def contrast(grid: Grid, model: Combinations, weights: Weights) -> pd.DataFrame:
    """Weigh the means by the products of the weights. Unless the time is named, its occasions count equally."""
    _check_weights(weights)
    held = grid.held({name: list(own) for name, own in weights.items()}, option="weights")
    schedule = held.schedule or grid.schedule
    rows = grid.rows(schedule, held.axes, "weights")
    x = _mean(rows.x) if held.schedule is None else rows.x
    for name in sorted(weights, key=lambda name: not grid.is_time(name)):
        x = weighed(np.array(list(weights[name].values()), dtype=float), x)
    parts = (f"{quote(str(name))} ({', '.join(map(str, own))})" for name, own in weights.items())
    require(model, x[None], [f"the contrast of {enumerate_words(list(parts))}"], "weights")
    return _table([{}], model.estimates(x[None]).columns(), TESTED, rows)


def _table(names: list[Cells], found: Mapping[str, Array], shown: Sequence[str], rows: Rows) -> pd.DataFrame:
    warn(rows.warnings, depth=3)
    heads = {key: [each[key] for each in names] for key in names[0]}
    table = pd.DataFrame(heads | {name: found[name].tolist() for name in shown})
    table.attrs["note"] = rows.note
    return table


def _check_weights(weights: object) -> None:
    if not (
        isinstance(weights, Mapping) and weights and all(isinstance(own, Mapping) for own in weights.values())
    ):
        raise StructcovError(
            'Give weights by column and level, such as {"arm": {"drug": 1, "placebo": -1}}.', "weights"
        )
    for name, own in weights.items():
        for level, weight in own.items():
            checked(
                weight, -1e100, 1e100, f"The weight of {quote(str(level))} in {quote(str(name))}", "weights"
            )
        if not any(own.values()):
            raise StructcovError(f"{quote(str(name))} needs a weight that is not zero.", "weights")


def _mean(x: Array) -> Array:
    return weighed(np.full(len(x), 1 / len(x)), x)


def slope_rows(
    grid: Grid,
    number: Predictor,
    schedule: Schedule,
    axes: Sequence[Axis],
    option: str,
    centre: str | None = None,
) -> Rows:
    """Return the derivative of a grid's rows. A covariate that is no axis is taken at its centre."""
    place = next((i for i, each in enumerate(axes) if each.predictor is number), None)
    if place is None and number is not grid.clock:
        own = Axis.at_centre(number, centre or "median")
        found = slope_rows(grid, number, schedule, [*axes, own], option, centre)
        return replace(found, x=found.x[..., 0, :])

    def rows_at(values: Array) -> Rows:
        if place is None:
            return grid.rows(replace(schedule, times=values), axes, option, centre, steady=True)
        moved = [replace(each, values=values) if each.predictor is number else each for each in axes]
        return grid.rows(schedule, moved, option, centre)

    values, axis = (schedule.times, 0) if place is None else (axes[place].values, 1 + place)
    ends = _around(number, values)
    return replace(rows_at(values), x=_rate(rows_at(ends[1]).x, rows_at(ends[0]).x, ends, axis))


def chord_rows(
    grid: Grid, schedule: Schedule, axes: Sequence[Axis], option: str, centre: str | None = None
) -> Rows:
    """Return the average slope in time from the earliest of some occasions to the latest, as one occasion."""
    ends = schedule[[int(schedule.times.argmin()), int(schedule.times.argmax())]]
    rows = grid.rows(ends, axes, option, centre, steady=True)
    return replace(rows, x=_rate(rows.x[1:], rows.x[:1], ends.times[:, None], 0))


def _around(number: Predictor, values: Array) -> Array:
    """Return values (2, m) just below and above these. At the data's edge, the one beyond it stays there."""
    low, high = number.range
    if number.levels and not number.beyond(values):
        return np.array([[low], [high]]).repeat(len(values), axis=1)
    ends = values + _STEP * (high - low or 1.0) * np.array([[-1], [1]])
    free = (values < low) | (values > high) | (low == high)
    return np.asarray(np.where(free, ends, np.clip(ends, low, high)))


def _rate(high: Array, low: Array, ends: Array, axis: int) -> Array:
    widths = np.expand_dims(ends[1] - ends[0], tuple(range(1, high.ndim - axis)))
    rates: Array = less(high, low) / widths
    return rates


def slopes(grid: Grid, model: Combinations, of: str, by: str | None, at: At) -> pd.DataFrame:
    number = grid.number(of, "of")
    held = grid.held(at, grid.groups(by, sloped=number))
    axes = held.axes
    if number is grid.clock and held.schedule is None:
        rows = chord_rows(grid, grid.schedule, axes, "at", held.centre)
    else:
        rows = slope_rows(grid, number, held.schedule or grid.schedule, axes, "at", held.centre)
    x = rows.x if held.schedule else _mean(rows.x)[None]
    names = held.cells([{"occasion": each} for each in held.schedule.labels] if held.schedule else [{}])
    x = np.moveaxis(x, 0, -2).reshape(len(names), -1)
    slope = f"the slope of {quote(number.name)}"
    whose = [f"{slope} in {quote(str(each['group']))}" if held.groups else slope for each in names]
    require(model, x, whose, "of")
    return _table(names, model.estimates(x).columns(), TESTED, rows)


def curve(
    grid: Grid, model: Combinations, of: str | None, by: str | None, at: At, points: int
) -> pd.DataFrame:
    """Return each group's mean along the time, or along a covariate: then at the last occasion, unless `at` says."""
    groups = grid.groups(by)
    count = math.floor(checked(points, 2, _MOST_POINTS, "The number of points", "points"))
    free = [each for each in grid.numeric if not groups or each is not groups.predictor]
    number = grid.clock
    if not grid.is_time(of) and (of is not None or (free and not grid.timed)):
        number = free[0] if of is None else grid.number(of, "of")
    held = grid.held(at, groups)
    axes = held.axes
    if any(each.predictor is number for each in axes) or (number is grid.clock and held.schedule):
        raise StructcovError(
            f"The curve runs along {quote(number.name)}, so 'by' and 'at' cannot name it.", "of"
        )
    values: Array = np.linspace(*number.range, count)
    if number is grid.clock:
        smooth = number in grid.numeric
        schedule = grid.schedule.at_times(grid.study, values, "of") if smooth else grid.schedule
        rows, values = grid.rows(schedule, axes, "at", held.centre, steady=smooth), schedule.times
        x = np.moveaxis(rows.x, 0, -2)
    else:
        schedule = held.schedule or grid.schedule[[grid.last]]
        rows = grid.rows(
            schedule, [*axes, Axis.of_numbers(number, values)], "at", held.centre, not grid.timed
        )
        x = _mean(rows.x)
    names = held.cells([{"value": value} for value in values.tolist()])
    table = _table(names, model.columns(x.reshape(len(names), -1)), UNTESTED, rows)
    table.attrs["of"] = grid.time_name if number is grid.clock else number.name
    if number is not grid.clock and grid.timed:
        table.attrs["occasions"] = tuple(schedule.labels)
    return table
