"""The uncertainty of an estimate with crossed random effects. It feeds the same intervals and tests as any other."""

from functools import cached_property

import numpy as np

from ..estimation.batched import inverse
from ..estimation.cone import covariance_on_face
from ..estimation.crossed import CrossedEstimate
from ..structures import Structure
from ..types import Array
from .adjustments import Adjustment, Satterthwaite, Uncorrected
from .bounds import pivotal_draws
from .components import Components
from .small_sample import MOST_LOST, quadratic_forms, shows_a_maximum, standard_steps
from .uncertainty import Uncertainty


class CrossedUncertainty(Uncertainty):
    estimate: CrossedEstimate

    def __init__(self, estimate: CrossedEstimate) -> None:
        self.estimate, self.beta = estimate, estimate.point[: len(estimate.beta_covariance)]
        self.beta_covariance = self.kept_covariance = estimate.beta_covariance
        self.theta_covariance = inverse(estimate.expected_information)

    @cached_property
    def _adjustment(self) -> Adjustment:
        return Satterthwaite(self) if self.estimate.method.corrected else Uncorrected(self)

    def log_variance_slopes(self, rows: Array) -> Array:
        slopes = np.column_stack([quadratic_forms(rows, each) for each in self.estimate.beta_slopes])
        return slopes / quadratic_forms(rows, self.beta_covariance)[:, None]

    @cached_property
    def df_covariance(self) -> Array:
        """From the observed information, as in lmerTest, unless that shows no maximum."""
        found = self.estimate
        observed = self._covariance(found.observed_information, found.score)
        back = np.linalg.inv(standard_steps(self.theta_covariance))
        if shows_a_maximum(back.T @ observed @ back):
            return observed
        return self._covariance(found.expected_information, 0 * found.score)

    def _covariance(self, information: Array, score: Array) -> Array:
        found = self.estimate
        if not found.on_boundary:
            scale = np.sqrt(np.outer(*[self.theta_covariance.diagonal()] * 2))
            return np.asarray(np.linalg.pinv(information * scale, hermitian=True) * scale)
        theta = found.point[len(self.beta) :]
        return covariance_on_face(found.units.design.structure, theta, information, score)


class CrossedComponents(Components):
    """Each variance is taken as its own factor's mean square, less a part that the residuals estimate."""

    def __init__(self, structure: Structure, fit: CrossedUncertainty) -> None:
        super().__init__(structure, fit.estimate, fit.theta_covariance)
        found = fit.estimate
        traces, absorbed = found.traces @ self.back, found.absorbed @ self.back
        self._information = quadratic_forms(self.back.T, found.expected_information)
        # A variance's L has a rank of one in each level, so the rank of PL counts its degrees of freedom.
        ranks, shares = traces**2 / (2 * self._information), np.zeros(len(traces))
        if not found.method.tuned.restricted:
            self.centre = self.theta + self._map @ fit.theta_covariance @ found.absorbed / 2
            shares = absorbed / np.where(traces, traces, 1.0)
        for block in structure.cones:
            ranks[block] = np.minimum.outer(*[ranks[block.diagonal()]] * 2)
            shares[block] = np.maximum.outer(*[shares[block.diagonal()]] * 2)
        left = 1 - np.clip(shares, 0, MOST_LOST)
        self.df, self.error_growth = ranks * left, 1 / np.sqrt(left)
        self.adjusted = self.covariance / np.outer(left, left) ** 1.5

    def _tilted(self, df: Array, tilt: Array) -> tuple[Array, Array]:
        variances = np.concatenate([block.diagonal() for block in self.structure.cones])
        # The share of each one's sampling variance that would remain if the other components were known
        own = 1 / (self._information * self.covariance.diagonal())[variances]
        skewness = own**1.5 - np.maximum(1 - own, 0) ** 1.5 * np.sqrt(self.df[variances] / self.df[-1])
        df[variances], tilt[variances] = self._with_skewness(self.df[variances], skewness)
        return df, tilt

    @cached_property
    def _draws(self) -> Array | None:
        if any(len(block) > 1 for block in self.structure.cones):
            return None
        # The residual, then the finest factor.
        order = np.argsort(-np.append(self.df[:-1], np.inf), kind="stable")
        draws = pivotal_draws(self.centre[order], self.adjusted[np.ix_(order, order)])
        return None if draws is None else draws[:, np.argsort(order)]

    def share_bounds(self, parts: Array, own: slice) -> Array | None:
        """The F law would take a few raters' variance and the residual one as one mean square, and cover too little."""
        if self._draws is None:
            return super().share_bounds(parts, own)
        (counted, others), level = parts @ self._draws.T, self.estimate.method.confidence
        shares = np.divide(counted, counted + others, out=np.zeros(len(counted)), where=counted > 0)
        return np.asarray(np.quantile(shares, [(1 - level) / 2, (1 + level) / 2]))
