"""The power of a trial's test, from the limit theory and its first corrections for a small sample."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import nctdtr, stdtrit

from ..estimation import Method
from ..estimation.high_breakdown import S
from ..theory.limit import LimitConstants, limit_constants
from ..types import Array
from .trial import Trial

# In a small study a robust test acts as if the variance were larger. These are the rates, on the log scale, per unit
# of crowding, of crowding over the degrees of freedom, of weighting, and per mean of an arm. They were fitted to
# simulations of 11 designs of 15 to 30 subjects an arm; see docs/planning.md. REML needs no such correction.
_S_RATES, _MM_RATES = (6, 80, 1, 0.3), (0, 0, 4.5, 0.25)
_SANDWICH_COST = 1  # subject, in the same simulations


@dataclass(frozen=True)
class Precision:
    """How well a trial knows its target. Each figure is for one subject, and falls as 1/n."""

    trial: Trial
    method: Method
    variance: float  # of an arm's estimate: cᵀA⁻¹BA⁻¹c
    wobble: float  # the variance of the log of its estimated variance, which is 2/df
    shortfall: float  # the share of the degrees of freedom that fitting the means takes up
    weighting: (
        float  # the share by which the variance grows since the occasions are weighed by an estimated V
    )
    crowding: float  # as in inference/small_sample.py; zero for REML

    @classmethod
    def of(cls, trial: Trial, method: Method) -> "Precision":
        x, structure, k = trial.x, trial.structure, trial.k
        row, jacobian = trial.weights @ x, structure.jacobian(structure.nearest(trial.covariance))
        sizes, precisions = list(trial.precisions), np.array(list(trial.precisions.values()))
        shares, constants = trial.stopping[sizes], [_constants(method, size, k) for size in sizes]
        alpha, lam = np.array([(each.alpha, each.lam) for each in constants]).T
        normals = x.T @ precisions @ x
        direction = np.linalg.solve(np.tensordot(shares * alpha, normals, 1), row)
        variance = direction @ np.tensordot(shares * lam * alpha**2, normals, 1) @ direction

        # The corrections are those of Gaussian likelihood, with the estimator's own variance of θ.
        bread = np.linalg.inv(np.tensordot(shares, normals, 1))
        information, bends, slopes = _derivatives(x, x @ bread @ row, jacobian, shares, precisions)
        theta_covariance, classical = np.linalg.inv(information), row @ bread @ row
        pulls = slopes @ bread @ row
        log_slopes = pulls @ bread @ row / classical
        absorbed = np.einsum(
            "pq,aqp->a", bread, slopes
        )  # the two arms double it, and the information halves it
        weighting = np.sum(theta_covariance * (bends - pulls @ bread @ pulls.T)) / classical

        sigma1, sigma2 = shares @ [(each.sigma1, each.sigma2) for each in constants] / shares.sum()
        measurements = shares * sizes
        first_step = replace(method, estimator=S.name) if method.high_breakdown else method
        excesses = np.array([lam, [_constants(first_step, size, k).lam for size in sizes]]) - 1
        loss = np.sqrt(np.abs(np.prod(excesses @ measurements))) / measurements.sum()
        counted = k * trial.retained[-1] if structure.own_variances else measurements.sum()
        return cls(
            trial,
            method,
            variance=variance,
            wobble=sigma1 * log_slopes @ theta_covariance @ log_slopes + sigma2 / shares.sum(),
            shortfall=log_slopes @ theta_covariance @ absorbed * variance / classical,
            weighting=weighting,
            crowding=loss * (len(jacobian) - 1) / counted,
        )

    @property
    def least(self) -> int:
        """The smallest first arm for which the model can be expected to be fitted."""
        trial = self.trial
        needed = (len(trial.x.T) + 2) / (1 - self.method.breakdown * self.method.high_breakdown)
        per_arm = max(needed / (1 + trial.ratio), 2 / min(trial.ratio, 1))
        return math.ceil(round(per_arm / (1.0 if trial.target == "clusters" else trial.retained[-1]), 9))

    def power(self, per_arm: int, difference: float, alpha: float) -> float:
        """Return the chance that the two-sided test rejects."""
        first, second = self.trial.arms(per_arm)
        n = float(first + second)
        if self.method.sandwiched:
            # It takes each arm's variance from that arm alone, so unequal arms count for less, as in Welch's test.
            n = (1 / first + 1 / second) ** 2 / (first**-3.0 + second**-3.0)
        df = max(2 * (n - self.shortfall) / self.wobble, 1)
        lost = float(_SANDWICH_COST * self.method.sandwiched)
        if self.method.high_breakdown:
            rates = _MM_RATES if self.method.tuned.two_steps else _S_RATES
            lost += np.dot(rates, [self.crowding, self.crowding / df, self.weighting, len(self.trial.x.T)])
        shift = abs(difference) / np.sqrt(self.variance * np.exp(lost / n) * (1 / first + 1 / second))
        critical = stdtrit(df, 1 - alpha / 2)
        # Far out in a tail, where the chance is all but zero, scipy may give NaN.
        return float(np.nansum([1, -nctdtr(df, shift, critical), nctdtr(df, shift, -critical)]))


def _derivatives(
    x: Array, direction: Array, jacobian: Array, shares: Array, precisions: Array
) -> tuple[Array, Array, Array]:
    """Return the information on θ (l, l), and Kenward and Roger's Q along `direction` (l, l) and −P (l, q, q)."""
    count = len(jacobian)
    information, bends, slopes = np.zeros((count, count)), np.zeros((count, count)), 0.0
    for share, precision in zip(shares, precisions, strict=True):
        relative, pulled = precision @ jacobian, jacobian @ (precision @ direction)
        information += share / 2 * relative.reshape(count, -1) @ relative.mT.reshape(count, -1).T
        bends += share * pulled @ precision @ pulled.T
        slopes += share * x.T @ relative @ (precision @ x)
    return information, bends, np.asarray(slopes)


@lru_cache(maxsize=1024)
def _constants(method: Method, size: int, fullest: int) -> LimitConstants:
    return limit_constants(method.weights(size, fullest), size)
