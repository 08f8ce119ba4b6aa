"""Anderson's method: in place of the plain step, the blend of the last few iterates whose step is shortest."""

import numpy as np

from ..types import Array, Indices, Mask
from .batched import solve
from .candidates import Candidates

_MEMORY = 5  # iterates; older ones come from too far away to help
_LINEAR_BELOW = 0.3  # a longer step is not yet a linear function of the point
_LEAST_TRUST = 0.1  # a blend that fails at less trust than this is given up, and its history forgotten
_DISTRUST = 4  # the factor by which a failed blend is shortened
_LONGEST = 50  # a blend goes at most this many plain steps along the gradient


class Accelerator:
    def __init__(self, candidates: Candidates) -> None:
        # For each candidate, the changes of the plain step's target, of that step and of the score.
        self._changes = np.zeros((len(candidates), 3, _MEMORY, candidates.point.shape[1]))
        self._turn = 0
        self.trust = np.zeros(len(candidates))  # the share of the way from the plain step to the blend

    def record(self, rows: Indices, before: Candidates, after: Candidates, accepted: Mask) -> None:
        useful, trust = accepted & (before.size < _LINEAR_BELOW), self.trust[rows]
        grown = np.where(trust > 0, np.minimum(2 * trust, 1.0), 1.0)
        shrunk = np.where(~accepted & (trust > _LEAST_TRUST), trust / _DISTRUST, 0.0)
        self.trust[rows] = trust = np.where(useful, grown, shrunk)
        step = after.step - before.step
        changes = np.array([after.point - before.point + step, step, after.score - before.score])
        self._changes[rows[useful], :, self._turn] = changes.swapaxes(0, 1)[useful]
        self._changes[rows[trust == 0]] = 0.0
        self._turn = (self._turn + 1) % _MEMORY

    def correction(self, rows: Indices, current: Candidates) -> Array:
        """Return what to add to the plain step."""
        targets, steps, scores = self._changes[rows].swapaxes(0, 1)
        products = steps @ scores.swapaxes(1, 2)
        overlap = steps @ current.score[:, :, None] + scores @ current.step[:, :, None]
        blend = solve(products + products.swapaxes(1, 2), overlap[:, :, 0])
        correction = (blend[:, None, :] @ targets)[:, 0]
        # A blend that leads uphill aims at a saddle, so the way is the opposite one.
        gain = np.einsum("sp,sp->s", correction, current.score) / current.size**2
        factor = np.where(gain > 1, 1.0, -1.0) * self.trust[rows] / np.maximum(np.abs(gain) / _LONGEST, 1.0)
        scaled: Array = correction * factor[:, None]
        return scaled
