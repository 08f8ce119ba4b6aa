"""Many roots of one function at once. Importing scipy.optimize would cost more than a whole fit."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..types import Array


def falls_to(function: Callable[[Array], Array], targets: ArrayLike, grid: Array) -> Array:
    """Return, for each target, the first x along `grid` at which `function` falls through it, or NaN.

    The grid brackets each root, and the Anderson–Björck rule closes all brackets together.
    """
    levels = np.atleast_1d(np.asarray(targets, dtype=float))
    gaps = function(grid) - levels[:, None]
    crossings = (gaps[:, :-1] >= 0) & (gaps[:, 1:] < 0)
    roots = np.full(len(levels), np.nan)
    pending = np.flatnonzero(crossings.any(axis=1))
    cell = crossings[pending].argmax(axis=1)
    old, new = grid[cell], grid[cell + 1]
    old_gap, new_gap = gaps[pending, cell], gaps[pending, cell + 1]
    for _ in range(60):
        x = new - new_gap * (new - old) / (new_gap - old_gap)
        roots[pending] = x
        moving = np.abs(x - new) > 1e-11
        if not moving.any():
            break
        pending, x, old, new, old_gap, new_gap = (
            values[moving] for values in (pending, x, old, new, old_gap, new_gap)
        )
        gap = function(x) - levels[pending]
        same_side, shrink = gap * new_gap > 0, 1 - gap / new_gap
        old_gap = np.where(same_side, old_gap * np.where(shrink > 0, shrink, 0.5), new_gap)
        old, new, new_gap = np.where(same_side, old, new), x, gap
    return roots
