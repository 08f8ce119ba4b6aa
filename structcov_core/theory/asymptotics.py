"""An estimator at a model: limit covariances (Theorems 1 to 3) and influence functions (Lemmas 1, 2)."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..structures import Structure
from ..types import Array
from .laws import NORMAL, Law
from .limit import limit_constants
from .maps import Map, Mapped, as_map
from .projection import checked_theta, coordinates, theta_covariance
from .weights import Weights

Target = str | Map
Index = Literal["g1", "g2", "g3"]


class Radial:
    """How the influence depends on the distance in dimension k. That needs no structure, and no k × k matrix."""

    def __init__(self, weights: Weights, k: int, law: Law = NORMAL) -> None:
        self.weights, self.k, self.law = weights, k, law
        self.constants = limit_constants(weights, k, law)
        self._stretch = math.sqrt(self.constants.inflation)

    def alpha_c(self, distance: ArrayLike) -> Array:
        """Return α_C, the factor of (y − μ)(y − μ)ᵀ in the influence on V."""
        d = np.asarray(distance, dtype=float) / self._stretch
        return self.weights.w2(d) / (self.constants.gamma1 * self.constants.inflation)

    def gamma_c(self, distance: ArrayLike) -> Array:
        """Return γ_C = α_C s²/k − β_C, which is twice the influence on the log scale."""
        d, constants = np.asarray(distance, dtype=float) / self._stretch, self.constants
        excess: Array = self.weights.w2(d) * d * d / self.k - self.weights.w3(d)
        return excess / (constants.gamma1 - self.k * constants.gamma2)

    def beta_c(self, distance: ArrayLike) -> Array:
        """Return β_C, the factor of −Σ in the influence on V."""
        beta: Array = self.alpha_c(distance) * np.square(distance) / self.k - self.gamma_c(distance)
        return beta

    def _regression_weight(self, distance: Array) -> Array:
        return self.weights.w1(distance / self._stretch) / self.constants.alpha

    def index_curve(self, index: Index, distance: ArrayLike) -> Array:
        """Return the function of the distance whose supremum is Section 6's G₁, G₂ or G₃."""
        s = np.asarray(distance, dtype=float)
        if index == "g3":
            return np.abs(self.gamma_c(s)) / 2
        curve: Array = (
            self._regression_weight(s) * s if index == "g1" else self.alpha_c(s) * s * s / (self.k + 2)
        )
        return np.abs(curve)


class Asymptotics(Radial):
    """The estimator with these `weights`, when y = Xβ + u and u follows `law` with Σ = V(θ).

    A target is "beta", a name in `maps.MAPS`, or a map from `scale_invariant`. `x` holds design matrices,
    (k, q) or (n, k, q), over which E[XᵀΣ⁻¹X] is taken; by default each occasion has its own mean.

    Where the weights are not consistent at the law, V tends to `constants.inflation` · Σ. All results are
    then those of the estimate divided by that factor, which is Fisher consistent as the paper assumes.
    """

    def __init__(
        self,
        structure: Structure,
        theta: ArrayLike,
        weights: Weights,
        law: Law = NORMAL,
        x: ArrayLike | None = None,
    ) -> None:
        self.structure = structure
        self.theta = checked_theta(structure, theta)
        self.matrix = structure.matrix(self.theta)
        super().__init__(weights, structure.k, law)
        self._precision = np.linalg.inv(self.matrix)
        self._x = np.eye(self.k) if x is None else np.asarray(x, dtype=float)
        shaped = self._x.ndim in (2, 3) and self._x.shape[-2] == self.k and np.isfinite(self._x).all()
        if not shaped or np.linalg.matrix_rank(self._x.reshape(-1, self._x.shape[-1])) < self._x.shape[-1]:
            raise StructcovError(
                f"x must hold finite design matrices with {self.k} rows and linearly independent columns.",
                "x",
            )
        stacked = self._x.reshape(-1, *self._x.shape[-2:])
        self._gls: Array = np.linalg.inv((stacked.mT @ self._precision @ stacked).mean(axis=0))

    def target(self, target: Target) -> Mapped:
        """Return a target's true value, the names of its entries and its Jacobian in θ."""
        return as_map(target)(self.structure, self.theta)

    def covariance(self, target: Target = "theta") -> Array:
        """Return the limit covariance of √n (estimate − truth)."""
        constants = self.constants
        if not math.isfinite(constants.lam if target == "beta" else constants.sigma1 + constants.sigma3):
            raise StructcovError(
                f"{self.weights.name} has no finite limit variance under the {self.law}, whose tails are too "
                "heavy for it. Choose a robust estimator or lighter tails.",
                "law",
            )
        if target == "beta":
            return constants.lam * self._gls
        # A scale-invariant map has H′θ = 0, which removes σ₂ and leaves Theorem 3.
        jacobian = self.target(target).jacobian
        return (
            jacobian
            @ theta_covariance(self.structure, self.theta, constants.sigma1, constants.sigma2)
            @ jacobian.T
        )

    def distance(self, residual: ArrayLike) -> Array:
        """Return the Mahalanobis distances of residuals y − μ (..., k)."""
        r = np.asarray(residual, dtype=float)
        if r.shape[-1:] != (self.k,):
            raise StructcovError(f"A residual needs {self.k} numbers, one for each occasion.", "residual")
        distance: Array = np.sqrt(((r @ self._precision) * r).sum(axis=-1))
        return distance

    def regression_gain(self, x: ArrayLike | None = None) -> Array:
        """Return E[XᵀΣ⁻¹X]⁻¹xᵀΣ⁻¹, which turns a residual at the design matrix `x` into its pull on β."""
        design = self._x if x is None else np.asarray(x, dtype=float)
        if design.shape != self._x.shape[-2:]:
            raise StructcovError(
                f"Give x, the {self.k} × {self._x.shape[-1]} design matrix of the contaminating subject.", "x"
            )
        return self._gls @ design.T @ self._precision

    def influence_terms(self, target: Target) -> tuple[Array, Array]:
        """Return Aⱼ (m, k, k) and b (m,) such that the influence is α_C(d)·rᵀAⱼr − β_C(d)·bⱼ."""
        jacobian = self.target(target).jacobian
        forms = np.tensordot(jacobian, coordinates(self.structure, self.theta), 1)
        return forms, jacobian @ self.structure.radial(self.theta)

    def influence(self, target: Target, residual: ArrayLike, x: ArrayLike | None = None) -> Array:
        """Return the influence (..., m) of contamination at residuals y − μ (..., k).

        For "beta", `x` is the contaminating subject's design matrix, if subjects differ in theirs.
        """
        r = np.asarray(residual, dtype=float)
        d = self.distance(r)[..., None]
        if target == "beta":
            pull: Array = r @ self.regression_gain(x).T
            return self._regression_weight(d) * pull
        forms, offset = self.influence_terms(target)
        quadratic = np.tensordot(r[..., :, None] * r[..., None, :], forms, ((-2, -1), (1, 2)))
        influence: Array = self.alpha_c(d) * quadratic - self.beta_c(d) * offset
        return influence
