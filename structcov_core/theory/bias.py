"""Beyond the paper: the worst bias that a share of outliers, all at one point, can cause at the normal law."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..types import Array, Indices
from .constants import mean_loss, s_constants
from .losses import Loss
from .point_mass import PointMass
from .roots import falls_to
from .tradeoff import Tradeoff, tradeoff

FARTHEST = 1e100  # if the worst point lies farther still, the bias counts as infinite
_NEAREST, _END = 0.1, math.log1p(math.log1p(FARTHEST))  # the range of the search, in log log distance
_ROUNDS = 8  # each narrows the search to a third, which leaves the worst distance within about 0.3%
_FLAT = 0.05  # if all probes come this near to the best, it is on a smooth top and within 0.1% of it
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
    results = np.tile(np.where(shares > 0, np.inf, 0.0), (2, 2, 1))
    results[:, :, bounded] = _largest(_Fits(point, shares[bounded]))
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


def _distance(place: Array) -> Array:
    """The search runs over log log distance, because in many dimensions the worst is astronomically far."""
    distance: Array = np.expm1(np.expm1(place))
    return distance


class _Fits:
    """The estimates at some shares, where each S-estimate starts from those already found around it."""

    def __init__(self, point: Tradeoff, shares: Array) -> None:
        self.point, self.shares = point, shares
        self.ball = _rejecting(point.k, point.scale_loss, shares)
        self.rejected_from = np.full(len(shares), np.inf)  # S rejects a point here, and so any farther one
        # Ellipsoids that take the point in, in units that follow its distance, with a guess at either end.
        self.keys = self._key(np.arange(len(shares))[:, None], np.array([0, _END])).ravel()
        self.known = np.ones((3, len(self.keys)))

    @staticmethod
    def _key(which: Indices, place: Array) -> Array:
        """Lay the places of all shares on one line, so that one interpolation serves them all."""
        return which * 2 * _END + place

    def _first_step(self, which: Indices, place: Array) -> Array:
        k, loss, distance = self.point.k, self.point.scale_loss, _distance(place)
        halfway = np.array([distance / 2, 1 + distance**2 / 4, np.ones_like(distance)])
        keys, order, ball = self._key(which, place), self.keys.argsort(), self.ball[:, which]
        start = halfway * [np.interp(keys, self.keys[order], row[order]) for row in self.known]
        # Near the pole the point lies at the very rim, and a start that missed it would count as rejecting it.
        start[1] = np.maximum(start[1], ((distance - start[0]) / (0.98 * loss.cutoff)) ** 2)
        found, taken = PointMass(k, self.shares[which], distance).first_step(
            start, loss, s_constants(loss, k).b0, ball
        )
        self.keys = np.append(self.keys, keys[taken])
        self.known = np.hstack([self.known, (found / halfway)[:, taken]])
        np.minimum.at(self.rejected_from, which[~taken], place[~taken])
        return np.where(taken, found, ball)

    def biases(self, which: Indices, place: Array) -> Array:
        """Return both biases (2, m) for the shares of these indices, with the outliers at these places."""
        found, near = self.ball[:, which], place < self.rejected_from[which]
        found[:, near] = self._first_step(which[near], place[near])
        if self.point.loss != self.point.scale_loss:
            laws = PointMass(self.point.k, self.shares[which], _distance(place))
            found = laws.second_step(found, self.point.loss)
        return np.abs([found[0], np.log(found[1] / found[2])])


def _largest(fits: _Fits) -> tuple[Array, Array]:
    """Return both biases (2, shares) at their worst, and the distances there.

    A bias rises with the distance and then falls, often at a cliff.
    """
    best, worst = np.zeros((2, 2, len(fits.shares)))
    target, which = np.indices(best[: fits.point.k].shape).reshape(2, -1)  # k = 1 has no shape
    for step in _END / 3.0 ** np.arange(1, _ROUNDS + 1):
        if not len(which):
            break
        places = np.clip(best[target, which, None] + step * _PROBES, _NEAREST, _END)
        # Both biases mostly ask for the same places, and each pair of share and place is fitted once.
        asked, back = np.unique(which[:, None] + 1j * places, return_inverse=True)
        found = fits.biases(asked.real.astype(int), asked.imag)[target[:, None], back.reshape(places.shape)]
        top, height = places[np.arange(len(which)), found.argmax(axis=1)], found.max(axis=1)
        best[target, which] = np.where(height > worst[target, which], top, best[target, which])
        worst[target, which] = np.maximum(height, worst[target, which])
        so_far = worst[target, which]
        on_top = (found.min(axis=1) > (1 - _FLAT) * so_far) & (found[:, -1] < so_far)
        target, which = target[~on_top], which[~on_top]
    beyond = best > _END * (1 - 2 / 3**_ROUNDS)
    return np.where(beyond, np.inf, worst), np.where(beyond, np.inf, _distance(best))
