"""The fast and robust bootstrap of Salibián-Barrera, Van Aelst and Willems (2006), over subjects.

The estimate is a fixed point of one reweighting step g. Each resample takes that step once, with the weights
of the full sample, so an outlier stays rejected however often it is drawn. (I − ∇g)⁻¹ then supplies what
iterating would have added.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.batched import inverse, solve
from ..estimation.criteria import Bounded, MMCriterion, SCriterion
from ..estimation.estimators import Estimate
from ..models.study import Study
from ..options import checked
from ..types import Array, Indices, Progress, share_of
from .components import shifted
from .questions import Asked
from .uncertainty import SubjectUncertainty

MIN_REPLICATES, MAX_REPLICATES = 99, 20_000
_NUDGE = 1e-5  # standard errors: a central difference is then exact to about 1e-10


def _step(criterion: Bounded, point: Array, counts: Array, s_theta: Array | None = None) -> Array:
    """Return g(point) for one point and rows of counts. The MM step needs the S-estimate's `s_theta`."""
    engine, q = criterion.engine, criterion.engine.design.q
    geometry = engine.geometry(point[None, q:])
    residuals = engine.residuals(geometry, point[None, :q])
    blocks = engine.by_block(criterion.volume_weights * counts)
    dimensions = (criterion.volume_weights * criterion.sizes * counts) @ criterion.members
    weights = criterion.weights(residuals.squares)[0] * counts
    pull = np.maximum((weights * residuals.squares) @ criterion.members, 1e-300)
    theta_weights = weights * criterion.by_slot(dimensions / pull)
    beta_weights = theta_weights if criterion.one_weight else weights
    beta = point[:q] + solve(
        engine.normal(geometry, beta_weights), engine.beta_score(residuals, beta_weights)
    )

    # One information matrix for all resamples keeps g linear in the counts.
    score = engine.theta_score(geometry, residuals, theta_weights, blocks)
    theta = point[q:] + score @ inverse(engine.gram(geometry, criterion.block_weights[None])[0])
    if s_theta is None:
        losses = (counts * criterion.loss.rho_of_square(residuals.squares)) @ criterion.members
        growth = losses / ((counts * criterion.b0) @ criterion.members) - 1
    else:
        gaps = blocks * (engine.geometry(s_theta[None]).logdet - geometry.logdet)
        growth = gaps @ (criterion.pool_weights > 0) / dimensions
    return np.hstack(
        [beta, theta + criterion.by_component(growth) * engine.design.structure.radial(point[q:])]
    )


class _FixedPoint:
    """g for an S-estimate, or for the S- and MM-estimates side by side."""

    def __init__(self, estimate: Estimate) -> None:
        assert estimate.s_point is not None
        engine, method, self._q = estimate.engine, estimate.method, estimate.engine.design.q
        self.engine = engine
        self._s, self._mm, self.point = SCriterion(engine, method.scale_loss), None, estimate.s_point
        if method.tuned.two_steps:
            self._mm = MMCriterion(engine, method.final_loss, estimate.s_point[self._q :])
            self.point = np.append(estimate.s_point, estimate.point)

    def __call__(self, point: Array, counts: Array) -> Array:
        if self._mm is None:
            return _step(self._s, point, counts)
        first, second = np.split(point, 2)
        return np.hstack([_step(self._s, first, counts), _step(self._mm, second, counts, first[self._q :])])


def bootstrap(
    study: Study,
    uncertainty: SubjectUncertainty,
    replicates: int,
    seed: int,
    progress: Progress | None,
    asked: Asked | None,
) -> pd.DataFrame:
    estimate = uncertainty.estimate
    if not estimate.method.high_breakdown:
        raise StructcovError(
            "The fast and robust bootstrap is for the S- and MM-estimators. Choose one.", "estimator"
        )
    if not estimate.converged:
        raise StructcovError(
            "The fit did not converge, so it cannot be bootstrapped. Simplify the model.", "structure"
        )
    replicates = int(
        checked(replicates, MIN_REPLICATES, MAX_REPLICATES, "The number of resamples", "replicates")
    )
    step, random = _FixedPoint(estimate), replace(estimate.method, seed=seed).random()
    errors = np.sqrt(
        np.append(uncertainty.beta_covariance.diagonal(), uncertainty.theta_covariance.diagonal())
    )
    units = np.resize(errors, len(step.point))
    slopes = _slopes(step, units, share_of(progress, 0, 2))
    moves = _moves(step, replicates, random, share_of(progress, 1, 2)) / units
    changes = np.linalg.solve(np.eye(len(units)) - slopes, moves.T).T * units
    return _intervals(study, estimate, changes[:, -len(errors) :], asked)


def _slopes(step: _FixedPoint, units: Array, progress: Progress | None) -> Array:
    """Return ∇g, with each parameter in its `units`."""
    slopes, whole = np.empty((len(units), len(units))), step.engine.count[None]
    for j, nudge in enumerate(np.diag(_NUDGE * units)):
        difference = step(step.point + nudge, whole) - step(step.point - nudge, whole)
        slopes[:, j] = difference[0] / (2 * _NUDGE * units)
        if progress:
            progress(j / len(units))
    return slopes


def _moves(
    step: _FixedPoint, replicates: int, random: np.random.Generator, progress: Progress | None
) -> Array:
    """Return how far each resample's step goes. A group with its own covariance matrix keeps its size."""
    engine, design, moves = step.engine, step.engine.design, []

    def resample() -> Indices:
        drawn = [own[random.integers(len(own), size=len(own))] for own, _, _ in design.strata]
        return np.bincount(np.concatenate(drawn), minlength=design.n)

    for batch in (range(replicates)[part] for part in engine.batches(replicates)):
        moves.append(
            step(step.point, np.array([resample() for _ in batch])[:, engine.subjects] * engine.count)
        )
        if progress:
            progress(batch.stop / replicates)
    return np.vstack(moves) - step(step.point, engine.count[None])


def _intervals(study: Study, estimate: Estimate, changes: Array, asked: Asked | None) -> pd.DataFrame:
    """Return percentile intervals, from the resamples' changes of (β, θ) in working units."""
    units, structure, q = estimate.units, study.design.structure, study.design.q
    rows = asked.rows if asked else np.empty((0, study.aliases.shape[1] + 1))
    of_beta, own = rows[:, study.kept], slice(q, q + len(structure.components))
    beta_changes, level = changes[:, :q] @ units.beta_map.T, estimate.method.confidence
    changes = np.hstack([beta_changes, changes[:, q:] @ units.theta_map.T, beta_changes @ of_beta.T])
    estimates = np.hstack([estimate.beta, estimate.theta, of_beta @ estimate.beta + rows[:, -1]])
    tails = np.quantile(changes, [(1 - level) / 2, (1 + level) / 2], axis=0)
    bounds = estimates + tails
    bounds[:, own] = shifted(structure, estimate.theta, tails[:, own])
    size = np.maximum(np.abs(changes).max(axis=0), 1e-300)
    return pd.DataFrame(
        {
            "kind": ["fixed"] * q + ["component"] * len(structure.components) + ["question"] * len(rows),
            "name": [*study.terms, *structure.components, *(asked.names if asked else ())],
            "estimate": estimates,
            "se": size * (changes / size).std(axis=0, ddof=1),
            "lower": bounds[0],
            "upper": bounds[1],
        }
    )
