"""What it costs in a small sample that β and θ are estimated together. Each part is computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..estimation.batched import inverse, solve
from ..estimation.cone import covariance_on_face
from ..estimation.leverage import design_scores, leverage
from ..models.design import Design
from ..types import Array
from .asymptotic import Asymptotic

# Array elements that a finite difference in θ may touch. Data too large for that do not need the refinement.
WORK = 3e8
# Steps of finite differences, in standard errors. A one-sided one must be short, and a second one long.
_FORWARD_STEP, SLOPE_STEP, _CURVATURE_STEP = 1e-4, 1e-3, 1e-2
MOST_LOST = 0.75  # of a variance or of degrees of freedom: a first-order correction is not followed further
# A row's degrees of freedom take a pass over the data. So many rows share q²/2 passes, if q is no larger than this.
MANY_ROWS, _MOST_FORMED = 250, 60
_MOST_OBSERVED = 250  # components, beyond which the observed information takes longer than the fit
# An observed variance over the expected one lies between these at a clear maximum.
_ROUNDING, _MOST_RATIO = 1e-6, 1e3
# Rates per unit of `crowding`, on the log scale. They were fitted to simulations of 15 designs of 18 to 50
# subjects, other than those that benchmarks/coverage.py reports. The cap is a little beyond the most crowded.
_THETA_INFLATION, _BETA_INFLATION, _SWELLING, _MOST_CROWDING = 14, 5, 4.5, 0.05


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


def shows_a_maximum(ratios: Array) -> bool:
    """Judge the Cov(θ) from the observed information, in units where the expected one gives I."""
    least, most = np.linalg.eigvalsh(ratios)[[0, -1]]
    return bool(least > -_ROUNDING and most < _MOST_RATIO)


def _evenly_measured(design: Design) -> float:
    """Return the number of measurements. If occasions have their own variances, each counts as the emptiest."""
    if design.structure.own_variances and not design.own_sites:
        return float(design.k * max(design.observed.sum(axis=0).min(), 1))
    return float(design.sizes.sum())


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
    def absorbed(self) -> Array:
        """The part of each Σ tr V⁻¹Lₐ that fitting β takes up, times λ."""
        return leverage(self.engine, self.geometry, self.kept_normal, self.lam * self.slopes)

    @cached_property
    def shortfall(self) -> Array:
        """By how much that shrinks θ: what REML restores to ML."""
        return inverse(self.information) @ self.absorbed

    @cached_property
    def crowding(self) -> Array:
        """For each component, how far its stratum's S- or MM-fit is from the limit theory; zero for others.

        With many components for few measurements, the S-estimator finds a subset that is tight by chance. The
        measure is the components of the shape per measurement, times √((λ_S − 1)(λ − 1)).
        """
        engine, crowding = self.engine, np.zeros(len(self.theta_covariance))
        if self.estimate.method.high_breakdown:
            measurements = self.criterion.sizes * engine.count
            own_excess, s_excess = (((each - 1) * measurements).sum() for each in (self.lam, self.lam_of_s))
            loss = np.sqrt(own_excess * s_excess) / measurements.sum()
            for part, own in engine.strata:
                crowding[own] = loss * (own.stop - own.start - 1) / _evenly_measured(part.design)
        return np.minimum(crowding, _MOST_CROWDING)

    @cached_property
    def theta_inflation(self) -> Array:
        """The factor by which each component's standard error exceeds its limit."""
        return np.exp(_THETA_INFLATION * self.crowding / 2)

    @cached_property
    def beta_inflation(self) -> float:
        """Likewise for the variance of β."""
        return float(np.exp(_BETA_INFLATION * self.crowding.mean()))

    @property
    def swelling(self) -> Array:
        """The factor by which the S-estimator overstates variances: at the right volume, its V is too oblong."""
        return np.exp(_SWELLING * self.crowding * (not self.estimate.method.tuned.two_steps))

    def log_variance_slopes(self, rows: Array) -> Array:
        """Return the gradient in θ (m, l) of log cᵀA⁻¹c for each row c, as Satterthwaite's method needs it."""
        directions = rows @ self.kept_bread
        if len(rows) >= MANY_ROWS and len(self.beta) <= _MOST_FORMED:
            slopes = np.column_stack([quadratic_forms(directions, each) for each in self._score_forms])
        else:
            slopes = design_scores(self.engine, self.geometry, directions, self.slopes)
        found: Array = slopes / quadratic_forms(rows, self.kept_bread)[:, None]
        return found

    @cached_property
    def _score_forms(self) -> Array:
        """The design scores are quadratic in the direction, so q(q + 1)/2 of them give their matrices (l, q, q)."""
        unit, (first, second) = np.eye(len(self.beta)), np.triu_indices(len(self.beta))
        of_sums = np.empty((len(self.theta_covariance), *unit.shape))
        scores = design_scores(self.engine, self.geometry, unit[first] + unit[second], self.slopes).T
        of_sums[:, first, second] = of_sums[:, second, first] = scores
        own = np.einsum("aii->ai", of_sums) / 4
        forms: Array = (of_sums - own[:, :, None] - own[:, None, :]) / 2
        return forms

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
        design = self.engine.design
        # With a mean for each cell and occasion, and no occasion missed, β does not depend on V.
        if not self.affordable or (design.balanced and design.q == len(design.x) * design.k):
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
            score = self._profile_score(theta)
            ahead = np.array([self._profile_score(theta + _FORWARD_STEP * step) for step in steps])
        # In units of the steps, where the expected information is I.
        information = (score - ahead) @ steps.T / _FORWARD_STEP
        if not np.isfinite(information).all():
            return None
        information, back = (information + information.T) / 2, np.linalg.inv(steps)
        if self.estimate.on_boundary:
            ratios = back.T @ self._on_face(back @ information @ back.T, score) @ back
        else:
            ratios = np.linalg.pinv(information, hermitian=True)
        return steps.T @ ratios @ steps if shows_a_maximum(ratios) else None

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
