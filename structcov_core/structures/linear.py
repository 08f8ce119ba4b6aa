"""Structures of the form V = θ₁L₁ + … + θₗLₗ."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..limits import MAX_UNSTRUCTURED_OCCASIONS
from ..types import Array, Indices
from .base import Structure
from .sites import Occasions, Sites


@cache
def triangle(size: int) -> Indices:
    """Return each entry's position (size, size) in the lower triangle of a symmetric matrix, read by columns."""
    columns, rows = np.triu_indices(size)
    positions = np.empty((size, size), dtype=np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    positions.flags.writeable = False
    return positions


def unit_matrices(size: int) -> Array:
    """Return a matrix for each entry of the lower triangle, with 1 at that entry and its mirror image, and else 0."""
    return np.equal.outer(np.arange(size * (size + 1) // 2), triangle(size)).astype(float)


def triangle_names(labels: Sequence[str], suffix: str = "") -> list[str]:
    return [
        f"var({first}{suffix})" if i == j else f"cov({first}, {labels[j]}{suffix})"
        for i, first in enumerate(labels)
        for j in range(i, len(labels))
    ]


class Linear(Structure):
    def __init__(
        self, occasions: Occasions, basis: Array, components: Sequence[str], positive: ArrayLike
    ) -> None:
        super().__init__(occasions)
        self.basis, self.components = basis, tuple(components)
        self.scales = np.ones(len(basis), dtype=bool)
        self.positive = np.asarray(positive, dtype=bool)
        self._flat = basis.reshape(len(basis), -1)

    def matrix(self, theta: Array) -> Array:
        return (theta @ self._flat).reshape(*theta.shape[:-1], self.k, self.k)

    def jacobian(self, theta: Array) -> Array:
        return self.basis

    def gradient(self, theta: Array, matrix: Array) -> Array:
        return matrix.reshape(*matrix.shape[:-2], -1) @ self._flat.T

    @cached_property
    def _least_squares(self) -> Array:
        norms = np.linalg.norm(self._flat, axis=1, keepdims=True)
        unit = self._flat / norms
        solution: Array = np.linalg.solve(unit @ unit.T, unit) / norms
        return solution.T

    def nearest(self, matrix: Array) -> Array:
        return matrix.reshape(*matrix.shape[:-2], -1) @ self._least_squares


class Independent(Linear):
    name, title, formula_name = "independent", "Independent", "ind"
    random_powers, anywhere, plain = 0, True, True

    def __init__(self, occasions: Occasions) -> None:
        super().__init__(occasions, np.eye(occasions.k)[None], ["variance"], [True])

    def matrix_at(self, theta: Array, sites: Sites) -> Array:
        return theta[..., None, None] * self.jacobian_at(theta, sites)[:, 0]

    def jacobian_at(self, theta: Array, sites: Sites) -> Array:
        m, k = sites.time.shape
        return np.broadcast_to(np.eye(k), (m, 1, k, k))

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        return int(q / mean_size)  # V can only vanish as a whole

    @property
    def singular_from(self) -> int:
        return 1


class Diagonal(Linear):
    name, title, formula_name = "diagonal", "Diagonal", "indh"
    own_variances = True

    def __init__(self, occasions: Occasions) -> None:
        identity, names = np.eye(occasions.k), [f"var({label})" for label in occasions.labels]
        super().__init__(occasions, identity[:, :, None] * identity, names, np.ones(occasions.k))


class Toeplitz(Linear):
    name, title, formula_name = "toeplitz", "Toeplitz", "toep"
    least_occasions, counts_lags, needs_order = 2, True, True

    def __init__(self, occasions: Occasions) -> None:
        lags = np.unique(occasions.lags)
        basis = np.equal.outer(lags, occasions.lags).astype(float)
        super().__init__(occasions, basis, [f"lag {lag}" for lag in lags.tolist()], lags == 0)

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        return regressors + (self.k - 1) // 2


class Unstructured(Linear):
    name, title, formula_name = "unstructured", "Unstructured", "us"
    most_occasions, own_variances, saturated = MAX_UNSTRUCTURED_OCCASIONS, True, True

    def __init__(self, occasions: Occasions) -> None:
        basis = unit_matrices(occasions.k)
        super().__init__(occasions, basis, triangle_names(occasions.labels), basis.trace(axis1=1, axis2=2))

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        return regressors + self.k - 1
