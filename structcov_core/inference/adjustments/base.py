"""What every adjustment answers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ...types import Array
from ..small_sample import SmallSample

# Degrees of freedom stay where the t and F laws can be computed, and JSON can write them.
LEAST_DF, MOST_DF = 1.0, 1e9


class FTest(NamedTuple):
    f: float
    df_numerator: int
    df_denominator: float

    @property
    def p(self) -> float:
        return float(fdtrc(self.df_numerator, self.df_denominator, self.f))


class Adjustment(ABC):
    """Rows (m, q) are combinations of β in the estimate's working units."""

    def __init__(self, fit: SmallSample) -> None:
        self.fit = fit
        # Of β. It gives the correlations; a robust fit corrects each variance further.
        self.covariance = fit.kept_covariance

    @abstractmethod
    def variances(self, rows: Array) -> tuple[Array, Array]:
        """Return each row's adjusted variance, and its degrees of freedom."""

    @abstractmethod
    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        """Test that all rows are zero. See `Uncertainty.f_test`."""

    def wald(self, hypothesis: Array, covariance: Array) -> float:
        """Return Wald's statistic per row, for a `covariance` matrix of β."""
        values = hypothesis @ self.fit.beta
        return float(values @ np.linalg.solve(hypothesis @ covariance @ hypothesis.T, values)) / len(values)
