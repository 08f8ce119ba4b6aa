"""The maximum by quasi-Newton steps in a root of each block of G, for the fits on which scoring is slow.

Those have few levels and a singular G. The singular matrices form a curved surface, along which scoring creeps, while
in G = RRᵀ there is no constraint at all.
"""

import numpy as np

from ...types import Array
from ..descent import Tick
from .likelihood import Likelihood

# The start gains this share of the variance of a level's mean, since a zero column of R would never move.
_OFF_THE_EDGE = 0.3
_LEVEL, _NEARLY_LEVEL = 1e-6, 2e-3  # slopes of the deviance per standard error: sought, and accepted


def by_roots(start: Likelihood, tick: Tick | None) -> tuple[Likelihood, bool]:
    """Return the better of the `start` and the maximum near it, and whether one was found."""
    from scipy.optimize import minimize  # it is slow to import, and seldom needed

    equations, restricted, blocks = start.equations, start.restricted, start.rows.structure.blocks
    counts = {a: each.count for each in start.rows.factors for a in each.components.tolist()}
    units, first = [], []
    for block in blocks:
        # In these units a step of one changes the block by about a standard error.
        even = start.even_steps[block.diagonal()].sum(axis=0)[block]
        units.append(np.linalg.cholesky(even / (2 * counts[block[0, 0]])))
        root = np.linalg.cholesky(start.factored.ratios[block] + _OFF_THE_EDGE * even)
        first.append(np.linalg.solve(units[-1], root).ravel())
    ends = np.cumsum([block.size for block in blocks])[:-1]

    def roots_at(point: Array) -> list[Array]:
        return [
            unit @ each.reshape(unit.shape) for unit, each in zip(units, np.split(point, ends), strict=True)
        ]

    def likelihood_at(point: Array) -> Likelihood:
        ratios = np.ones(len(start.theta))
        for block, root in zip(blocks, roots_at(point), strict=True):
            ratios[block] = root @ root.T
        return Likelihood(equations, ratios, restricted)

    def deviance_at(point: Array) -> tuple[float, Array]:
        if tick:
            tick()
        here = likelihood_at(point)
        slopes = -2 * here.score * here.variance
        parts = zip(blocks, units, roots_at(point), strict=True)
        by_root = [unit.T @ (slopes[block] * (1 + np.eye(len(block)))) @ root for block, unit, root in parts]
        return here.deviance - start.deviance, np.concatenate([each.ravel() for each in by_root])

    found = minimize(deviance_at, np.concatenate(first), jac=True, method="BFGS", options={"gtol": _LEVEL})
    level = bool(np.abs(found.jac).max() < _NEARLY_LEVEL)
    return (likelihood_at(found.x), level) if found.fun < _NEARLY_LEVEL**2 else (start, level)
