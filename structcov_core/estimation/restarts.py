"""Further starts for a likelihood that may have several optima.

If each occasion has its own variance and the mean cannot fit them all, the likelihood can be served by fitting any
stretch of them closely and calling the others noisy. Each such stretch is an optimum of its own.
"""

import numpy as np

from ..models.design import Design
from ..types import Array
from .batched import solve
from .engines import Engine

_MISFIT = 3.0  # standard errors of an occasion's mean residual, which a mean that fits seldom shows
_ANCHORS = 6  # occasions, evenly spread, that are each tried as the one that is fitted closely
_NOISIER = 10.0  # times the anchor's standard deviation, at the occasion farthest from it
_CORRELATIONS = (0.0, 0.9)  # of neighbours. Near 1 the fit follows the changes, and near 0 the levels


def may_have_other_optima(design: Design, beta: Array) -> bool:
    if design.own_sites or not design.member.own_variances:
        return False
    residuals = design.residuals(beta)
    groups = (residuals, *(residuals[members] for members in design.groups))
    return any((each.sum(axis=0) ** 2 > _MISFIT**2 * (each**2).sum(axis=0)).any() for each in groups)


def other_starts(engine: Engine) -> Array:
    """Return points (S, q + l), each with the β that fits one stretch of the occasions, and its residuals' V."""
    design, structure = engine.design, engine.design.structure
    places, lags = np.arange(design.k), np.abs(np.subtract.outer(np.arange(design.k), np.arange(design.k)))
    distances = np.abs(places - np.unique(np.linspace(0, design.k - 1, _ANCHORS).round())[:, None])
    shapes = _NOISIER ** (distances / distances.max(axis=1, keepdims=True))
    tries = [(sds, rho**lags) for sds in (*shapes, np.ones(design.k)) for rho in _CORRELATIONS]

    def theta(sds: Array, correlation: Array) -> Array:
        own = (member.nearest(np.outer(sds, sds) * correlation) for _, _, member in structure.parts)
        return np.concatenate(list(own))

    geometry = engine.geometry(np.array([theta(*each) for each in tries]))
    weights = np.broadcast_to(engine.count, (len(tries), len(engine.count)))
    residuals = engine.residuals(geometry, np.zeros((len(tries), design.q)))
    betas = solve(engine.normal(geometry, weights), engine.beta_score(residuals, weights))
    counts, points = np.maximum(design.observed.sum(axis=0), 1), []
    for beta, (_, correlation) in zip(betas, tries, strict=True):
        sds = np.sqrt((design.residuals(beta) ** 2).sum(axis=0) / counts)
        points.append(np.append(beta, theta(np.where(sds > 0, sds, sds.max()), correlation)))
    return np.array(points)
