"""What the limit theory says about one estimate: the covariance matrices of β and θ."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..estimation.batched import inverse
from ..estimation.engines import Geometry
from ..estimation.estimators import Estimate
from ..estimation.method import Method
from ..theory.constants import s_constants
from ..theory.laws import NORMAL
from ..theory.limit import limit_constants
from .limit_covariance import theta_covariance

# A rejected subject keeps this weight, so that a level that is wholly rejected has a huge variance and not none.
REJECTED_WEIGHT = 1e-6


@lru_cache(maxsize=4096)
def _constants(method: Method, size: int, fullest: int) -> tuple[float, float, float, float]:
    """Return α, λ, the S-estimator's λ and the share of normal data within the cut-off, for one size."""
    found = limit_constants(method.weights(size, fullest), size, method.law)
    if not method.high_breakdown:
        return found.alpha, found.lam, 1.0, 1.0
    rejected = float(NORMAL.tail(method.final_loss(size, fullest).cutoff, size))
    return found.alpha, found.lam, s_constants(method.scale_loss(size, fullest), size).lam, 1 - rejected


class Asymptotic:
    """Matrices are in the estimate's working units, and vectors are by the engine's slots.

    `beta_covariance` is the paper's, and `kept_covariance` is the same without the rejected subjects.
    """

    def __init__(self, estimate: Estimate) -> None:
        self.estimate, self.engine, self.criterion = estimate, estimate.engine, estimate.criterion()
        engine, criterion = self.engine, self.criterion
        # Methods that differ only in these share one entry in the caches.
        method = replace(estimate.method, seed=0, inference="model", confidence=Method.confidence)
        self.beta, self.squares = estimate.point[: engine.design.q], estimate.squares(self.geometry)
        weights, at_centre = criterion.weights(np.array([self.squares, 0 * self.squares]))[0]
        self.weights = weights / at_centre

        alpha, self.lam, self.lam_of_s, share_kept = (
            (1.0, 1.0, 1.0, 1.0)
            if method.classical
            else criterion.per_size(lambda size: _constants(method, size, criterion.fullest))
        )
        # A rejected subject says nothing about β, but clean data too lose a known share to the cut-off.
        self.counted = engine.count * np.where(self.weights > 0, 1 / share_kept, REJECTED_WEIGHT)
        self.slopes = alpha * self.counted  # of the estimating function of β, in expectation
        variances = self.lam * alpha**2
        factors = [alpha * engine.count, variances * engine.count, self.slopes, variances * self.counted]
        sums = [
            engine.normal(self.geometry, np.array(factors[part])) for part in engine.batches(len(factors))
        ]
        normal, meat, self.kept_normal, kept_meat = np.concatenate(sums)
        bread, self.kept_bread = inverse(normal), inverse(self.kept_normal)
        self.beta_covariance = bread @ meat @ bread
        self.kept_covariance = self.kept_bread @ kept_meat @ self.kept_bread
        self.theta_covariance = theta_covariance(engine, self.geometry, method)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the inverses of V out of a pickle: there may be one for each subject."""
        return {name: value for name, value in vars(self).items() if name != "geometry"}

    @cached_property
    def geometry(self) -> Geometry:
        return self.engine.geometry(self.estimate.point[None, self.engine.design.q :])
