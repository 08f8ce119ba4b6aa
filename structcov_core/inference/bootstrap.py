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
from ..theory.tuning import checked
from ..types import Array, Progress
from .components import shifted
from .uncertainty import LEVEL, Uncertainty

MAX_REPLICATES = 20_000


def _step(criterion: Bounded, point: Array, counts: Array, s_theta: Array | None = None) -> Array:
    """Return g(point) for one point and rows of counts. The MM step needs the S-estimate's `s_theta`."""
    engine, q = criterion.engine, criterion.engine.design.q
    geometry = engine.geometry(point[None, q:])
    residuals = engine.residuals(geometry, point[None, :q])
    weights = criterion.weights(residuals.squares)[0] * counts
    beta = point[:q] + solve(engine.normal(geometry, weights), engine.beta_score(residuals, weights))

    volume_weights = criterion.volume_weights * counts
    blocks, dimension = engine.by_block(volume_weights), volume_weights @ criterion.sizes
    weights *= (dimension / np.maximum(weights @ residuals.squares[0], 1e-300))[:, None]
    # One information matrix for all resamples keeps g linear in the counts.
    score = engine.theta_score(geometry, residuals, weights, blocks)
    theta = point[q:] + score @ inverse(engine.gram(geometry, criterion.block_weights[None])[0])
    if s_theta is None:
        growth = (
            counts @ criterion.loss.rho_of_square(residuals.squares[0]) / (counts * criterion.b0).sum(axis=1)
            - 1
        )
    else:
        growth = blocks @ (engine.geometry(s_theta[None]).logdet - geometry.logdet)[0] / dimension
    return np.hstack([beta, theta + growth[:, None] * engine.design.structure.radial(point[q:])])


class _FixedPoint:
    """g for an S-estimate, or for the S- and MM-estimates side by side."""

    def __init__(self, estimate: Estimate) -> None:
        assert estimate.s_point is not None
        engine, method, self._q = estimate.engine, estimate.method, estimate.engine.design.q
        self._s, self._mm, self.point = SCriterion(engine, method), None, estimate.s_point
        if method.estimator == "mm":
            self._mm = MMCriterion(engine, method, estimate.s_point[self._q :])
            self.point = np.append(estimate.s_point, estimate.point)

    def __call__(self, point: Array, counts: Array) -> Array:
        if self._mm is None:
            return _step(self._s, point, counts)
        first, second = np.split(point, 2)
        return np.hstack([_step(self._s, first, counts), _step(self._mm, second, counts, first[self._q :])])


def bootstrap(
    study: Study, uncertainty: Uncertainty, replicates: int, seed: int, progress: Progress | None
) -> pd.DataFrame:
    estimate = uncertainty.estimate
    engine, n, q = estimate.engine, study.design.n, study.design.q
    if not estimate.method.high_breakdown:
        raise StructcovError(
            "The fast and robust bootstrap is for the S- and MM-estimators. Choose one.", "estimator"
        )
    if not estimate.converged:
        raise StructcovError(
            "The fit did not converge, so it cannot be bootstrapped. Simplify the model.", "structure"
        )
    replicates = int(checked(replicates, 99, MAX_REPLICATES, "The number of resamples", "replicates"))
    step, random = _FixedPoint(estimate), replace(estimate.method, seed=seed).random()
    errors = np.sqrt(
        np.append(uncertainty.beta_covariance.diagonal(), uncertainty.theta_covariance.diagonal())
    )
    units, whole = np.resize(errors, len(step.point)), engine.count[None]
    batches = [range(replicates)[part] for part in engine.batches(replicates)]
    work = 2 * len(units) + replicates

    slopes = np.empty((len(units), len(units)))
    for j, nudge in enumerate(np.diag(1e-5 * units)):
        slopes[j] = (step(step.point + nudge, whole) - step(step.point - nudge, whole))[0] / (2e-5 * units)
        if progress:
            progress(2 * j / work)
    centre, moves = step(step.point, whole), []
    for batch in batches:
        draws = np.array([np.bincount(random.integers(n, size=n), minlength=n) for _ in batch])
        moves.append((step(step.point, draws[:, engine.subjects] * engine.count) - centre) / units)
        if progress:
            progress((2 * len(units) + batch.stop) / work)
    changes = (np.linalg.solve(np.eye(len(units)) - slopes.T, np.vstack(moves).T).T * units)[
        :, -len(errors) :
    ]

    changes = np.hstack(
        [changes[:, :q] @ estimate.units.beta_map.T, changes[:, q:] @ estimate.units.theta_map.T]
    )
    structure, tails = (
        study.design.structure,
        np.quantile(changes, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0),
    )
    lower, upper = np.hstack([estimate.beta + tails[:, :q], shifted(structure, estimate.theta, tails[:, q:])])
    size = np.maximum(np.abs(changes).max(axis=0), 1e-300)
    return pd.DataFrame(
        {
            "kind": ["fixed"] * q + ["component"] * len(structure.components),
            "name": [*study.terms, *structure.components],
            "estimate": np.append(estimate.beta, estimate.theta),
            "se": size * (changes / size).std(axis=0, ddof=1),
            "lower": lower,
            "upper": upper,
        }
    )
