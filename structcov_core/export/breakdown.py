"""Which breakdown point? A recommendation from the fits along a grid of them."""

from dataclasses import dataclass

import numpy as np

from ..inference.monitoring import Monitoring
from ..result import Fit
from ..types import Array, Indices

_ENOUGH_EFFICIENCY = 0.95  # beyond it, a lower breakdown point gains next to nothing
_MARGIN = 0.1  # kept above the last sound fit, since bias grows well before a fit breaks down
_CLEARLY_OUT = 1.3  # times the cut-off; subjects nearer to it cross it by chance
_SMALL_SHIFT = 1.0  # standard errors, as a root mean square over β or over θ


@dataclass(frozen=True)
class Recommendation:
    breakdown: float
    reason: str


def recommend_breakdown(fit: Fit, path: Monitoring) -> Recommendation:
    """Return the breakdown point that gains efficiency while the fit stays as it is at the highest one.

    `path` is `fit.monitor()`.
    """
    rows = np.flatnonzero(np.isfinite(path.fixed).all(axis=1))
    if not len(rows):
        return Recommendation(0.5, "There is no fit along the way to judge by.")
    grid, efficiency = path.breakdowns[rows], path.efficiency[rows]
    highest = float(grid[0])
    if efficiency[0] >= _ENOUGH_EFFICIENCY - 1e-6 or fit.method.tuned.two_steps:
        return Recommendation(
            highest, f"The efficiency is {efficiency[0]:.0%} already, so a lower one would gain little."
        )
    changed = np.flatnonzero(_has_changed(fit, path, rows))
    efficient = np.flatnonzero(efficiency >= _ENOUGH_EFFICIENCY)
    lowest = grid[efficient[0] if len(efficient) else -1]
    if len(changed):
        lowest = max(lowest, grid[changed[0] - 1] + _MARGIN)
        seen = f"At {grid[changed[0]]:g} outliers begin to pull the fit."
    else:
        seen = f"The fit hardly changes all the way down to {grid[-1]:g}."
    chosen = max(int(np.count_nonzero(grid >= lowest - 1e-9)) - 1, 0)
    gain = f"the efficiency is {efficiency[chosen]:.0%}, against {efficiency[0]:.0%} at {highest:g}."
    advice = f"At {grid[chosen]:g} {gain}" if chosen else "That leaves no room for a lower one."
    return Recommendation(float(grid[chosen]), f"{seen} {advice}")


def _has_changed(fit: Fit, path: Monitoring, rows: Indices) -> Array:
    """Tell for each row whether the estimates have moved, or most of the clear outliers are absorbed."""
    ratios = path.distances[rows] / path.cutoffs
    clear = ratios[0] > _CLEARLY_OUT
    absorbed = 2 * (ratios[:, clear] <= 1).sum(axis=1) > clear.sum()
    shifts = [
        _shift(estimates[rows], table["se"].to_numpy())
        for estimates, table in ((path.fixed, fit.fixed), (path.components, fit.components))
    ]
    changed: Array = absorbed | (np.maximum(*shifts) > _SMALL_SHIFT)
    return changed


def _shift(estimates: Array, errors: Array) -> Array:
    shifts = (estimates - estimates[0]) / np.where(errors > 0, errors, np.inf)
    root_mean_square: Array = np.sqrt(np.mean(shifts**2, axis=1))
    return root_mean_square
