"""A rough, outlier-resistant first guess, from which every estimator sets out."""

from dataclasses import dataclass

import numpy as np

from ..models.design import Design
from ..types import Array, Mask
from .batched import solve
from .engines import Engine

_ROUNDS = 3  # of reweighting; the search does the rest
_SAMPLED = 500  # subjects are enough for the medians
_TIED = 1e-6  # a residual below this share of the spread is a tie, and must not set the scale
_ROUNDING = 1e-13  # of a response: likewise, before there is a spread
_SD_PER_MEDIAN = 1.5  # of the size of a normal residual
_FARTHEST = 1e145  # a weight whose square does not underflow


@dataclass(frozen=True)
class Pilot:
    beta: Array
    theta: Array  # of a V that is as near to diagonal as the structure allows
    spread: Array  # the typical size of a residual: (k,), or (1,) without common occasions
    remoteness: Array  # (n,) each subject's mean squared residual, in that metric


def _medians(values: Array, used: Mask) -> Array:
    """Return the median of each column's `used` entries, and zero where there are none."""
    counts = used.sum(axis=0)
    ordered = np.sort(np.where(used, values, np.inf), axis=0)
    medians: Array = np.where(
        counts > 0, ordered[np.maximum(counts - 1, 0) // 2, np.arange(len(counts))], 0.0
    )
    return medians


def _spread(residuals: Array, floor: Array, otherwise: float | Array) -> Array:
    sizes = np.abs(residuals)
    spread = _SD_PER_MEDIAN * _medians(sizes, sizes > floor)
    known = spread > 0
    return np.where(known, spread, np.sort(spread[known])[known.sum() // 2] if known.any() else otherwise)


def _sampled(design: Design) -> slice:
    return slice(None, None, 1 + design.n // _SAMPLED | 1)  # an odd stride, since groups often alternate


def pilot(engine: Engine) -> Pilot:
    """Reweight the subjects by their distance in a diagonal metric."""
    design, some = engine.design, _sampled(engine.design)
    columns = -1, 1 if design.own_sites else design.k
    centre = _medians(design.y[some].reshape(columns), design.observed[some].reshape(columns))
    centred = (design.y - centre) * design.observed
    spread = _spread(centred[some].reshape(columns), _ROUNDING * np.abs(centre), 1.0)
    beta, remoteness = _reweighted_fit(engine, centred / spread, design.structure.start(spread))
    spread = _spread(design.residuals(beta)[some].reshape(columns), _TIED * spread, spread)
    return Pilot(beta, design.structure.start(spread), spread, remoteness)


def _reweighted_fit(engine: Engine, standardised: Array, theta: Array) -> tuple[Array, Array]:
    """Return β and each subject's remoteness, starting from the residuals (n, k) about the medians."""
    design, geometry = engine.design, engine.geometry(theta[None])
    squares = np.einsum("nk,nk->n", standardised, standardised)[None, engine.subjects]
    sizes, beta = design.sizes[engine.subjects], np.zeros((1, design.q))
    for round_ in range(_ROUNDS):
        residuals = engine.residuals(geometry, beta)
        remoteness = (residuals.squares if round_ else squares) / sizes
        ordered = np.sort(remoteness[0, _sampled(design)])
        near = ordered[len(ordered) // 3] + _TIED**2  # clean, even if half of the subjects are not
        weights = engine.tempered / (1 + np.minimum(remoteness / near, _FARTHEST))
        beta = beta + solve(engine.normal(geometry, weights), engine.beta_score(residuals, weights))
    return beta[0], engine.by_subject(remoteness[0])
