"""Intervals and tests that trust the model for V."""

import numpy as np

from ...types import Array
from ..small_sample import MOST_LOST, SmallSample, quadratic_forms, standard_steps
from .base import LEAST_DF, MOST_DF, Adjustment, Estimated, FTest
from .moments import Moments

# Kenward and Roger's factor 1 + r is of first order, and leaves out that the subjects' weights depend on V too.
# Simulation chose exp(1.5·r) for a robust fit, and a first-order term is not to be followed beyond r = 2.
_WEIGHTING_RATE, _MOST_WEIGHTING = 1.5, 2.0


def _satterthwaite(log_slopes: Array, theta_covariance: Array) -> Array:
    relative_variances = np.maximum(quadratic_forms(log_slopes, theta_covariance), 2 / MOST_DF)
    df: Array = np.maximum(2 / relative_variances, LEAST_DF)
    return df


def _fai_cornelius(df: Array) -> float:
    """Return the denominator for a mean of independent t², which matches its expectation if it has one."""
    return float(df.min() if df.min() <= 2 else 2 + len(df) / np.sum(1 / (df - 2)))


def robust_inflation(fit: SmallSample, rows: Array, together: bool = False) -> Array:
    """Return the factor by which each row's variance grows since a robust fit weighs by an estimated V.

    Taken `together` they get one factor, from a trace, which is the same however a hypothesis is written.
    """
    if fit.estimate.method.classical:
        return np.ones(())
    costs = quadratic_forms(rows, fit.weighting_cost) / quadratic_forms(rows, fit.kept_bread)
    costs = np.clip(costs.mean() if together else costs, 0, _MOST_WEIGHTING)
    return np.exp(_WEIGHTING_RATE * costs) * fit.beta_inflation


def remaining_share(fit: SmallSample, log_slopes: Array) -> Array:
    """Return the share of each variance that fitting β leaves."""
    remaining: Array = 1 - np.clip(log_slopes @ fit.shortfall, 0, MOST_LOST)
    return remaining


class Uncorrected(Adjustment):
    """The paper's own: the limit covariance, with the normal and χ² laws."""

    def __init__(self, fit: Estimated) -> None:
        super().__init__(fit)
        self.covariance = fit.beta_covariance

    def variances(self, rows: Array) -> tuple[Array, Array]:
        return quadratic_forms(rows, self.covariance), np.full(len(rows), MOST_DF)

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        return FTest(self.wald(hypothesis, self.covariance), len(hypothesis), MOST_DF)


class Satterthwaite(Adjustment):
    """ML and REML as in lmerTest: the asymptotic variance, with degrees of freedom from that of θ."""

    def variances(self, rows: Array) -> tuple[Array, Array]:
        df = _satterthwaite(self.fit.log_variance_slopes(rows), self.fit.df_covariance)
        return quadratic_forms(rows, self.fit.kept_covariance), df

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        df = _fai_cornelius(self.variances(hypothesis)[1])
        return FTest(self.wald(hypothesis, self.fit.kept_covariance), len(hypothesis), df)


class RobustModel(Adjustment):
    """A robust fit also makes up for the shrinkage of θ, and for weighing by an estimated V."""

    fit: SmallSample

    def variances(self, rows: Array) -> tuple[Array, Array]:
        fit, log_slopes = self.fit, self.fit.log_variance_slopes(rows)
        remaining = remaining_share(fit, log_slopes)
        df = _satterthwaite(log_slopes * fit.theta_inflation / np.sqrt(remaining)[:, None], fit.df_covariance)
        inflation = robust_inflation(fit, rows) / remaining
        return quadratic_forms(rows, fit.kept_covariance) * inflation, df

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        fit = self.fit
        remaining = remaining_share(fit, fit.log_variance_slopes(hypothesis).mean(axis=0))
        inflation = float(robust_inflation(fit, hypothesis, together=True) / remaining)
        wald = self.wald(hypothesis, fit.kept_covariance) / inflation
        if not fit.affordable:
            return FTest(wald, len(hypothesis), _fai_cornelius(self.variances(hypothesis)[1]))
        steps = standard_steps(fit.df_covariance / remaining) * fit.theta_inflation
        return Moments.of(fit, hypothesis, given, steps).matched_f(wald)
