"""Exponential correlation in continuous time: AR(1) for any spacing, and for times of their own."""

import numpy as np

from ..types import Array
from .base import Structure
from .sites import Occasions, Sites

_FLOOR = 1e-12  # keeps the slope of ρᵈ finite at ρ = 0, for distances d below 1
_START = 0.3  # far enough from 0 and 1 that both short and long distances carry information on ρ


class Exponential(Structure):
    """Vᵢⱼ = σ²ρᵈ, where d is the distance in units of the typical gap. So ρ is of order 1 in any unit of time."""

    name, title, formula_name = "exponential", "Exponential in time", "sp_exp"
    least_occasions = 2
    needs_times = anywhere = markov = confined = True
    cones = (np.array([[1]]),)  # ρ, as a 1 × 1 matrix, may not be negative
    boundary_note = (
        "The correlation in time would have to be negative, which the exponential structure cannot be. It is "
        "held at zero, so its interval is rough. Independent errors may do as well."
    )

    def __init__(self, occasions: Occasions) -> None:
        super().__init__(occasions)
        gaps = np.sort(np.diff(np.sort(occasions.times)))
        self._gap = float(f"{gaps[(len(gaps) - 1) // 2]:.3g}")
        self._distances = self._between(occasions.times)
        self.components = ("variance", f"correlation at distance {self._gap:g}")
        self.scales = self.positive = np.array([True, False])

    def _between(self, times: Array) -> Array:
        distances: Array = np.abs(times[..., :, None] - times[..., None, :]) / self._gap
        return distances

    def _matrix(self, theta: Array, distances: Array) -> Array:
        variance, rho = _spread_over(theta, distances)
        return variance * np.exp(np.log(rho) * distances)

    def _jacobian(self, theta: Array, distances: Array) -> Array:
        (variance, rho), matrix = _spread_over(theta, distances), self._matrix(theta, distances)
        return np.stack([matrix / variance, matrix * distances / rho], axis=-3)

    def matrix(self, theta: Array) -> Array:
        return self._matrix(theta, self._distances)

    def jacobian(self, theta: Array) -> Array:
        return self._jacobian(theta, self._distances)

    def matrix_at(self, theta: Array, sites: Sites) -> Array:
        return self._matrix(theta, self._between(sites.time))

    def jacobian_at(self, theta: Array, sites: Sites) -> Array:
        return self._jacobian(theta, self._between(sites.time))

    def nearest(self, matrix: Array) -> Array:
        variance = np.diagonal(matrix, axis1=-2, axis2=-1).mean(axis=-1)
        row, column = np.unravel_index(np.abs(self._distances - 1).argmin(), self._distances.shape)
        rho = np.maximum(matrix[..., row, column] / variance, 0) ** (1 / self._distances[row, column])
        return np.stack([variance, rho], axis=-1)

    def start(self, spread: Array) -> Array:
        return np.array([super().start(spread)[0], _START])


def _spread_over(theta: Array, distances: Array) -> tuple[Array, Array]:
    """Return σ² and ρ, shaped to broadcast against the distances."""
    shape = (*theta.shape[:-1], *[1] * distances.ndim)
    return theta[..., 0].reshape(shape), np.clip(theta[..., 1], 0, 1).reshape(shape) + _FLOOR
