"""Theorem 1: the projection Π_L onto a structure, and the variance of a projected matrix of radial type.

For a non-linear structure L is the Jacobian at θ, and θ̃ = `structure.radial(θ)` takes the place of θ.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..structures import Structure
from ..types import Array


def checked_theta(structure: Structure, theta: ArrayLike) -> Array:
    """Return θ as an array, if it has the structure's length and gives a positive definite V."""
    names = structure.components
    try:
        values = np.atleast_1d(np.asarray(theta, dtype=float))
    except (TypeError, ValueError):
        values = np.array([])
    if values.shape != (len(names),) or not (np.abs(values) < 1e100).all():
        raise StructcovError(
            f"θ needs {len(names)} finite number{'s' * (len(names) > 1)} here: {'; '.join(names)}.", "theta"
        )
    matrix = structure.matrix(values)
    sd = np.sqrt(np.maximum(np.diagonal(matrix), 0))
    if not (sd > 1e-50).all() or np.linalg.eigvalsh(matrix / np.outer(sd, sd))[0] < 1e-6:
        raise StructcovError(
            "This θ gives a covariance matrix that is not positive definite, or barely so. Make the "
            "variances positive and the covariances or correlations smaller.",
            "theta",
        )
    return values


def _duals(structure: Structure, theta: Array) -> tuple[Array, Array]:
    """Return (Lᵀ(Σ⁻¹ ⊗ Σ⁻¹)L)⁻¹ and the matrices Σ⁻¹LⱼΣ⁻¹, without a Kronecker product."""
    precision, jacobian = np.linalg.inv(structure.matrix(theta)), structure.jacobian(theta)
    duals = precision @ jacobian @ precision
    return np.linalg.inv(np.tensordot(duals, jacobian, ((1, 2), (1, 2)))), duals


def coordinates(structure: Structure, theta: ArrayLike) -> Array:
    """Return the matrices Aⱼ (l, k, k) for which Tⱼ = tr(AⱼN) solves LT = Π_L vec N."""
    return np.tensordot(*_duals(structure, checked_theta(structure, theta)), 1)


def project(structure: Structure, theta: ArrayLike, matrix: ArrayLike) -> Array:
    """Return T (..., l), the components of the projection of `matrix` (..., k, k) in the metric of V(θ)."""
    return np.tensordot(np.asarray(matrix, dtype=float), coordinates(structure, theta), ((-2, -1), (1, 2)))


def projection_matrix(structure: Structure, theta: ArrayLike) -> Array:
    """Return Π_L = L(Lᵀ(Σ⁻¹ ⊗ Σ⁻¹)L)⁻¹Lᵀ(Σ⁻¹ ⊗ Σ⁻¹) at Σ = V(θ), of size k² × k²."""
    jacobian = structure.jacobian(checked_theta(structure, theta))
    return np.tensordot(jacobian, coordinates(structure, theta), (0, 0)).reshape(structure.k**2, -1)


def theta_covariance(structure: Structure, theta: ArrayLike, sigma1: float, sigma2: float) -> Array:
    """Return var T = 2σ₁(Lᵀ(Σ⁻¹ ⊗ Σ⁻¹)L)⁻¹ + σ₂θθᵀ."""
    values = checked_theta(structure, theta)
    if not (sigma1 >= 0 and sigma2 >= -2 * sigma1 / structure.k * (1 + 1e-12)):
        raise StructcovError(
            f"No random matrix has σ₁ = {sigma1:g} and σ₂ = {sigma2:g}. It needs σ₁ ≥ 0 and σ₂ ≥ −2σ₁/k.",
            "sigma2",
        )
    radial = structure.radial(values)
    return 2 * sigma1 * _duals(structure, values)[0] + sigma2 * np.outer(radial, radial)


def matrix_covariance(structure: Structure, theta: ArrayLike, sigma1: float, sigma2: float) -> Array:
    """Return var vec M = 2σ₁L(Lᵀ(Σ⁻¹ ⊗ Σ⁻¹)L)⁻¹Lᵀ + σ₂ vec Σ vec Σᵀ."""
    flat = structure.jacobian(checked_theta(structure, theta)).reshape(-1, structure.k**2)
    return flat.T @ theta_covariance(structure, theta, sigma1, sigma2) @ flat
