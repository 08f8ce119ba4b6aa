"""The occasions and the values of the covariates at which means are estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..models.factors import find_level
from ..models.formula import Expression
from ..models.matrices.fixed import Variable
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
    values: dict[str, Array] = field(
        default_factory=dict
    )  # of the variables, as (groups or 1, occasions or 1)
    clauses: list[str] = field(default_factory=list)  # on each choice that was made


def reference_grid(study: Study, by: str | None, at: At) -> Grid:
    chosen, grid = _chosen(study, by, at), _occasions(study.layout)
    if (clock := next((name for name in chosen if name in study.clock), None)) is not None:
        grid = _at_times(study, grid, clock, chosen[clock])
    held: dict[str, Array] = {}
    for name in study.effects.formula.variables:
        variable, expression = study.effects.variables[name], Expression.of(name)
        if name == by:
            grid.values[name] = np.arange(float(len(variable.levels or ())))[:, None]
        elif variable.levels:
            _hold_factor(study, grid, variable, chosen.get(name) if name not in study.clock else None)
        else:
            for column in (column for column in expression.columns if column not in held):
                held[column] = _held_number(study, grid, study.inputs[column], chosen.get(column))
            grid.values[name] = expression.evaluate(held)
            if not np.isfinite(grid.values[name]).all():
                raise StructcovError(
                    f"{name} is not defined at the values for the means. Choose others.", "at"
                )
    return grid


def _chosen(study: Study, by: str | None, at: At) -> dict[str, Any]:
    """Return what `at` asks of each input and factor, under their exact names."""
    used = [column for name in study.effects.formula.variables for column in Expression.of(name).columns]
    numeric = [name for name in study.inputs if name in used]
    if at is None or (isinstance(at, str) and at in _CENTRES):
        return {name: at for name in numeric if at and name not in study.clock}
    if not isinstance(at, Mapping):
        raise StructcovError(
            '\'at\' must be "mean", "median", or give a value for each covariate by name.', "at"
        )
    known = {name: name for name in numeric}
    known |= {Expression.of(name).columns[0]: name for name in study.compared if name != by}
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
        study.effects.variables[name].levels for name in study.effects.variables if name in study.clock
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


def _on_grid(study: Study, variable: Variable) -> Array:
    return np.broadcast_to(variable.values, study.layout.y.shape).ravel()


def _centre(study: Study, variable: Variable, which: str | None) -> Array:
    """The mean is over all measurements, as in SAS and emmeans."""
    values = _on_grid(study, variable)[study.layout.observed.ravel()]
    return np.array([values.mean() if which == "mean" else np.median(values)])


def _at_each_occasion(study: Study, grid: Grid, variable: Variable) -> Array:
    return _on_grid(study, variable)[[at[len(at) // 2] for at in grid.measurements]]


def _hold_factor(study: Study, grid: Grid, factor: Variable, wanted: Any) -> None:
    if wanted is not None:
        levels = factor.levels or ()
        level = find_level(Labels(np.arange(len(levels)), levels), str(wanted), factor.name, "at")
        grid.values[factor.name] = np.array([float(level)])
        grid.clauses.append(f"taken at {quote(factor.name)} = {quote(levels[level])}")
    elif factor.name in study.clock or len(factor.values) == 1:
        grid.values[factor.name] = _at_each_occasion(study, grid, factor)
    else:
        grid.clauses.append(f"averaged equally over the levels of {quote(factor.name)}")


def _held_number(study: Study, grid: Grid, variable: Variable, wanted: Any) -> Array:
    name = quote(variable.name)
    if variable.name in study.clock:
        return grid.times
    if wanted is None and len(variable.values) == 1:
        return _at_each_occasion(study, grid, variable)
    if wanted is None and not variable.between and len(grid.labels) > 1:
        grid.clauses.append(f"taken at each occasion's median of {name}")
        values = _on_grid(study, variable)
        return np.array([np.median(values[at]) for at in grid.measurements])
    if wanted is not None and not (isinstance(wanted, str) and wanted in _CENTRES):
        held = _numbers(variable.name, wanted, 1)
        grid.clauses.append(f"taken at {name} = {held[0]:.6g}")
        return held
    by_subject = wanted != "mean" and variable.between
    held = np.median(variable.values, axis=0) if by_subject else _centre(study, variable, wanted)
    grid.clauses.append(f"taken at the {wanted or 'median'} of {name}, {held[0]:.4g}")
    return held
