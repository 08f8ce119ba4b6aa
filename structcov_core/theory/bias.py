"""Beyond the paper: the worst bias that a share of outliers, all at one point, can cause at the normal law."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..types import Array, Indices
from .constants import mean_loss, s_constants
from .losses import Loss
from .point_mass import PointMass
from .roots import falls_to
from .tradeoff import tradeoff

FARTHEST = 1e100  # if the worst point lies farther still, the bias counts as infinite
_ROUNDS = 8  # each narrows the search to a third, which leaves the worst distance within about 0.3%
_PROBES = np.array([-2, -1, 1, 2])


@dataclass(frozen=True)
class WorstBias:
    """By share of outliers. Each bias has its own worst point, whose distance from the true centre is given."""

    shares: Array
    location: Array  # the Mahalanobis distance of the estimated centre from the true one
    shape: Array  # the log of the ratio of the extreme eigenvalues of Σ⁻¹V; NaN at k = 1
    location_distance: Array
    shape_distance: Array
    location_slope: float  # at a share of 0: G₁
    shape_slope: float  # (k + 2)G₂


def worst_bias(
    k: int,
    shares: ArrayLike,
    *,
    estimator: str = "s",
    breakdown: float = 0.5,
    efficiency: float | None = None,
    loss: str = "biweight",
    rejection: float = 0.01,
) -> WorstBias:
    """Return the largest bias of an S- or MM-estimator's location and shape, over all places of the outliers.

    It is infinite from the breakdown point on. That of Gaussian ML is infinite at every share above 0.
    """
    point = tradeoff(
        k, estimator=estimator, breakdown=breakdown, efficiency=efficiency, loss=loss, rejection=rejection
    )
    shares = np.atleast_1d(np.asarray(shares, dtype=float))
    if shares.ndim > 1 or not np.all((shares >= 0) & (shares <= 1)):
        raise StructcovError("The shares of outliers must be a list of numbers from 0 to 1.", "shares")
    bounded = (shares > 0) & (shares < breakdown)
    share = shares[bounded]
    rejecting = _rejecting(point.k, point.scale_loss, share)

    def biases(which: Indices, distance: Array) -> Array:
        laws = PointMass(point.k, share[which], distance)
        found = laws.s_estimate(point.scale_loss, rejecting[:, which])
        if point.loss != point.scale_loss:
            found = laws.second_step(found, point.loss)
        return np.abs([found[0], np.log(found[1] / found[2])])

    results = np.tile(np.where(shares > 0, np.inf, 0.0), (2, 2, 1))
    results[:, :, bounded] = _largest(biases, len(share))
    if point.k == 1:
        results[:, 1] = np.nan
    (location, shape), (location_at, shape_at) = results
    return WorstBias(
        shares, location, shape, location_at, shape_at, point.g1, (k + 2) * (point.g2 or math.nan)
    )


def _rejecting(k: int, loss: Loss, shares: Array) -> Array:
    """Return the S-estimate when the outliers get no weight: a ball, swollen to make up for their loss."""

    def clean_loss(log_scale: Array) -> Array:
        wider = type(loss)(*(value * np.exp(log_scale) for value in vars(loss).values()))
        log_ratio: Array = np.log(mean_loss(wider, k) / wider.maximum)
        return log_ratio

    left = (s_constants(loss, k).b0 / loss.maximum - shares) / (1 - shares)
    variance = np.exp(2 * falls_to(clean_loss, np.log(np.maximum(left, 1e-12)), np.linspace(-0.5, 15, 32)))
    return np.array([0 * variance, variance, variance])


def _largest(biases: Callable[[Indices, Array], Array], count: int) -> tuple[Array, Array]:
    """Return both biases (2, count) at their worst, and the distances there.

    A bias rises with the distance and then falls, often at a cliff. The search runs over log log distance,
    because in many dimensions that cliff is astronomically far.
    """
    step = end = math.log1p(math.log1p(FARTHEST))
    best, worst = np.zeros((2, count)), np.zeros((2, count))
    target, which, _ = np.indices((2, count, len(_PROBES)))
    for _ in range(_ROUNDS if count else 0):
        step /= 3
        places = np.clip(best[:, :, None] + step * _PROBES, 0, end)
        # Both biases mostly ask for the same places, and each is fitted once.
        asked, back = np.unique(np.stack([which.ravel(), places.ravel()]), axis=1, return_inverse=True)
        found = biases(asked[0].astype(int), np.expm1(np.expm1(asked[1])))[target, back.reshape(target.shape)]
        top = np.take_along_axis(places, found.argmax(axis=2)[:, :, None], axis=2)[:, :, 0]
        best, worst = np.where(found.max(axis=2) > worst, top, best), np.maximum(found.max(axis=2), worst)
    beyond = best > end - 2 * step
    return np.where(beyond, np.inf, worst), np.where(beyond, np.inf, np.expm1(np.expm1(best)))
