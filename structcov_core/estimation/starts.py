"""Starting points for the search: least-squares fits of well-chosen and of random sets of subjects."""

import numpy as np

from ..models.design import Design
from ..types import Array
from .batched import solve
from .engines import Engine
from .pilot import Pilot

DETERMINISTIC = 2


def subsets(design: Design, pilot: Pilot, count: int, random: np.random.Generator) -> Array:
    """Return `count` sets of subjects as rows of 0 and 1, the first DETERMINISTIC of them not random.

    A handful of subjects is often clean but says little. Half of the subjects, on one side of a plane or
    near one subject, say much, and are often clean if the outliers lie together.
    """
    n, k = design.n, design.k
    z = np.clip(design.residuals(pilot.beta) / pilot.spread, -1e6, 1e6) * np.sqrt(k / design.sizes)[:, None]
    lengths = np.einsum("nk,nk->n", z, z)
    # Whitening by the spatial signs shows outliers that hide within the correlations.
    signs = z / np.sqrt(lengths + 1e-12)[:, None]
    values, vectors = np.linalg.eigh(signs.T @ signs)
    white = z @ (vectors / np.sqrt(np.maximum(values, 1e-6 * values[-1] + 1e-100)))

    halves = max(count - DETERMINISTIC, 0) // 6
    picks = random.integers(n, size=(3, halves))
    ranks = np.vstack(
        [
            lengths,
            np.einsum("nk,nk->n", white, white),
            z[picks[0]] @ z.T,
            white[picks[1]] @ white.T,
            lengths - 2 * z[picks[2]] @ z.T,
        ]
    )
    chosen = np.zeros((max(count, len(ranks)), n))
    chosen[: len(ranks)] = ranks <= np.partition(ranks, n // 2, axis=1)[:, n // 2, None]

    few = len(chosen) - len(ranks)
    most = min(k + 1 + design.q // k, 12, n)
    members = random.integers(n, size=(few, most))
    members = np.where(np.arange(most) < random.integers(2, most + 1, size=(few, 1)), members, members[:, :1])
    chosen[len(ranks) + np.arange(few)[:, None], members] = 1.0
    return chosen


def fit_subsets(engine: Engine, beta: Array, theta: Array, chosen: Array) -> Array:
    """Return a point (β, θ) for each row of weights. What a set leaves open stays as in `beta` and `theta`."""
    weights = chosen[:, engine.subjects] * engine.count
    return np.vstack([_fit(engine, beta, theta, weights[part]) for part in engine.batches(len(weights))])


def _fit(engine: Engine, beta: Array, theta: Array, weights: Array) -> Array:
    design, geometry = engine.design, engine.geometry(theta[None])
    blocks = engine.by_block(weights)
    score = engine.beta_score(engine.residuals(geometry, beta[None]), weights)
    beta = beta + solve(engine.normal(geometry, weights + 1e-3 / design.n * engine.tempered), score)

    residuals = engine.residuals(geometry, beta)
    measurements = weights @ design.sizes[engine.subjects]
    scale = np.maximum(np.einsum("sn,sn->s", weights, residuals.squares) / measurements, 1e-12)
    score = engine.theta_score(geometry, residuals, weights / scale[:, None], blocks)
    step = engine.theta_step(geometry, score, blocks, False)
    # The fewer subjects a set has, the less its own covariance matrix is trusted.
    members = weights.sum(axis=1)
    step *= (members / (members + 1))[:, None]
    for _ in range(0 if design.structure.name == "unstructured" and design.complete else 3):
        unfit = ~(engine.geometry(theta + step).health > 1e-8)
        if not unfit.any():
            break
        step[unfit] /= 3
    return np.hstack([beta, design.structure.scaled(theta + step, scale)])
