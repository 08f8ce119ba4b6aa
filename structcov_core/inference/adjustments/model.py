"""Intervals and tests that trust the model for V."""

import numpy as np

from ...types import Array
from ..small_sample import quadratic_forms, standard_steps
from .base import LEAST_DF, MOST_DF, Adjustment, FTest
from .moments import matched_f, variance_moments

# First-order corrections are not to be followed far: these caps allow factors of 4 and of e³.
_MOST_SHORTFALL, _MOST_WEIGHTING = 0.75, 1.5


def _satterthwaite(log_slopes: Array, theta_covariance: Array) -> Array:
    relative_variances = np.maximum(quadratic_forms(log_slopes, theta_covariance), 2 / MOST_DF)
    df: Array = np.maximum(2 / relative_variances, LEAST_DF)
    return df


def _fai_cornelius(df: Array) -> float:
    """Return the denominator for a mean of independent t², which matches its expectation if it has one."""
    return float(df.min() if df.min() <= 2 else 2 + len(df) / np.sum(1 / (df - 2)))


def weighting_inflation(relative_cost: Array) -> Array:
    """Return the factor by which a robust fit's variance grows since its weights use an estimated V.

    Kenward and Roger's 1 + r is of first order, and leaves out that the subjects' weights depend on V too.
    e²ʳ holds the level in benchmarks/coverage.py.
    """
    return np.exp(2 * np.clip(relative_cost, 0, _MOST_WEIGHTING))


class Satterthwaite(Adjustment):
    """ML and REML as in lmerTest: the asymptotic variance, with degrees of freedom from that of θ."""

    def variances(self, rows: Array) -> tuple[Array, Array]:
        df = _satterthwaite(self.fit.log_variance_slopes(rows), self.fit.df_covariance)
        return quadratic_forms(rows, self.fit.kept_covariance), df

    def f_test(self, hypothesis: Array) -> FTest:
        df = _fai_cornelius(self.variances(hypothesis)[1])
        return FTest(self.wald(hypothesis, self.fit.kept_covariance), len(hypothesis), df)


class RobustModel(Adjustment):
    """A robust fit also makes up for the shrinkage of θ, and for weighing by an estimated V."""

    def _relative_cost(self, rows: Array) -> Array:
        return quadratic_forms(rows, self.fit.weighting_cost) / quadratic_forms(rows, self.fit.kept_bread)

    def _remaining(self, log_slopes: Array) -> Array:
        """Return the share of each variance that fitting β leaves."""
        remaining: Array = 1 - np.clip(log_slopes @ self.fit.shortfall, 0, _MOST_SHORTFALL)
        return remaining

    def variances(self, rows: Array) -> tuple[Array, Array]:
        fit, log_slopes = self.fit, self.fit.log_variance_slopes(rows)
        remaining = self._remaining(log_slopes)
        inflation = weighting_inflation(self._relative_cost(rows)) / remaining
        df = _satterthwaite(log_slopes / np.sqrt(remaining)[:, None], fit.df_covariance)
        return quadratic_forms(rows, fit.kept_covariance) * inflation, df

    def f_test(self, hypothesis: Array) -> FTest:
        # Means over the rows are traces, so the test is the same however the hypothesis is written.
        fit, count = self.fit, len(hypothesis)
        remaining = self._remaining(fit.log_variance_slopes(hypothesis).mean(axis=0))
        inflation = weighting_inflation(self._relative_cost(hypothesis).mean()) / remaining
        wald = self.wald(hypothesis, fit.kept_covariance) / float(inflation)
        if not fit.affordable:
            return FTest(wald, count, _fai_cornelius(self.variances(hypothesis)[1]))
        steps = standard_steps(fit.df_covariance / remaining)
        return matched_f(wald, count, *variance_moments(fit, hypothesis, steps))
