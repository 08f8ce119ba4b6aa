"""What it costs the intervals for β that θ is estimated too."""

import numpy as np

from ..estimation.batched import inverse, solve
from ..estimation.criteria import Criterion
from ..estimation.engines import Engine, Geometry
from ..estimation.leverage import leverage
from ..types import Array

# Array elements that a finite difference in θ may touch. Data too large for that do not need the refinement.
_WORK = 3e8


def _steps(covariance: Array) -> Array:
    """Return uncorrelated changes of θ, each of one standard error, as rows."""
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    steps: Array = (vectors * np.sqrt(np.abs(values))).T * scale
    return steps


def shortfall(engine: Engine, geometry: Geometry, normal: Array, counted: Array, weights: Array) -> Array:
    """Return by how much fitting β shrinks θ: what REML restores to ML, here with `weights` λ times as large."""
    gram = engine.gram(geometry, engine.by_block(counted)[None])[0]
    return inverse(gram) @ leverage(engine, geometry, normal, weights)


def weighting_cost(
    engine: Engine, geometry: Geometry, bread: Array, weights: Array, covariance: Array
) -> Array:
    """Return Kenward and Roger's 2Λ, as the curvature in θ of `bread` = (ΣwᵢXᵢᵀVᵢ⁻¹Xᵢ)⁻¹."""
    if 2 * len(covariance) * engine.elements > _WORK:
        return np.zeros_like(bread)
    steps, scale = 1e-2 * _steps(covariance), np.sqrt(bread.diagonal())
    thetas, outer = geometry.theta + np.vstack([steps, -steps]), np.outer(scale, scale)
    total = len(thetas) * bread
    for part in engine.batches(len(thetas)):
        with np.errstate(all="ignore"):
            normals = engine.normal(engine.geometry(thetas[part]), weights[None])
        total -= np.linalg.inv(normals * outer).sum(axis=0) * outer
    return total / 1e-4 if np.isfinite(total).all() else np.zeros_like(bread)


def observed_covariance(criterion: Criterion, point: Array, expected: Array) -> Array:
    """Return the inverse of the observed information on θ under ML or REML, or else the `expected` one."""
    engine, q, count = criterion.engine, criterion.engine.design.q, len(expected)
    if 2 * count * engine.elements * (1 + q * criterion.restricted) > _WORK or count > 250:
        return expected
    steps = _steps(expected)
    with np.errstate(all="ignore"):
        ahead, behind = (
            np.array([_profile_score(criterion, point[:q], point[q:] + length * step) for step in steps])
            for length in (1e-3, -1e-3)
        )
    information = (behind - ahead) @ steps.T / 2e-3
    information = (information + information.T) / 2
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-3:
        return expected
    observed: Array = steps.T @ np.linalg.solve(information, steps)
    return observed


def _profile_score(criterion: Criterion, beta: Array, theta: Array) -> Array:
    """Return the gradient in θ of the Gaussian log-likelihood, maximised over β."""
    engine, count = criterion.engine, criterion.count[None]
    geometry = engine.geometry(theta[None])
    normal = engine.normal(geometry, count)
    beta = beta + solve(normal, engine.beta_score(engine.residuals(geometry, beta[None]), count))
    residuals = engine.residuals(geometry, beta)
    score: Array = engine.theta_score(geometry, residuals, count, criterion.block_weights[None])[0]
    return (score + leverage(engine, geometry, normal[0], count[0]) if criterion.restricted else score) / 2
