"""The one descent loop: reweighted scoring steps for a batch of candidates, halved until they help."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..types import Array, Indices, Mask
from . import cone
from .batched import solve
from .criteria import Criterion
from .engines import Engine, Geometry

TOLERANCE = 1e-7
MAX_STEPS = 500
_PATIENT_AFTER = 25
_MEMORY = 5
_SINGULAR = 1e-14  # V's health, below which rounding decides
_COLLAPSED = 1e-11
_UNRESOLVED = 1e-24  # a standard deviation of 1e-12 times the responses


@dataclass
class Candidates:
    """Points (β, θ), a row each, with V at its scale and the step that each would take next."""

    point: Array  # (S, q + l)
    step: Array
    score: Array  # the direction of steepest descent, such that step · score = size²
    objective: Array  # (S,), infinite where V is not positive definite
    size: Array  # the step's length, in standard deviations of a measurement
    collapsed: Mask  # V is singular or zero, for all that can be told

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Candidates":
        return Candidates(*(values[rows] for values in vars(self).values()))

    def __setitem__(self, rows: Indices, other: "Candidates") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[rows] = new

    @classmethod
    def join(cls, parts: list["Candidates"]) -> "Candidates":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, fields))

    @property
    def converged(self) -> Mask:
        # Rounding in badly centred data can keep a step from getting as short as TOLERANCE.
        return (self.size < 1e-5) & ~self.collapsed


def design_scores(engine: Engine, geometry: Geometry, directions: Array, weights: Array) -> Array:
    """Return Σwᵢ (Xᵢb)ᵀVᵢ⁻¹LₐVᵢ⁻¹(Xᵢb) as (m, l), for each of the directions b (m, q) and one geometry.

    This is the rate at which bᵀ(ΣwᵢXᵢᵀVᵢ⁻¹Xᵢ)b falls as θₐ grows.
    """
    nothing = np.zeros((1, geometry.logdet.shape[1]))
    parts = (engine.residuals(geometry, directions[part], False) for part in engine.batches(len(directions)))
    return np.concatenate([engine.theta_score(geometry, part, weights[None], nothing) for part in parts])


def leverage(engine: Engine, geometry: Geometry, normal: Array, weights: Array) -> Array:
    """Return −∂log|A|/∂θ for one geometry, where A = `normal` is ΣwᵢXᵢᵀVᵢ⁻¹Xᵢ."""
    scale = 1 / np.sqrt(normal.diagonal())
    values, vectors = np.linalg.eigh(normal * np.outer(scale, scale))
    directions = (vectors * scale[:, None] / np.sqrt(np.maximum(values, 1e-15))).T
    total: Array = design_scores(engine, geometry, directions, weights).sum(axis=0)
    return total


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
    return Candidates.join([_assess(criterion, point[part], tolerance, patient) for part in parts])


def _assess(criterion: Criterion, point: Array, tolerance: float, patient: bool) -> Candidates:
    engine = criterion.engine
    q, structure = engine.design.q, engine.design.structure
    if criterion.confined:
        point = np.hstack([point[:, :q], cone.nearest(point[:, q:])])
    geometry = engine.geometry(point[:, q:])
    residuals = engine.residuals(geometry, point[:, :q])
    valid = (geometry.health > _SINGULAR) & (residuals.squares.max(axis=1) < 1e290)
    if not valid.all():
        nothing = np.zeros(len(point))
        found = Candidates(
            point.copy(), 0 * point, 0 * point, nothing + np.inf, nothing + np.inf, nothing > 0
        )
        if valid.any():
            found[np.flatnonzero(valid)] = _assess(criterion, point[valid], tolerance, patient)
        return found

    volume = criterion.volume(geometry.logdet)
    log_scale = np.maximum(criterion.log_scale(residuals.squares, volume, tolerance), -500)
    scale = np.exp(log_scale)[:, None]
    squares = residuals.squares / scale
    objective = criterion.objective(squares, volume + log_scale)
    first, second = criterion.weights(squares)

    # Dividing the weights by κ makes the step of θ leave the volume alone.
    same, second = first is second, second * criterion.count
    kappa = np.einsum("sn,sn->s", second, residuals.squares)[:, None]
    second *= (criterion.dimension - criterion.restricted * q) / np.maximum(kappa, 1e-300)
    first = second if same else first * (criterion.count / scale)
    third = criterion.block_weights[None]
    beta_score = engine.beta_score(residuals, first)
    theta_score = engine.theta_score(geometry, residuals, second, third)
    normal = engine.normal(geometry, first)
    if criterion.restricted:
        theta_score += leverage(engine, geometry, normal[0], first[0])
        objective = objective + np.linalg.slogdet(normal)[1] / criterion.dimension
    theta_step = engine.theta_step(geometry, theta_score, third, patient)
    if criterion.confined and cone.outside(target := geometry.theta + theta_step).any():
        rounds = 2 if tolerance > 1e-2 else 7
        theta_step = cone.nearest(target, engine.gram(geometry, third), rounds) - geometry.theta

    stretch = np.ones_like(point)
    stretch[:, q:] = np.where(structure.scales, scale, 1.0)
    step = np.concatenate([solve(normal, beta_score), theta_step], axis=1) * stretch
    score = np.concatenate([2 * beta_score, theta_score], axis=1) / (stretch * criterion.dimension)
    size = np.sqrt(np.abs(np.einsum("sp,sp->s", step, score)))
    collapsed = (geometry.health < _COLLAPSED) | (geometry.resolution * scale[:, 0] < _UNRESOLVED)
    objective = np.where(np.isfinite(objective) & ((size < np.inf) | collapsed), objective, np.inf)
    return Candidates(point * stretch, step, score, objective, size, collapsed)


class _Accelerator:
    """Anderson's method: the blend of the last few iterates whose step is shortest."""

    def __init__(self, candidates: Candidates) -> None:
        self._changes = np.zeros((len(candidates), 3, _MEMORY, candidates.point.shape[1]))
        self._turn = 0
        self.trust = np.zeros(len(candidates))  # the share of the way from the plain step to the blend

    def record(self, rows: Indices, before: Candidates, after: Candidates, accepted: Mask) -> None:
        # Far from a minimum the steps are not yet linear in the point.
        useful, trust = accepted & (before.size < 0.3), self.trust[rows]
        grown = np.where(trust > 0, np.minimum(2 * trust, 1.0), 1.0)
        self.trust[rows] = trust = np.where(useful, grown, np.where(trust > 0.1, trust / 4, 0.0) * ~accepted)
        step = after.step - before.step
        changes = np.array([after.point - before.point + step, step, after.score - before.score])
        self._changes[rows[useful], :, self._turn] = changes.swapaxes(0, 1)[useful]
        self._changes[rows[trust == 0]] = 0.0
        self._turn = (self._turn + 1) % _MEMORY

    def correction(self, rows: Indices, current: Candidates) -> Array:
        """Return what to add to the plain step."""
        targets, steps, scores = self._changes[rows].swapaxes(0, 1)
        products = steps @ scores.swapaxes(1, 2)
        overlap = steps @ current.score[:, :, None] + scores @ current.step[:, :, None]
        blend = solve(products + products.swapaxes(1, 2), overlap[:, :, 0])
        correction = (blend[:, None, :] @ targets)[:, 0]
        # A blend that leads uphill aims at a saddle, so the way is the opposite one.
        gain = np.einsum("sp,sp->s", correction, current.score) / current.size**2
        factor = np.where(gain > 1, 1.0, -1.0) * self.trust[rows] / np.maximum(np.abs(gain) / 50, 1.0)
        scaled: Array = correction * factor[:, None]
        return scaled


def descend(
    criterion: Criterion,
    candidates: Candidates,
    *,
    tolerance: float = TOLERANCE,
    steps: int = MAX_STEPS,
    race: bool = False,
    tick: Callable[[], None] | None = None,
) -> Candidates:
    """Move the candidates, in place, until their steps are shorter than `tolerance`.

    In a `race`, those that cannot catch up with the best are left where they are.
    """
    accelerator = _Accelerator(candidates)
    length, idle = np.ones(len(candidates)), np.zeros(len(candidates))
    balanced = criterion.engine.design.balanced
    for iteration in range(steps):
        objective, size = candidates.objective, candidates.size
        moving = (size > tolerance) & (objective < np.inf) & ~candidates.collapsed & (idle < 12)
        if race:
            # With missed occasions, a candidate on its way to a singular V must not set the pace.
            trusted = np.where(balanced | (size < 1e-3) & ~candidates.collapsed, objective, np.inf)
            leader = trusted.argmin()
            beaten = objective - trusted[leader] > 200 * size**2
            beaten[leader] = False
            moving &= ~beaten
        rows = np.flatnonzero(moving)
        if not len(rows):
            break
        if tick:
            tick()
        current, blended = candidates[rows], accelerator.trust[rows] > 0
        point = current.point + length[rows, None] * current.step
        if blended.any():
            point += accelerator.correction(rows, current)
        trial = assess(criterion, point, tolerance, iteration >= _PATIENT_AFTER)

        gain = current.objective - trial.objective
        if not criterion.has_objective:
            # The work done along the step, by the trapezoid rule, stands in for it.
            work = np.einsum("sp,sp->s", current.score + trial.score, trial.point - current.point) / 2
            gain = np.where(gain > -np.inf, work, gain)
        # Near the minimum the objective drowns in rounding before the step does.
        accepted = (gain > 0) | (gain > -1e-9) & (trial.size < current.size) & (current.size < 1e-4)
        candidates[rows[accepted]] = trial[accepted]
        accelerator.record(rows, current, trial, accepted)
        length[rows] = np.where(accepted | blended, 1.0, length[rows] / 2.5)
        idle[rows] = np.where(accepted, 0, idle[rows] + np.where(current.size < 1e-5, 4, 0.5))
    return candidates
