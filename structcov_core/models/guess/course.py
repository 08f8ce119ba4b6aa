"""The shape of the mean over time: a line, a curve or a mean per occasion. No effect is tested to choose it."""

from collections.abc import Sequence

import numpy as np

from ...errors import StructcovError
from ...types import Array, Indices
from ..rough import Panel, Rough, ordinary, some_rows
from ..shapes import Shape, better_shape, spline_of
from .columns import Column
from .repetition import Grouping


def shape_of_time(
    grouping: Grouping, time: Column, response: Column, factors: Sequence[Column], scheduled: bool
) -> Shape | None:
    """Return the shape that fits clearly better than a line, if any. Each level of the `factors` has its own course."""
    known = np.isfinite([grouping.values(each) for each in (time, response, *factors)]).all(axis=0)
    rows = np.flatnonzero(known)[some_rows(grouping.groups[known])]
    if len(rows):
        rows = rows[ordinary(len(rows), [grouping.values(time)[rows]])]
    times, y = grouping.values(time)[rows], grouping.values(response)[rows]
    if (distinct := len(np.unique(times))) < 3 or y.min() == y.max():
        return None
    levels = np.hstack(
        [np.ones((len(y), 1)), *(_indicators(grouping.codes(each)[rows])[:, 1:] for each in factors)]
    )
    panel = Panel(grouping.groups[rows], times)

    def crossed(columns: Array) -> Array:
        return np.hstack([levels, (levels[:, :, None] * columns[:, None, :]).reshape(len(y), -1)])

    def trial(shape: Shape) -> Rough | None:
        if shape == "occasions" and not scheduled:
            return None
        try:
            x = crossed(
                _indicators(times)[:, 1:] if shape == "occasions" else spline_of(times, distinct)(times)
            )
        except StructcovError:  # too many times are tied to place knots
            return None
        return panel.fit(y, x) if line.leaves(y, x, 2 * levels.shape[1]) else None

    line = panel.fit(y, crossed(times[:, None]))
    best = better_shape(line, trial, distinct)
    return best[0] if best else None


def _indicators(values: Array | Indices) -> Array:
    return np.where(values[:, None] == np.unique(values), 1.0, 0.0)
