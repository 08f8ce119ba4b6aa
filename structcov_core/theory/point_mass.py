"""The S- and MM-estimates of the law (1 − ε)N(0, I) + εδₓ, for many shares ε and points x at once.

Symmetry about the line through x leaves three unknowns: the centre on that line, the variance along it, and
the variance across it. They are found by the reweighting that fits data, with integrals in place of sums.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import chdtri

from ..types import Array, Mask
from .constants import s_constants
from .losses import Loss

_REACH = 5.0  # standard deviations, beyond which the normal law is left out
_LEFT_OUT = 3e-7  # its probability beyond that
_ALONG, _ACROSS = leggauss(18), leggauss(16)
# Enough for a step to cross the flat stretch that is left where a local minimum has just vanished.
_MOST_STEPS = 60
_TOLERANCE = 2e-3  # of a step, as a multiple of ε, since a small share gives a bias of that order
_LARGEST_RESCALING = 0.7  # of the log variance in one step, which keeps Newton's method from overshooting


def _rule(unit: tuple[Array, Array], low: Array | float, high: Array) -> tuple[Array, Array]:
    """Return Gauss nodes and weights (m, nodes) for m intervals."""
    half = np.maximum(high - low, 1e-12)[:, None] / 2
    return np.reshape(low, (-1, 1)) + half * (1 + unit[0]), half * unit[1]


@lru_cache(maxsize=256)
def _chi(df: int) -> tuple[float, float, float]:
    """Return the range of the chi law, and the logarithm of its density's divisor."""
    low, high = np.sqrt(chdtri(df, [1 - _LEFT_OUT, _LEFT_OUT]))
    return low, high, (df / 2 - 1) * math.log(2) + math.lgamma(df / 2)


@dataclass(frozen=True)
class PointMass:
    """m such laws in dimension k. An estimate is an array (3, m): the centre and the two variances."""

    k: int
    share: Array  # (m,)
    distance: Array  # (m,) ‖x‖

    def s_estimate(self, loss: Loss, rejecting: Array) -> Array:
        """Return the smaller of two ellipsoids: one that takes x in, and the ball `rejecting` that does not."""
        halfway = np.array([self.distance / 2, 1 + self.distance**2 / 4, np.ones_like(self.distance)])
        if self.k == 1:
            halfway[2] = halfway[1]
        found = self._descend(halfway, loss, s_constants(loss, self.k).b0)
        better = self._inside(found, loss) & (self._log_size(found) < self._log_size(rejecting))
        return np.where(better, found, rejecting)

    def second_step(self, start: Array, loss: Loss) -> Array:
        """Return the MM-estimate: the minimum that a descent from `start` reaches, at the same determinant."""
        found = self._descend(start, loss, None)
        size = np.exp(self._log_size(start))
        return np.where(self._inside(found, loss), found, [0 * size, size, size])

    def _log_size(self, estimate: Array) -> Array:
        size: Array = (np.log(estimate[1]) + (self.k - 1) * np.log(estimate[2])) / self.k
        return size

    def _inside(self, estimate: Array, loss: Loss) -> Mask:
        inside: Mask = (self.distance - estimate[0]) ** 2 < loss.cutoff**2 * estimate[1]
        return inside

    def _descend(self, start: Array, loss: Loss, b0: float | None) -> Array:
        """Step until each estimate settles or lets go of x, after which it could only become a ball."""
        found, active = start.copy(), np.flatnonzero(self._inside(start, loss))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            laws, old = PointMass(self.k, self.share[active], self.distance[active]), found[:, active]
            found[:, active] = new = laws._step(old, loss, b0)
            change = np.abs(new[0] - old[0]) / np.sqrt(old[1]) + np.abs(np.log(new[1:] / old[1:])).sum(axis=0)
            active = active[(change > _TOLERANCE * laws.share) & laws._inside(new, loss)]
        return found

    def _clean_nodes(self, estimate: Array, cutoff: float) -> tuple[Array, Array, Array, Array]:
        """Return nodes and probabilities for the coordinate along the line, and the squared distance from it.

        They cover just the box around the ellipsoid, which near breakdown is a thin needle.
        """
        centre, (length, width) = estimate[0], cutoff * np.sqrt(estimate[1:])
        z, dz = _rule(_ALONG, np.clip(centre - length, -_REACH, _REACH), np.minimum(centre + length, _REACH))
        along = z, dz * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        if self.k == 1:
            return *along, np.zeros((len(z), 1)), np.ones((len(z), 1))
        low, high, divisor = _chi(self.k - 1)
        s, ds = _rule(_ACROSS, low, np.minimum(width, high))
        return *along, s * s, ds * np.exp((self.k - 2) * np.log(s) - s * s / 2 - divisor)

    def _step(self, estimate: Array, loss: Loss, b0: float | None) -> Array:
        """Reweight once. The size moves towards a mean loss of `b0`, or without one stays as it is."""
        k, (centre, along, across) = self.k, estimate
        z, z_mass, q, q_mass = self._clean_nodes(estimate, float(loss.cutoff))
        z, z_mass = z - centre[:, None], z_mass * (1 - self.share[:, None])
        square = (z * z / along[:, None])[:, :, None] + (q / across[:, None])[:, None, :]
        gap = self.distance - centre
        pull = self.share * loss.weight_of_square(gap * gap / along)

        sums = loss.weight_of_square(square) @ np.stack([q_mass, q_mass * q], axis=-1) * z_mass[:, :, None]
        total, sideways = sums.sum(axis=1).T + 1e-300
        total = total + pull
        shift = ((sums[:, :, 0] * z).sum(axis=1) + pull * gap) / total
        lengthways = (sums[:, :, 0] * z * z).sum(axis=1) + pull * gap * gap
        new_along = np.maximum(lengthways - total * shift**2, 1e-12 * lengthways + 1e-300)
        new = np.array([centre + shift, new_along, sideways / (k - 1) if k > 1 else new_along])
        if b0 is None:
            new[1:] *= np.exp(self._log_size(estimate) - self._log_size(new))
            return new

        # The loss is at its maximum outside the box, so only what it falls short of that is integrated.
        short = ((loss.maximum - loss.rho_of_square(square)) @ q_mass[:, :, None])[:, :, 0]
        at_x = self.share * (loss.maximum - loss.rho_of_square(gap * gap / along))
        excess = loss.maximum - (short * z_mass).sum(axis=1) - at_x - b0
        slope = lengthways / along + sideways / across
        new[1:] *= k / slope * np.exp(np.clip(2 * excess / slope, -_LARGEST_RESCALING, _LARGEST_RESCALING))
        return new
