"""Covariance structures: θ ↦ V and its Jacobian L.

Every method takes a batch: θ is (..., l), V is (..., k, k) and L is (..., l, k, k).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..types import Array, Mask

STRUCTURES = {
    "independent": "Independent",
    "diagonal": "Diagonal",
    "compound-symmetry": "Compound symmetry",
    "random-slope": "Random intercept and slope",
    "toeplitz": "Toeplitz",
    "unstructured": "Unstructured",
    "ar1": "AR(1)",
    "ar1-heterogeneous": "Heterogeneous AR(1)",
    "compound-symmetry-heterogeneous": "Heterogeneous compound symmetry",
    "toeplitz-heterogeneous": "Heterogeneous Toeplitz",
    "custom": "Your own matrices",
}
# Structures of the form σ²I + ZGZᵀ, with the number of columns of Z = (1, time).
RANDOM_EFFECTS = {"independent": 0, "compound-symmetry": 1, "random-slope": 2}
LAGGED = ("toeplitz", "ar1", "ar1-heterogeneous", "toeplitz-heterogeneous")


class Structure(ABC):
    """A family of k × k covariance matrices that is closed under scaling."""

    name: str
    k: int
    components: tuple[str, ...]
    scales: Mask  # (l,) the components that grow in proportion to V; the others are correlations
    positive: Mask  # (l,) the components that are positive whenever V is positive definite

    @abstractmethod
    def matrix(self, theta: Array) -> Array:
        """Return V(θ)."""

    @abstractmethod
    def jacobian(self, theta: Array) -> Array:
        """Return the matrices Lⱼ = ∂V/∂θⱼ. A linear structure returns one (l, k, k) for the whole batch."""

    @abstractmethod
    def nearest(self, matrix: Array) -> Array:
        """Return components whose V resembles `matrix`, and equals it if it has this structure."""

    def gradient(self, theta: Array, matrix: Array) -> Array:
        """Return tr(Lⱼ · matrix) for each j, for a symmetric `matrix`."""
        jacobian = self.jacobian(theta)
        flat = jacobian.reshape(*jacobian.shape[:-2], -1)
        return (flat @ matrix.reshape(*matrix.shape[:-2], -1, 1))[..., 0]

    def scaled(self, theta: Array, factor: float | Array) -> Array:
        """Return the components of factor · V(θ)."""
        return np.where(self.scales, theta * np.asarray(factor)[..., None], theta)

    def radial(self, theta: Array) -> Array:
        """Return θ̃, the solution of Lθ̃ = vec V. For a linear structure it is θ itself."""
        return theta * self.scales


class Linear(Structure):
    """V = θ₁L₁ + … + θₗLₗ."""

    def __init__(self, name: str, basis: Array, components: Sequence[str], positive: ArrayLike) -> None:
        self.name, self.k, self.components = name, basis.shape[-1], tuple(components)
        self.basis = basis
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


class Correlated(Structure):
    """Vᵢⱼ = √(vᵢvⱼ) Rᵢⱼ, where θ holds the variances v (one, or one per occasion) and then R's parameters.

    R is I + Σρⱼ·masks[j], or ρ^lag if `autoregressive`.
    """

    def __init__(
        self,
        name: str,
        variances: Sequence[str],
        correlations: Sequence[str],
        masks: Array,
        autoregressive: bool,
    ) -> None:
        self.name, self.k, self.components = name, masks.shape[-1], (*variances, *correlations)
        self._count, self._masks, self._autoregressive = len(variances), masks, autoregressive
        self._lags = _lags(self.k)
        self.scales = self.positive = np.arange(len(self.components)) < self._count
        owns = np.eye(self.k) if self._count > 1 else np.ones((1, self.k))
        self._owns = owns / owns.sum(axis=1, keepdims=True)
        self._shares = (owns[:, :, None] + owns[:, None, :]) / 2

    def _spread(self, theta: Array) -> Array:
        # A negative variance gives a zero row, so that V is simply not positive definite.
        sd = np.sqrt(np.maximum(theta[..., : self._count], 0.0))
        spread: Array = sd[..., :, None] * sd[..., None, :]
        return spread

    def matrix(self, theta: Array) -> Array:
        rho = theta[..., self._count :]
        if self._autoregressive:
            return self._spread(theta) * np.clip(rho, -1, 1)[..., None] ** self._lags
        return self._spread(theta) * (np.eye(self.k) + np.tensordot(rho, self._masks, 1))

    def jacobian(self, theta: Array) -> Array:
        by_variance = (
            self.matrix(theta)[..., None, :, :] * self._shares / theta[..., : self._count, None, None]
        )
        slopes = self._masks
        if self._autoregressive:
            slopes = self._lags * theta[..., -1:, None, None] ** np.maximum(self._lags - 1, 0)
        return np.concatenate([by_variance, self._spread(theta)[..., None, :, :] * slopes], axis=-3)

    def nearest(self, matrix: Array) -> Array:
        variances = np.diagonal(matrix, axis1=-2, axis2=-1) @ self._owns.T
        correlation = matrix / self._spread(variances)
        rho = np.tensordot(correlation, self._masks, ((-2, -1), (1, 2))) / self._masks.sum(axis=(1, 2))
        return np.concatenate([variances, rho], axis=-1)


def structure(
    name: str,
    occasions: int | ArrayLike,
    *,
    labels: Sequence[str] | None = None,
    basis: ArrayLike | None = None,
) -> Structure:
    """Return the structure `name` over `occasions`: their times, or their number k for times 0, …, k − 1.

    `labels` name the occasions in the components' names. `basis` (l, k, k) holds the matrices of "custom".
    """
    if name not in STRUCTURES:
        raise StructcovError(
            f"There is no structure '{name}'. Choose one of {', '.join(STRUCTURES)}.", "structure"
        )
    times = np.arange(float(occasions)) if isinstance(occasions, int) else np.asarray(occasions, dtype=float)
    k = len(times)
    needed = {"independent": 1, "diagonal": 1, "unstructured": 1, "custom": 1, "random-slope": 3}.get(name, 2)
    if k < needed:
        raise StructcovError(
            f"The structure '{name}' needs at least {needed} occasions, and there {'is' if k == 1 else 'are'} {k}. "
            "Choose a simpler structure, or check the time column.",
            "structure",
        )
    labels = labels or [str(position + 1) for position in range(k)]
    if name == "custom":
        checked = _checked_basis(basis, k)
        return Linear(name, checked, [f"L{j + 1}" for j in range(len(checked))], np.zeros(len(checked)))
    if name.startswith("ar1") or name.endswith("heterogeneous"):
        return _correlated(name, labels)
    return _linear(name, times, labels)


def _lags(k: int) -> Array:
    return np.abs(np.subtract.outer(np.arange(k), np.arange(k)))


def _lag_masks(k: int) -> Array:
    return np.equal.outer(np.arange(k), _lags(k)).astype(float)


def _linear(name: str, times: Array, labels: Sequence[str]) -> Linear:
    k = len(times)
    identity, ones = np.eye(k), np.ones((k, k))
    if name == "independent":
        return Linear(name, identity[None], ["variance"], [True])
    if name == "diagonal":
        return Linear(
            name, identity[:, :, None] * identity, [f"var({label})" for label in labels], np.ones(k)
        )
    if name == "compound-symmetry":
        return Linear(name, np.stack([ones, identity]), ["between subjects", "residual"], [False, True])
    if name == "random-slope":
        basis = np.stack([ones, np.add.outer(times, times), np.outer(times, times), identity])
        return Linear(
            name, basis, ["intercept", "covariance", "slope", "residual"], [False, False, False, True]
        )
    if name == "toeplitz":
        return Linear(name, _lag_masks(k), [f"lag {lag}" for lag in range(k)], np.arange(k) == 0)
    columns, rows = np.triu_indices(k)
    basis = np.zeros((len(rows), k, k))
    basis[np.arange(len(rows)), rows, columns] = basis[np.arange(len(rows)), columns, rows] = 1
    names = [
        f"var({labels[i]})" if i == j else f"cov({labels[i]}, {labels[j]})"
        for i, j in zip(columns.tolist(), rows.tolist(), strict=True)
    ]
    return Linear(name, basis, names, rows == columns)


def _correlated(name: str, labels: Sequence[str]) -> Correlated:
    k = len(labels)
    variances = ["variance"] if name == "ar1" else [f"var({label})" for label in labels]
    if name.startswith("ar1"):
        return Correlated(name, variances, ["correlation"], _lag_masks(k)[1:2], autoregressive=True)
    if name.startswith("compound"):
        return Correlated(name, variances, ["correlation"], 1 - np.eye(k)[None], autoregressive=False)
    correlations = [f"correlation at lag {lag}" for lag in range(1, k)]
    return Correlated(name, variances, correlations, _lag_masks(k)[1:], autoregressive=False)


def _checked_basis(basis: ArrayLike | None, k: int) -> Array:
    shape = f"Give one or more {k} × {k} matrices, a row and a column for each occasion."
    if basis is None:
        raise StructcovError(f"The custom structure needs its matrices L₁…Lₗ. {shape}", "basis")
    try:
        matrices = np.asarray(basis, dtype=float)
    except (TypeError, ValueError):
        raise StructcovError(f"The matrices differ in size or hold text. {shape}", "basis") from None
    if matrices.ndim != 3 or matrices.shape[1:] != (k, k) or not len(matrices):
        size = " × ".join(map(str, matrices.shape[-2:]))
        raise StructcovError(f"The matrices are {size}, and the data have {k} occasions. {shape}", "basis")
    spanned = np.zeros((0, k * k))
    for number, matrix in enumerate(matrices, 1):
        if not np.isfinite(matrix).all():
            raise StructcovError(f"Matrix L{number} has a missing or infinite entry. Fill it in.", "basis")
        gap = np.abs(matrix - matrix.T)
        if gap.max() > 1e-10 * np.abs(matrix).max():
            row, column = (int(index) + 1 for index in np.unravel_index(gap.argmax(), gap.shape))
            raise StructcovError(
                f"Matrix L{number} is not symmetric: its entry in row {row}, column {column} differs from that in "
                f"row {column}, column {row}. Make them equal.",
                "basis",
            )
        rest = matrix.ravel() - spanned.T @ (spanned @ matrix.ravel())
        if np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(matrix):
            raise StructcovError(
                f"Matrix L{number} is zero or a combination of those before it, so the set lacks full rank. Remove it.",
                "basis",
            )
        spanned = np.vstack([spanned, rest / np.linalg.norm(rest)])
    symmetric: Array = (matrices + matrices.mT) / 2
    return symmetric
