"""The S- and MM-estimates of the law (1 − ε)N(0, I) + εδₓ, for many shares ε and points x at once.

Symmetry about the line through x leaves three unknowns: the centre on that line, the variance along it, and
the variance across it. Newton's method finds them, from integrals in two dimensions.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import chdtri

from ..types import Array, Mask
from .losses import Loss

_REACH = 5.0  # standard deviations, beyond which the normal law is left out
_LEFT_OUT = 3e-7  # its probability beyond that
_ALONG, _ACROSS = leggauss(18), leggauss(16)
_MOST_STEPS = 60
_TOLERANCE = (
    0.02  # of a step, as a multiple of √ε. It leaves an error of its square, and a bias is of order ε.
)
_LONGEST_STEP = 0.7  # which keeps a descent from jumping over a minimum
_LEAST_CURVATURE = 0.05  # as a share of what reweighting assumes. Below it, a step might go uphill.


def _rule(unit: tuple[Array, Array], low: Array | float, high: Array) -> tuple[Array, Array]:
    """Return Gauss nodes and weights (m, nodes) for m intervals."""
    half = np.maximum(high - low, 1e-12)[:, None] / 2
    return np.reshape(low, (-1, 1)) + half * (1 + unit[0]), half * unit[1]


@lru_cache(maxsize=256)
def _chi(df: int) -> tuple[float, float, float]:
    """Return the range of the chi law, and the logarithm of its density's divisor."""
    low, high = np.sqrt(chdtri(df, [1 - _LEFT_OUT, _LEFT_OUT]))
    return low, high, (df / 2 - 1) * math.log(2) + math.lgamma(df / 2)


def _downhill(gradient: Array, hessian: Array) -> Array:
    """Return Newton's step (2, m), with the curvature raised where it is too slight."""
    (a, b), (_, c) = hessian
    lift = np.maximum(_LEAST_CURVATURE - (a + c) / 2 + np.hypot((a - c) / 2, b), 0)
    a, c = a + lift, c + lift
    step: Array = np.array([b * gradient[1] - c * gradient[0], b * gradient[0] - a * gradient[1]])
    step /= a * c - b * b
    return step


@dataclass(frozen=True)
class PointMass:
    """m such laws in dimension k. An estimate is an array (3, m): the centre and the two variances."""

    k: int
    share: Array  # (m,)
    distance: Array  # (m,) ‖x‖

    def first_step(self, start: Array, loss: Loss, b0: float, ball: Array) -> tuple[Array, Mask]:
        """Return the ellipsoid that takes x in, and whether it is the S-estimate: smaller than the `ball`."""
        found = self._descend(start, loss, b0)
        return found, self._inside(found, loss) & (self._log_size(found) < self._log_size(ball))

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
        stride, last = np.ones(len(self.share)), np.zeros_like(start)
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            laws = PointMass(self.k, self.share[active], self.distance[active])
            old, before = found[:, active], last[:, active]
            step = laws._step(old, loss, b0)
            # A weight that drops steeply makes the steps swing to and fro, unless they are shortened.
            stride[active[(step * before).sum(axis=0) < -0.7 * (before**2).sum(axis=0)]] /= 2
            shift, stretch, growth = last[:, active] = step = step * stride[active]
            across = np.exp(growth - stretch / self.k)
            new = np.array(
                [old[0] + shift * np.sqrt(old[1]), old[1] * across * np.exp(stretch), old[2] * across]
            )
            found[:, active] = new
            moving = np.abs(step).sum(axis=0) > _TOLERANCE * np.sqrt(laws.share)
            # A single step may overshoot x, which the next takes in again.
            active = active[moving & (laws._inside(new, loss) | laws._inside(old, loss))]
        return found

    def _nodes(self, estimate: Array, cutoff: float) -> tuple[Array, Array, Array, Array]:
        """Return y, the coordinate along the line, and r, the squared distance from it, each with probabilities.

        Both are in the estimate's own units, and the last y is that of x. They cover just the box around the
        ellipsoid, which near breakdown is a thin needle.
        """
        centre, (length, width) = estimate[0], np.sqrt(estimate[1:])
        near, far = np.minimum([centre - cutoff * length, centre + cutoff * length], _REACH)
        z, dz = _rule(_ALONG, np.maximum(near, -_REACH), far)
        clean = dz * np.exp(-z * z / 2) * (1 - self.share[:, None]) / math.sqrt(2 * math.pi)
        y = (np.column_stack([z, self.distance]) - centre[:, None]) / length[:, None]
        along = y, np.column_stack([clean, self.share])
        if self.k == 1:
            return *along, np.zeros((len(z), 1)), np.ones((len(z), 1))
        low, high, divisor = _chi(self.k - 1)
        s, ds = _rule(_ACROSS, low, np.minimum(cutoff * width, high))
        return *along, (s / width[:, None]) ** 2, ds * np.exp((self.k - 2) * np.log(s) - s * s / 2 - divisor)

    def _moments(self, estimate: Array, loss: Loss, b0: float | None) -> tuple[Array | None, Array, Array]:
        """Return the mean loss less any `b0`, and E[f yⁱ rʲ] (5, 3, m) for f the weight and its slope in y² + r."""
        y, y_mass, r, r_mass = self._nodes(estimate, float(loss.cutoff))
        # Nearly all the work is on this grid, where single precision is twice as quick and good enough.
        square = (y * y).astype(np.float32)[:, :, None] + r.astype(np.float32)[:, None, :]
        square[:, -1] = y[:, -1:] ** 2
        ys = np.stack(list(accumulate([y_mass, y, y, y, y], np.multiply)), axis=1)
        rs = np.stack([r_mass, r_mass * r, r_mass * r * r], axis=2, dtype=np.float32)

        def moments(values: Array) -> Array:
            sums = values @ rs
            sums[:, -1] = values[:, -1, :1] * [1, 0, 0]  # x lies on the line, so its r is 0
            table: Array = (ys @ sums).transpose(1, 2, 0)
            return table

        nudge = 1e-3 * loss.cutoff**2
        weight, nudged = (moments(loss.weight_of_square(each)) for each in (square, square + nudge))
        # The loss is at its maximum outside the box, so only what it falls short of that is integrated.
        excess = (
            None
            if b0 is None
            else loss.maximum - b0 - moments(loss.maximum - loss.rho_of_square(square))[0, 0]
        )
        return excess, weight, (nudged - weight) / nudge

    def _step(self, estimate: Array, loss: Loss, b0: float | None) -> Array:
        """Return the changes (3, m) of the centre in y, of the log ratio of the variances, and of the log size.

        The size moves towards a mean loss of `b0`, or without one stays as it is.
        """
        k, (excess, w, v) = self.k, self._moments(estimate, loss, b0)
        # Derivatives of twice the mean loss, in the centre and the two log variances, and then in our three.
        gradient = -np.array([2 * w[1, 0], w[2, 0], w[0, 1]])
        hessian = np.array(
            [
                [2 * w[0, 0] + 4 * v[2, 0], 2 * (w[1, 0] + v[3, 0]), 2 * v[1, 1]],
                [2 * (w[1, 0] + v[3, 0]), w[2, 0] + v[4, 0], v[2, 1]],
                [2 * v[1, 1], v[2, 1], w[0, 1] + v[0, 2]],
            ]
        )
        basis = np.array([[1, 0, 0], [0, 1 - 1 / k, -1 / k], [0, 1, 1]])
        gradient, hessian = basis @ gradient, basis @ (basis @ hessian).transpose(1, 0, 2)

        def growth(fall: Array | float) -> Array:
            """Return the change of the log size, if the other two changes add `fall` to twice the mean loss."""
            if excess is None:
                return np.zeros(len(self.share))
            step: Array = np.clip(-(2 * excess + fall) / gradient[2], -_LONGEST_STEP, _LONGEST_STEP)
            return step

        # In these units plain reweighting would take the curvature to be 1.
        unit = np.sqrt(np.array([2 * w[0, 0], (1 - 1 / k) ** 2 * w[2, 0] + w[0, 1] / k**2]) + 1e-300)
        slope = gradient[:2] + growth(0) * hessian[:2, 2]
        move = _downhill(slope / unit, hessian[:2, :2] / unit / unit[:, None]) / unit
        move /= np.maximum(np.hypot(2 * move[0], move[1]) / _LONGEST_STEP, 1)
        return np.array([*move, growth((gradient[:2] * move).sum(axis=0) / 2)])
