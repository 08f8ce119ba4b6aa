"""Structures of the form Vᵢⱼ = √(vᵢvⱼ) Rᵢⱼ: one variance or one per occasion, and a correlation matrix."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..types import Array
from .base import Structure
from .sites import Occasions


class Correlated(Structure):
    """θ holds the variances, and then R's parameters ρ."""

    least_occasions = 2

    def __init__(self, occasions: Occasions) -> None:
        super().__init__(occasions)
        variances = [f"var({label})" for label in occasions.labels] if self.own_variances else ["variance"]
        self.components, self._count = (*variances, *self.correlation_names()), len(variances)
        self.scales = self.positive = np.arange(len(self.components)) < self._count
        owns = np.eye(self.k) if self.own_variances else np.ones((1, self.k))
        # `_owns` averages V's diagonal into the variances. `_shares` is the power of each variance in each Vᵢⱼ.
        self._owns = owns / owns.sum(axis=1, keepdims=True)
        self._shares = (owns[:, :, None] + owns[:, None, :]) / 2

    def correlation_names(self) -> Sequence[str]:
        return ["correlation"]

    @property
    @abstractmethod
    def masks(self) -> Array:
        """For each ρ, the entries (k, k) of R that equal it."""

    def correlation(self, rho: Array) -> Array:
        """Return R. Unless a family says otherwise, it is linear in ρ."""
        return np.eye(self.k) + np.tensordot(rho, self.masks, 1)

    def correlation_slopes(self, rho: Array) -> Array:
        """Return ∂R/∂ρ."""
        return self.masks

    def _spread(self, theta: Array) -> Array:
        # A negative variance gives a zero row, so that V is simply not positive definite.
        sd = np.sqrt(np.maximum(theta[..., : self._count], 0.0))
        spread: Array = sd[..., :, None] * sd[..., None, :]
        return spread

    def matrix(self, theta: Array) -> Array:
        return self._spread(theta) * self.correlation(theta[..., self._count :])

    def jacobian(self, theta: Array) -> Array:
        variances, rho = theta[..., : self._count], theta[..., self._count :]
        by_variance = self.matrix(theta)[..., None, :, :] * self._shares / variances[..., None, None]
        by_rho = self._spread(theta)[..., None, :, :] * self.correlation_slopes(rho)
        return np.concatenate([by_variance, by_rho], axis=-3)

    def nearest(self, matrix: Array) -> Array:
        variances = np.diagonal(matrix, axis1=-2, axis2=-1) @ self._owns.T
        correlation = matrix / self._spread(variances)
        rho = np.tensordot(correlation, self.masks, ((-2, -1), (1, 2))) / self.masks.sum(axis=(1, 2))
        return np.concatenate([variances, rho], axis=-1)


class HeterogeneousSymmetry(Correlated):
    name, title, formula_name = "compound-symmetry-heterogeneous", "Heterogeneous compound symmetry", "csh"
    own_variances = True

    @cached_property
    def masks(self) -> Array:
        return 1 - np.eye(self.k)[None]


class HeterogeneousToeplitz(Correlated):
    name, title, formula_name = "toeplitz-heterogeneous", "Heterogeneous Toeplitz", "toeph"
    own_variances = counts_lags = needs_order = True

    def correlation_names(self) -> Sequence[str]:
        return [f"correlation at lag {lag}" for lag in np.unique(self.occasions.lags)[1:].tolist()]

    @cached_property
    def masks(self) -> Array:
        return np.equal.outer(np.unique(self.occasions.lags)[1:], self.occasions.lags).astype(float)

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        return regressors + (self.k - 1) // 2
