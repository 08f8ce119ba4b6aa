"""The occasions and the values of the covariates at which means are estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..models.formula import Expression
from ..models.matrices.effects import between
from ..models.matrices.variables import Variable
from ..models.rows.layout import Layout
from ..models.study import Study
from ..phrases import enumerate_words, quote
from ..tables.columns.base import Labels
from ..types import Array, Indices

At = str | Mapping[str, float | str | Sequence[float]] | None

_TIMES = 5  # at which to give the means, when subjects have times of their own
_NEAR = 0.02  # of all measurements, on either side of such a time, count as taken at it
_MOST_TIMES = 100
_CENTRES = ("mean", "median")


@dataclass
class Grid:
    labels: list[str]  # of the occasions
    times: Array
    measurements: list[Indices]  # those at each occasion, as flat positions in the layout
    values: dict[Expression, Array] = field(default_factory=dict)  # as (groups or 1, occasions or 1)
    clauses: list[str] = field(default_factory=list)  # on each choice that was made


def reference_grid(study: Study, by: Variable | None, at: At) -> Grid:
    model, chosen, grid = study.model, _chosen(study, by, at), _occasions(study.layout)
    if (clock := next((name for name in chosen if name in model.clock), None)) is not None:
        grid = _at_times(study, grid, clock, chosen[clock])
    held = _Held()
    for expression in study.specification.fixed.variables:
        variable = model.variables[expression]
        if variable is by:
            grid.values[expression] = np.arange(float(len(variable.levels or ())))[:, None]
        elif variable.levels:
            _hold_factor(
                study, grid, variable, None if model.on_clock(expression) else chosen.get(variable.name)
            )
        else:
            for column in (column for column in expression.columns if column not in held):
                held[column] = _held_number(study, grid, column, chosen.get(column))
            grid.values[expression] = variable.values(held)
            if not np.isfinite(grid.values[expression]).all():
                raise StructcovError(
                    f"{variable.name} is not defined at the values for the means. Choose others.", "at"
                )
    return grid


class _Held(dict[str, Array]):
    """The numeric columns at the values for the means, as rows that a variable can read."""

    def numbers(self, column: str) -> Array:
        return self[column]

    def labels(self, column: str) -> Labels:
        raise KeyError(column)


def _chosen(study: Study, by: Variable | None, at: At) -> dict[str, Any]:
    """Return what `at` asks of each input and factor, under their exact names."""
    used = [column for each in study.specification.fixed.variables for column in each.columns]
    numeric = [name for name in study.inputs if name in used]
    if at is None or (isinstance(at, str) and at in _CENTRES):
        return {name: at for name in numeric if at and name not in study.model.clock}
    if not isinstance(at, Mapping):
        raise StructcovError(
            '\'at\' must be "mean", "median", or give a value for each covariate by name.', "at"
        )
    known = {name: name for name in numeric}
    known |= {each.column: name for name, each in study.compared.items() if each is not by}
    folded = {name.casefold(): exact for name, exact in known.items()}
    for name in at:
        if name not in known and str(name).casefold() not in folded:
            remedy = (
                f"They are {enumerate_words([quote(each) for each in known], shown=12)}."
                if known
                else "It has none."
            )
            raise StructcovError(
                f"{quote(str(name))} is none of the covariates that can be held. {remedy}", "at"
            )
    return {known.get(name) or folded[name.casefold()]: value for name, value in at.items()}


def _occasions(layout: Layout) -> Grid:
    """With times of their own, these are a few times at which somebody was measured."""
    positions = np.flatnonzero(layout.observed)
    codes = np.broadcast_to(layout.occasion.codes, layout.y.shape).ravel()
    if layout.own_sites and layout.sparse:
        positions = positions[np.argsort(layout.times[codes[positions]])]
        times, near = layout.times[codes[positions]], int(_NEAR * len(positions))
        ranks = np.searchsorted(times, np.linspace(times[near], times[-near - 1], _TIMES))
        ranks = np.clip(ranks[np.unique(times[ranks], return_index=True)[1]], near, len(times) - near - 1)
        seen, measurements = (
            codes[positions[ranks]],
            [positions[rank - near : rank + near + 1] for rank in ranks],
        )
    else:
        positions = positions[np.argsort(codes[positions], kind="stable")]
        seen, firsts = np.unique(codes[positions], return_index=True)
        measurements = np.split(positions, firsts[1:])
    return Grid([layout.occasion.levels[code] for code in seen.tolist()], layout.times[seen], measurements)


def _at_times(study: Study, grid: Grid, clock: str, wanted: Any) -> Grid:
    """Give the means at chosen times. Other covariates are held as at the nearest occasion."""
    centre = isinstance(wanted, str) and wanted in _CENTRES
    times = _centre(study, study.inputs[clock], wanted) if centre else _numbers(clock, wanted, _MOST_TIMES)
    nearest = np.abs(times[:, None] - grid.times).argmin(axis=1)
    by_occasion = any(
        each.levels for each in study.model.variables.values() if study.model.on_clock(each.expression)
    )
    if by_occasion and (grid.times[nearest] != times).any():
        raise StructcovError(
            f"The model has means by occasion, so choose values of {quote(clock)} that occur.", "at"
        )
    return Grid(
        [f"{time:g}" for time in times.tolist()], times, [grid.measurements[j] for j in nearest.tolist()]
    )


def _numbers(name: str, wanted: Any, most: int) -> Array:
    try:
        numbers = np.atleast_1d(
            np.asarray(wanted.split(",") if isinstance(wanted, str) else wanted, dtype=float)
        )
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim > 1 or not 0 < len(numbers) <= most or not np.isfinite(numbers).all():
        count = "one number" if most == 1 else f"up to {most} numbers"
        raise StructcovError(f'Hold {quote(name)} at {count}, at "mean" or at "median".', "at")
    return numbers


def _on_grid(study: Study, values: Array) -> Array:
    return np.broadcast_to(values, study.layout.y.shape).ravel()


def _centre(study: Study, values: Array, which: str | None) -> Array:
    """The mean is over all measurements, as in SAS and emmeans."""
    measured = _on_grid(study, values)[study.layout.observed.ravel()]
    return np.array([measured.mean() if which == "mean" else np.median(measured)])


def _at_each_occasion(study: Study, grid: Grid, values: Array) -> Array:
    return _on_grid(study, values)[[at[len(at) // 2] for at in grid.measurements]]


def _hold_factor(study: Study, grid: Grid, factor: Variable, wanted: Any) -> None:
    codes = study.values[factor.expression]
    if wanted is not None:
        level = factor.level(str(wanted), "at")
        grid.values[factor.expression] = np.array([float(level)])
        grid.clauses.append(f"taken at {quote(factor.name)} = {quote((factor.levels or ())[level])}")
    elif study.model.on_clock(factor.expression) or len(codes) == 1:
        grid.values[factor.expression] = _at_each_occasion(study, grid, codes)
    else:
        grid.clauses.append(f"averaged equally over the levels of {quote(factor.name)}")


def _held_number(study: Study, grid: Grid, column: str, wanted: Any) -> Array:
    name, values = quote(column), study.inputs[column]
    if column in study.model.clock:
        return grid.times
    if wanted is None and len(values) == 1:
        return _at_each_occasion(study, grid, values)
    if wanted is None and not between(values) and len(grid.labels) > 1:
        grid.clauses.append(f"taken at each occasion's median of {name}")
        measured = _on_grid(study, values)
        return np.array([np.median(measured[at]) for at in grid.measurements])
    if wanted is not None and not (isinstance(wanted, str) and wanted in _CENTRES):
        held = _numbers(column, wanted, 1)
        grid.clauses.append(f"taken at {name} = {held[0]:.6g}")
        return held
    by_subject = wanted != "mean" and between(values)
    held = np.median(values, axis=0) if by_subject else _centre(study, values, wanted)
    grid.clauses.append(f"taken at the {wanted or 'median'} of {name}, {held[0]:.4g}")
    return held
