"""The uncertainty of an estimate, and the contrasts that intervals and tests are made of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from ..types import Array
from .adjustments import Adjustment, FTest, adjustment_for
from .bounds import t_margin
from .small_sample import SmallSample, quadratic_forms


@dataclass(frozen=True)
class Contrasts:
    """Linear combinations of β. `se` is asymptotic, and `se_adjusted` is what intervals and tests use."""

    estimate: Array
    se: Array
    se_adjusted: Array
    df: Array

    def columns(self) -> dict[str, Array]:
        margin = t_margin(self.se_adjusted, self.df)
        return {
            "estimate": self.estimate,
            "se": self.se,
            "df": self.df,
            "p": 2 * stdtr(self.df, -np.abs(self.estimate / self.se_adjusted)),
            "lower": self.estimate - margin,
            "upper": self.estimate + margin,
            "se_adjusted": self.se_adjusted,
        }


class Uncertainty(SmallSample):
    """Intervals and tests for the user's β, by the `inference` of the estimate's method."""

    @cached_property
    def _adjustment(self) -> Adjustment:
        return adjustment_for(self)

    def contrasts(self, rows: Array) -> Contrasts:
        """Return the combinations `rows` (m, q) of the user's β."""
        working = rows @ self.estimate.units.beta_map
        variances, df = self._adjustment.variances(working)
        return Contrasts(
            estimate=working @ self.beta,
            se=np.sqrt(quadratic_forms(working, self.beta_covariance)),
            se_adjusted=np.sqrt(variances),
            df=df,
        )

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        """Test that some combinations (m, q) of the user's β are all zero.

        Under `kept_covariance` they are uncorrelated, each of variance 1. So are the rows `given`, if the
        hypothesis was chosen to be uncorrelated with any.
        """
        beta_map = self.estimate.units.beta_map
        return self._adjustment.f_test(hypothesis @ beta_map, given @ beta_map)
