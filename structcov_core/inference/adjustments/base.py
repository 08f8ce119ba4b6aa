"""What every adjustment answers."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import fdtrc

from ...types import Array

# Degrees of freedom stay where the t and F laws can be computed, and JSON can write them.
LEAST_DF, MOST_DF = 1.0, 1e9


class FTest(NamedTuple):
    f: float
    df_numerator: float  # the number of rows, but Box's test may take fewer
    df_denominator: float

    @property
    def p(self) -> float:
        return float(fdtrc(self.df_numerator, self.df_denominator, self.f))


class Estimated(Protocol):
    """All that Satterthwaite's intervals and tests need of an estimate, in its working units."""

    beta: Array
    beta_covariance: Array
    kept_covariance: Array  # the same without the subjects that a robust fit rejects

    @property
    def df_covariance(self) -> Array:
        """The Cov(θ) behind the degrees of freedom."""

    def log_variance_slopes(self, rows: Array) -> Array:
        """Return the gradient in θ (m, l) of the log of each row's variance."""


class Adjustment(ABC):
    """Rows (m, q) are combinations of β in the estimate's working units."""

    def __init__(self, fit: Estimated) -> None:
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
