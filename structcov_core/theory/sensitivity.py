"""Gross-error sensitivity: the supremum of the Euclidean norm of an influence function."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..types import Array
from .asymptotics import Asymptotics, Index, Radial, Target

_STARTS = 3


@dataclass(frozen=True)
class Supremum:
    """A supremum and the distance that attains it. The distance is infinite if it is only approached."""

    value: float
    distance: float


def worst_influence(model: Asymptotics, target: Target, distances: ArrayLike) -> Array:
    """Return the largest norm of the influence over the points at each of the distances."""
    s = np.atleast_1d(np.asarray(distances, dtype=float))
    root = np.linalg.cholesky(model.matrix)
    if target == "beta":
        return model.index_curve("g1", s) * float(np.linalg.norm(model.regression_gain() @ root, 2))
    forms, offset = model.influence_terms(target)
    forms = root.T @ forms @ root
    if np.abs(forms).max() <= 1e-12 * np.abs(model.target(target).value).max():
        return np.zeros_like(s)  # the structure fixes this target, and the rest is rounding

    def quadratic(units: Array) -> Array:
        return np.tensordot(units[:, :, None] * units[:, None, :], forms, ((1, 2), (1, 2)))

    # There are local maxima, so start from the best direction of each of a few random sets.
    a, b = model.alpha_c(s) * s * s, model.beta_c(s)
    trials = np.random.default_rng(0).standard_normal((_STARTS * 30 * model.k, model.k))
    pulls = quadratic(trials / np.linalg.norm(trials, axis=1, keepdims=True))
    gains = np.outer(a * a, (pulls**2).sum(axis=1)) - 2 * np.outer(a * b, pulls @ offset)
    best = _STARTS * gains.reshape(len(s), -1, _STARTS).argmax(axis=1) + np.arange(_STARTS)
    a, b = np.repeat(a, _STARTS), np.repeat(b, _STARTS)
    influence = a[:, None] * pulls[best.ravel()] - np.outer(b, offset)
    norms, active = np.linalg.norm(influence, axis=1), np.flatnonzero(a)
    # Alternate between the influence's direction and the point's, an eigenvector. No step lowers the norm.
    for _ in range(200):
        units = np.linalg.eigh(np.tensordot(a[active, None] * influence[active], forms, 1))[1][:, :, -1]
        influence[active] = a[active, None] * quadratic(units) - np.outer(b[active], offset)
        before, norms[active] = norms[active], np.linalg.norm(influence[active], axis=1)
        active = active[norms[active] > before * (1 + 1e-8)]
        if not len(active):
            break
    worst: Array = norms.reshape(len(s), _STARTS).max(axis=1)
    return worst


def _supremum(curve: Callable[[Array], Array], k: int) -> Supremum:
    grid = math.sqrt(k) * np.concatenate([[1e-8], np.geomspace(0.05, 50, 201), [1e2, 1e3, 1e4, 1e5]])
    values = curve(grid)
    if values[-1] > 1.001 * values[-2] and values[-1] >= values.max():
        return Supremum(math.inf, math.inf)
    if values[-1] > values[:-4].max() * (1 + 1e-6):
        return Supremum(float(values.max()), math.inf)
    for _ in range(4):
        # The first of equal values, so that a plateau is marked where it begins.
        best = int(np.argmax(values >= values.max() * (1 - 1e-9)))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 17)
        values = curve(grid)
    return Supremum(float(values.max()), float(grid[values.argmax()]))


def gross_error_sensitivity(model: Asymptotics, target: Target) -> Supremum:
    """Return the supremum over y of the norm of the influence on a target."""
    return _supremum(lambda s: worst_influence(model, target, s), model.k)


def sensitivity_index(model: Radial, index: Index) -> Supremum:
    """Return Section 6's G₁, G₂ or G₃ for any weights. None of them depends on the structure."""
    return _supremum(lambda s: model.index_curve(index, s), model.k)
