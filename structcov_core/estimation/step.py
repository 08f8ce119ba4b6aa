"""One step of the loop, in the paper's symbols.

With dᵢ² = rᵢᵀVᵢ⁻¹rᵢ, every estimator solves Σw₁(dᵢ)·XᵢᵀVᵢ⁻¹rᵢ = 0 for β, and for each component
Σ w₂(dᵢ)·rᵢᵀVᵢ⁻¹LₐVᵢ⁻¹rᵢ − w₃·tr Vᵢ⁻¹Lₐ = 0. Here w₁ is `beta_weights`, w₂ `theta_weights` and w₃ `volume_weights`.
"""

import numpy as np

from ..types import Array
from . import cone
from .batched import solve
from .candidates import TOLERANCE, Candidates
from .criteria import LOG_SCALE_LIMIT, Criterion
from .engines import Geometry, Residuals
from .leverage import leverage

_SINGULAR = 1e-14  # V's health, below which rounding decides
_COLLAPSED = 1e-11  # its health, below which a candidate is taken to be on its way to a singular V
_UNRESOLVED = 1e-24  # a standard deviation of 1e-12 times the responses
_FARTHEST = 1e290  # a squared distance that can still be summed


def assess(
    criterion: Criterion, point: Array, tolerance: float = TOLERANCE, patient: bool = False
) -> Candidates:
    """Give each V its scale, and return the objective and the next step."""
    # The restricted likelihood's extra term is itself a batch.
    parts = (
        [slice(row, row + 1) for row in range(len(point))]
        if criterion.restricted
        else criterion.engine.batches(len(point))
    )
    return Candidates.join([_assess_batch(criterion, point[part], tolerance, patient) for part in parts])


def _assess_batch(criterion: Criterion, point: Array, tolerance: float, patient: bool) -> Candidates:
    """Measure the distances, and go on with the points whose V is positive definite."""
    engine, q = criterion.engine, criterion.engine.design.q
    if criterion.confined:
        point = np.hstack([point[:, :q], cone.clipped(engine.design.structure, point[:, q:])])
    geometry = engine.geometry(point[:, q:])
    residuals = engine.residuals(geometry, point[:, :q])
    valid = (geometry.health > _SINGULAR) & (residuals.squares.max(axis=1) < _FARTHEST)
    if valid.all():
        return _step(criterion, point, geometry, residuals, tolerance, patient)
    found = Candidates.invalid(point)
    if valid.any():
        found[np.flatnonzero(valid)] = _assess_batch(criterion, point[valid], tolerance, patient)
    return found


def _step(
    criterion: Criterion,
    point: Array,
    geometry: Geometry,
    residuals: Residuals,
    tolerance: float,
    patient: bool,
) -> Candidates:
    """Rescale V, weigh the subjects, and solve for the changes of β and θ."""
    engine = criterion.engine
    scale, objective = _rescale(criterion, geometry, residuals, tolerance)
    beta_weights, theta_weights = _weigh(criterion, residuals, scale)
    volume_weights = criterion.block_weights[None]

    normal, beta_score = engine.normal(geometry, beta_weights), engine.beta_score(residuals, beta_weights)
    theta_score = engine.theta_score(geometry, residuals, theta_weights, volume_weights)
    if criterion.restricted:
        theta_score += leverage(engine, geometry, normal[0], beta_weights[0])
        objective = objective + np.linalg.slogdet(normal)[1] / criterion.dimension
    theta_step = _theta_step(criterion, geometry, theta_score, tolerance, patient)

    # All this was computed at the V that came in, and is now stretched to its new scale.
    stretch = np.ones(point.shape)
    stretch[:, engine.design.q :] = np.where(
        engine.design.structure.scales, criterion.by_component(scale), 1.0
    )
    step = np.concatenate([solve(normal, beta_score), theta_step], axis=1) * stretch
    score = np.concatenate([2 * beta_score, theta_score], axis=1) / (stretch * criterion.dimension)
    size = np.sqrt(np.abs(np.einsum("sp,sp->s", step, score)))
    collapsed = (geometry.health < _COLLAPSED) | ((geometry.resolution * scale).min(axis=1) < _UNRESOLVED)
    objective = np.where(np.isfinite(objective) & ((size < np.inf) | collapsed), objective, np.inf)
    return Candidates(point * stretch, step, score, objective, size, collapsed)


def _rescale(
    criterion: Criterion, geometry: Geometry, residuals: Residuals, tolerance: float
) -> tuple[Array, Array]:
    """Return the factor (S, pools) by which the estimator's rule multiplies V, and the objective there."""
    volume = criterion.volume(geometry.logdet)
    log_scale = np.maximum(criterion.log_scale(residuals.squares, volume, tolerance), -LOG_SCALE_LIMIT)
    scale = np.exp(log_scale)
    return scale, criterion.objective(residuals.squares, scale, volume + log_scale)


def _weigh(criterion: Criterion, residuals: Residuals, scale: Array) -> tuple[Array, Array]:
    """Return w₁ and w₂ at the rescaled V, each divided by the scale so that it goes with the V that came in."""
    slot_scale = criterion.by_slot(scale)
    beta_weights, theta_weights = criterion.weights(residuals.squares / slot_scale)
    # With Σw₂d² = Σw₃k, the step of θ leaves the volume alone.
    pull = np.maximum((theta_weights * residuals.squares) @ criterion.members, 1e-300)
    theta_weights = theta_weights * criterion.count * criterion.by_slot(criterion.degrees / pull)
    return theta_weights if criterion.one_weight else beta_weights * (
        criterion.count / slot_scale
    ), theta_weights


def _theta_step(
    criterion: Criterion, geometry: Geometry, score: Array, tolerance: float, patient: bool
) -> Array:
    """Return Fisher's scoring step, or the best one that stays in the cone."""
    engine, volume_weights = criterion.engine, criterion.block_weights[None]
    if not criterion.confined:
        return engine.theta_step(geometry, score, volume_weights, patient)
    structure, theta, gram = engine.design.structure, geometry.theta, engine.gram(geometry, volume_weights)
    step = solve(gram, score)
    if cone.outside(structure, theta + step).any():
        return cone.nearest(structure, theta, theta + step, gram, tolerance) - theta
    return step
