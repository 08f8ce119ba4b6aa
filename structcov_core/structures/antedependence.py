"""First-order ante-dependence: each pair of neighbours has its ρ, and other correlations are their products."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..types import Array
from .correlated import Correlated


class AnteDependence(Correlated):
    name, title, formula_name = "ante-dependence", "Ante-dependence", "ad"
    needs_order = markov = True

    def correlation_names(self) -> Sequence[str]:
        return [f"cor({first}, {second})" for first, second in pairwise(self.occasions.labels)]

    @cached_property
    def masks(self) -> Array:
        upper = np.eye(self.k)[:-1, :, None] * np.eye(self.k)[1:, None, :]
        return upper + upper.mT

    def _upper(self, rho: Array) -> Array:
        """Return R's upper triangle: ρᵢ ⋯ ρⱼ₋₁ at (i, j)."""
        entering = np.concatenate([np.ones_like(rho[..., :1]), np.clip(rho, -1, 1)], axis=-1)
        later = np.triu(np.ones((self.k, self.k), dtype=bool), 1)
        return np.triu(np.where(later, entering[..., None, :], 1.0).cumprod(axis=-1))

    def correlation(self, rho: Array) -> Array:
        upper = self._upper(rho)
        return upper + upper.mT - np.eye(self.k)

    def correlation_slopes(self, rho: Array) -> Array:
        upper = self._upper(rho)
        slopes = upper.mT[..., :-1, :, None] * upper[..., 1:, None, :]  # the products before and after each ρ
        return slopes + slopes.mT


class HeterogeneousAnteDependence(AnteDependence):
    name, title, formula_name = "ante-dependence-heterogeneous", "Heterogeneous ante-dependence", "adh"
    own_variances = True
