"""What it costs in a small sample that β and θ are estimated together. Each part is computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..estimation.batched import inverse, solve
from ..estimation.cone import covariance_on_face
from ..estimation.leverage import design_scores, leverage
from ..types import Array
from .asymptotic import Asymptotic

# Array elements that a finite difference in θ may touch. Data too large for that do not need the refinement.
WORK = 3e8
# Steps of finite differences, in standard errors. A second derivative needs the longer one against rounding.
SLOPE_STEP, _CURVATURE_STEP = 1e-3, 1e-2
_MOST_OBSERVED = 250  # components, beyond which the observed information takes longer than the fit
# An observed variance over the expected one lies between these at a clear maximum.
_ROUNDING, _MOST_RATIO = 1e-6, 1e3


def quadratic_forms(rows: Array, matrix: Array) -> Array:
    forms: Array = np.einsum("mp,mp->m", rows @ matrix, rows)
    return forms


def standard_steps(covariance: Array) -> Array:
    """Return uncorrelated changes of θ, each of one standard error, as rows."""
    scale = np.sqrt(np.abs(covariance.diagonal()))
    divisor = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    steps: Array = (vectors * np.sqrt(np.abs(values))).T * scale
    return steps


class SmallSample(Asymptotic):
    """A is `kept_normal`, ΣαᵢXᵢᵀVᵢ⁻¹Xᵢ over the subjects that are not rejected."""

    @property
    def affordable(self) -> bool:
        """Whether two passes over the data for each component are quick."""
        return 2 * len(self.theta_covariance) * self.engine.elements <= WORK

    @cached_property
    def information(self) -> Array:
        """Σ tr(V⁻¹LₐV⁻¹L_b) over the kept subjects: twice the Gaussian information on θ."""
        gram: Array = self.engine.gram(self.geometry, self.engine.by_block(self.counted)[None])[0]
        return gram

    @cached_property
    def shortfall(self) -> Array:
        """By how much fitting β shrinks θ: what REML restores to ML, and λ times that for a robust fit."""
        if self.criterion.restricted:
            return np.zeros(len(self.theta_covariance))
        pull = leverage(self.engine, self.geometry, self.kept_normal, self.lam * self.slopes)
        return inverse(self.information) @ pull

    def log_variance_slopes(self, rows: Array) -> Array:
        """Return the gradient in θ (m, l) of log cᵀA⁻¹c for each row c, as Satterthwaite's method needs it."""
        slopes = design_scores(self.engine, self.geometry, rows @ self.kept_bread, self.slopes)
        return slopes / quadratic_forms(rows, self.kept_bread)[:, None]

    def _normals(self, steps: Array) -> Iterator[Array]:
        """Yield A at θ + step and at θ − step as (2, s, q, q), for a batch of the steps at a time."""
        engine = self.engine
        for part in engine.batches(len(steps)):
            thetas = self.geometry.theta + np.vstack([steps[part], -steps[part]])
            with np.errstate(all="ignore"):
                normals = engine.normal(engine.geometry(thetas), self.slopes[None])
            yield normals.reshape(2, -1, *normals.shape[1:])

    def normal_slopes(self, steps: Array) -> Iterator[Array]:
        """Yield the derivatives (s, q, q) of A along the `steps` of θ, a batch at a time."""
        for ahead, behind in self._normals(SLOPE_STEP * steps):
            yield (ahead - behind) / (2 * SLOPE_STEP)

    @cached_property
    def weighting_cost(self) -> Array:
        """Kenward and Roger's 2Λ, as minus the curvature of A⁻¹ along the standard steps of θ."""
        bread, total = self.kept_bread, np.zeros_like(self.kept_bread)
        if not self.affordable:
            return total
        scale = np.sqrt(np.outer(bread.diagonal(), bread.diagonal()))
        for normals in self._normals(_CURVATURE_STEP * standard_steps(self.df_covariance)):
            total += (bread - np.linalg.inv(normals * scale) * scale).sum(axis=(0, 1))
        return total / _CURVATURE_STEP**2 if np.isfinite(total).all() else np.zeros_like(bread)

    @cached_property
    def df_covariance(self) -> Array:
        """The Cov(θ) behind the degrees of freedom. On the boundary, a singular block of G keeps its rank.

        ML and REML take the observed information, as lmerTest does, unless that is slow or shows no maximum.
        """
        expected, passes = self.theta_covariance, 1 + len(self.beta) * self.criterion.restricted
        quick = 2 * len(expected) * passes * self.engine.elements <= WORK and len(expected) <= _MOST_OBSERVED
        if self.estimate.method.classical and quick and (observed := self._observed_covariance()) is not None:
            return observed
        if self.estimate.on_boundary:
            return self._on_face(inverse(expected), np.zeros(len(expected)))
        return expected

    def _on_face(self, information: Array, score: Array) -> Array:
        return covariance_on_face(self.engine.design.structure, self.geometry.theta[0], information, score)

    def _observed_covariance(self) -> Array | None:
        theta, steps = self.geometry.theta, standard_steps(self.theta_covariance)
        with np.errstate(all="ignore"):
            ahead, behind = (
                np.array([self._profile_score(theta + length * step) for step in steps])
                for length in (SLOPE_STEP, -SLOPE_STEP)
            )
        # In units of the steps, where the expected information is I.
        information = (behind - ahead) @ steps.T / (2 * SLOPE_STEP)
        if not np.isfinite(information).all():
            return None
        information, back = (information + information.T) / 2, np.linalg.inv(steps)
        if self.estimate.on_boundary:
            ratios = back.T @ self._on_face(back @ information @ back.T, self._profile_score(theta)) @ back
        else:
            ratios = np.linalg.pinv(information, hermitian=True)
        least, most = np.linalg.eigvalsh(ratios)[[0, -1]]
        return steps.T @ ratios @ steps if least > -_ROUNDING and most < _MOST_RATIO else None

    def _profile_score(self, theta: Array) -> Array:
        """Return the gradient at `theta` (1, l) of the Gaussian log-likelihood, maximised over β."""
        engine, count = self.engine, self.engine.count[None]
        geometry = engine.geometry(theta)
        normal, residuals = engine.normal(geometry, count), engine.residuals(geometry, self.beta[None])
        residuals = engine.residuals(geometry, self.beta + solve(normal, engine.beta_score(residuals, count)))
        score: Array = engine.theta_score(geometry, residuals, count, engine.by_block(count))[0]
        if self.criterion.restricted:
            score = score + leverage(engine, geometry, normal[0], count[0])
        return score / 2
