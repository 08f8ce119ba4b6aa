"""What it costs in a small sample that β and θ are estimated together. Each part is computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..estimation.batched import inverse, solve
from ..estimation.leverage import design_scores, leverage
from ..types import Array
from .asymptotic import Asymptotic

# Array elements that a finite difference in θ may touch. Data too large for that do not need the refinement.
WORK = 3e8
# Steps of finite differences, in standard errors. A second derivative needs the longer one against rounding.
SLOPE_STEP, _CURVATURE_STEP = 1e-3, 1e-2
_MOST_OBSERVED = 250  # components, beyond which the observed information takes longer than the fit
_LEAST_INFORMATION = 1e-3  # observed over expected; below it the point is no clear maximum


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
        for normals in self._normals(_CURVATURE_STEP * standard_steps(self.theta_covariance)):
            total += (bread - np.linalg.inv(normals * scale) * scale).sum(axis=(0, 1))
        return total / _CURVATURE_STEP**2 if np.isfinite(total).all() else np.zeros_like(bread)

    @cached_property
    def observed_covariance(self) -> Array:
        """The inverse of the observed information on θ under ML or REML, or else of the expected one."""
        expected, passes = self.theta_covariance, 1 + len(self.beta) * self.criterion.restricted
        if 2 * len(expected) * passes * self.engine.elements > WORK or len(expected) > _MOST_OBSERVED:
            return expected
        steps = standard_steps(expected)
        with np.errstate(all="ignore"):
            ahead, behind = (
                np.array([self._profile_score(self.geometry.theta + length * step) for step in steps])
                for length in (SLOPE_STEP, -SLOPE_STEP)
            )
        information = (behind - ahead) @ steps.T / (2 * SLOPE_STEP)
        information = (information + information.T) / 2
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < _LEAST_INFORMATION:
            return expected
        observed: Array = steps.T @ np.linalg.solve(information, steps)
        return observed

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
