"""The uncertainty of an estimate, and the contrasts that intervals and tests are made of."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from ..estimation.estimators import Estimate
from ..estimation.solution import Solution
from ..types import Array
from .adjustments import Adjustment, Estimated, FTest, adjustment_for
from .bounds import t_margin
from .small_sample import SmallSample, quadratic_forms

_ROUNDING = 1e-11  # of its standard error: an estimate below it is zero but for rounding


@dataclass(frozen=True)
class Contrasts:
    """Linear combinations of β. `se` is asymptotic, and `se_adjusted` is what intervals and tests use."""

    estimate: Array
    se: Array
    se_adjusted: Array
    df: Array
    confidence: float

    @property
    def p(self) -> Array:
        p: Array = 2 * stdtr(self.df, -np.abs(self.estimate / self.se_adjusted))
        return p

    def columns(self) -> dict[str, Array]:
        margin = t_margin(self.se_adjusted, self.df, self.confidence)
        return {
            "estimate": self.estimate,
            "se": self.se,
            "df": self.df,
            "p": self.p,
            "lower": self.estimate - margin,
            "upper": self.estimate + margin,
            "se_adjusted": self.se_adjusted,
        }


class Uncertainty(Estimated):
    """Intervals and tests for the user's β, by the `inference` of the estimate's method."""

    estimate: Solution

    @property
    @abstractmethod
    def _adjustment(self) -> Adjustment: ...

    def contrasts(self, rows: Array, offset: Array | float = 0.0) -> Contrasts:
        """Return the combinations `rows` (m, q) of the user's β, plus a known `offset`."""
        working = rows @ self.estimate.units.beta_map
        variances, df = self._adjustment.variances(working)
        estimate, se = working @ self.beta + offset, np.sqrt(variances)
        return Contrasts(
            estimate=np.where(np.abs(estimate) < _ROUNDING * se, 0.0, estimate),
            se=np.sqrt(quadratic_forms(working, self.beta_covariance)),
            se_adjusted=se,
            df=df,
            confidence=self.estimate.method.confidence,
        )

    def correlations(self, rows: Array) -> Array:
        """Return the correlations (m, m) of such combinations."""
        working = rows @ self.estimate.units.beta_map
        working = working / np.abs(working).max(axis=1, keepdims=True)
        covariance = working @ self._adjustment.covariance @ working.T
        # The sandwich gives no variance to a mean of values that all tie.
        scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.inf))
        correlations: Array = np.clip((covariance + covariance.T) / 2 / np.outer(scale, scale), -1, 1)
        np.fill_diagonal(correlations, 1.0)
        return correlations

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        """Test that some combinations (m, q) of the user's β are all zero.

        Under `kept_covariance` they are uncorrelated, each of variance 1. So are the rows `given`, if the
        hypothesis was chosen to be uncorrelated with any.
        """
        beta_map = self.estimate.units.beta_map
        return self._adjustment.f_test(hypothesis @ beta_map, given @ beta_map)


class SubjectUncertainty(SmallSample, Uncertainty):
    """That of an estimate for independent subjects."""

    estimate: Estimate

    @cached_property
    def _adjustment(self) -> Adjustment:
        return adjustment_for(self)
