"""Starting points for the search: least-squares fits of well-chosen and of random sets of subjects."""

import numpy as np

from ..models.design import Design
from ..types import Array
from .batched import solve
from .engines import Engine, Geometry
from .pilot import Pilot

DETERMINISTIC = 2
_FARTHEST = 1e6  # a standardised residual beyond this says no more about where its subject lies
_STRETCHES = 12  # of a long subject's measurements, whose means stand in for occasions
_FLATTEST = 1e-6  # the least ratio of eigenvalues that the whitening believes
_HANDFUL = 12  # subjects at most; more are seldom all clean
_FAINT = 1e-3  # the total weight of the subjects outside a set, which settles what the set leaves open
_LEAST_SCALE = 1e-12  # of a set that is fitted exactly
_SHORTER, _TRIES, _HEALTHY = 3, 3, 1e-8  # a step of θ is cut by this factor, so often, until V is so healthy


def subsets(design: Design, pilot: Pilot, count: int, random: np.random.Generator) -> Array:
    """Return `count` sets of subjects as rows of 0 and 1, the first DETERMINISTIC of them not random.

    A handful of subjects is often clean but says little. Half of the subjects, on one side of a plane or
    near one subject, say much, and are often clean if the outliers lie together.
    """
    residuals = np.clip(design.residuals(pilot.beta) / pilot.spread, -_FARTHEST, _FARTHEST)
    ranks = _rankings(design, residuals, max(count - DETERMINISTIC, 0) // 6, random)
    chosen = np.zeros((max(count, len(ranks)), design.n))
    rows = np.arange(len(ranks), len(chosen))[:, None]
    for subjects, _, _ in design.strata:
        own, n = ranks[:, subjects], len(subjects)
        chosen[: len(ranks), subjects] = own <= np.partition(own, n // 2, axis=1)[:, n // 2, None]
        most = min(design.k + 1 + design.q // design.k, _HANDFUL, n)
        members = random.integers(n, size=(len(rows), most))
        counts = random.integers(min(2, most), most + 1, size=rows.shape)
        chosen[rows, subjects[np.where(np.arange(most) < counts, members, members[:, :1])]] = 1.0
    return chosen


def _rankings(design: Design, residuals: Array, each: int, random: np.random.Generator) -> Array:
    """Order the subjects, in rows: by two distances, and `each` times by two planes and by nearness to a subject."""
    profiles = _profiles(design, residuals)
    lengths = np.einsum("nk,nk->n", profiles, profiles)
    # Whitening by the spatial signs shows outliers that hide within the correlations.
    signs = profiles / np.sqrt(lengths + _LEAST_SCALE)[:, None]
    values, vectors = np.linalg.eigh(signs.T @ signs)
    white = profiles @ (vectors / np.sqrt(np.maximum(values, _FLATTEST * values[-1] + 1e-100)))
    picks = random.integers(design.n, size=(3, each))
    return np.vstack(
        [
            np.einsum("nk,nk->n", residuals, residuals) / design.sizes,
            np.einsum("nk,nk->n", white, white),
            profiles[picks[0]] @ profiles.T,
            white[picks[1]] @ white.T,
            lengths - 2 * profiles[picks[2]] @ profiles.T,
        ]
    )


def _profiles(design: Design, residuals: Array) -> Array:
    """Return a row for each subject, whose length does not depend on how often it was measured."""
    if design.own_sites and design.k > _STRETCHES:
        edges = np.arange(_STRETCHES + 1) * design.widths[:, None] / _STRETCHES
        first, last = np.floor(edges[:, :-1]).astype(np.intp), np.ceil(edges[:, 1:]).astype(np.intp)
        sums = np.pad(residuals.cumsum(axis=1), ((0, 0), (1, 0)))
        means: Array = (np.take_along_axis(sums, last, 1) - np.take_along_axis(sums, first, 1)) / (
            last - first
        )
        return means
    profiles: Array = residuals * np.sqrt(design.k / design.sizes)[:, None]
    return profiles


def fit_subsets(engine: Engine, beta: Array, theta: Array, chosen: Array) -> Array:
    """Return a point (β, θ) for each row of weights. What a set leaves open stays as in `beta` and `theta`."""
    weights, geometry, points = chosen[:, engine.subjects] * engine.count, engine.geometry(theta[None]), []
    geometries = [
        geometry if each is engine else each.geometry(theta[None, own]) for each, own in engine.strata
    ]
    for part in engine.batches(len(weights)):
        betas = _fit_beta(engine, geometry, beta, weights[part])
        thetas = [
            _fit_theta(each, own, betas, chosen[part][:, subjects[each.subjects]] * each.count)
            for (each, _), own, (subjects, _, _) in zip(
                engine.strata, geometries, engine.design.strata, strict=True
            )
        ]
        points.append(np.hstack([betas, *thetas]))
    return np.vstack(points)


def _fit_beta(engine: Engine, geometry: Geometry, beta: Array, weights: Array) -> Array:
    score = engine.beta_score(engine.residuals(geometry, beta[None]), weights)
    return beta + solve(engine.normal(geometry, weights + _FAINT / engine.design.n * engine.tempered), score)


def _fit_theta(engine: Engine, geometry: Geometry, betas: Array, weights: Array) -> Array:
    design, theta, blocks = engine.design, geometry.theta[0], engine.by_block(weights)
    residuals, measurements = engine.residuals(geometry, betas), weights @ design.sizes[engine.subjects]
    scale = np.maximum(np.einsum("sn,sn->s", weights, residuals.squares) / measurements, _LEAST_SCALE)
    score = engine.theta_score(geometry, residuals, weights / scale[:, None], blocks)
    step = engine.theta_step(geometry, score, blocks, False)
    # The fewer subjects a set has, the less its own covariance matrix is trusted.
    members = weights.sum(axis=1)
    step *= (members / (members + 1))[:, None]
    # A saturated V is then a blend of two covariance matrices, so it needs no check.
    for _ in range(0 if design.structure.saturated and design.complete else _TRIES):
        unfit = ~(engine.geometry(theta + step).health > _HEALTHY)
        if not unfit.any():
            break
        step[unfit] /= _SHORTER
    return design.structure.scaled(theta + step, scale)
