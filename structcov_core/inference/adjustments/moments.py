"""F laws for a Wald statistic whose covariance matrix is itself an estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...types import Array
from ..small_sample import MOST_LOST, SmallSample
from .base import LEAST_DF, MOST_DF, FTest

# A regression on estimated coefficients leaves the square of the share: once for their error, and once for the
# residual variance that they fit away. A robust fit's weights move with them, and simulation chose this power.
_ROBUST_POWER = 2.5
_MOST_SCALE = 1.1  # the scale is at most 1 in the exact cases; far beyond it, the moments do not exist


@dataclass(frozen=True)
class Moments:
    """Of the relative error M of a hypothesis's covariance matrix, when θ errs by some uncorrelated steps.

    A hypothesis that was chosen uncorrelated with some `given` rows is a regression on them, as in an analysis
    of covariance. That leaves a share of the degrees of freedom, and a smaller one of the precision.
    """

    count: int  # of rows
    a1: float  # E(tr M)²
    a2: float  # E tr M²
    df_left: float
    precision_left: float

    @classmethod
    def of(cls, fit: SmallSample, hypothesis: Array, given: Array, steps: Array) -> Self:
        count, rows = len(hypothesis), np.vstack([hypothesis, given])
        directions = np.linalg.solve(
            np.linalg.cholesky(rows @ fit.kept_bread @ rows.T), rows @ fit.kept_bread
        )
        a1 = a2 = across = 0.0
        for slopes in fit.normal_slopes(steps):
            errors = directions[:count] @ slopes @ directions.T
            a1 += float((np.trace(errors, axis1=1, axis2=2) ** 2).sum())
            a2 += float((errors[..., :count] ** 2).sum())
            across += float((errors[..., count:] ** 2).sum())
        left = 1 - min(across / count, MOST_LOST)
        return cls(count, a1, a2, left, left ** (2 if fit.estimate.method.classical else _ROBUST_POWER))

    def matched_f(self, wald: float) -> FTest:
        """Scale the statistic, and choose the denominator, to match its mean and variance.

        The symbols are those of Kenward and Roger (1997). This is exact for Hotelling's T² and for a ratio of
        mean squares.
        """
        count, left = self.count, self.df_left
        wald, a1, a2 = wald * self.precision_left, self.a1 / left, self.a2 / left
        if not a2 > count / MOST_DF:
            return FTest(wald, count, MOST_DF)
        b = (a1 + 6 * a2) / (2 * count)
        g = ((count + 1) * a1 - (count + 4) * a2) / ((count + 2) * a2)
        inverse_mean = 1 - a2 / count
        with np.errstate(all="ignore"):
            c1, c2, c3 = np.array([g, count - g, count + 2 - g]) / (3 * count + 2 * (1 - g))
            rho = (inverse_mean / (1 - c2 * b)) ** 2 * (1 + c1 * b) / (1 - c3 * b) / count
            df = 4 + (count + 2) / (count * rho - 1)
            scale = inverse_mean * df / (df - 2)
        if df > 0 and 0 < scale <= _MOST_SCALE:
            return FTest(float(scale * wald), count, float(np.clip(df, LEAST_DF, MOST_DF)))
        return hotelling_f(wald, count, count * (count + 1) / a2)


def hotelling_f(wald: float, count: int, wishart_df: float) -> FTest:
    """Refer the statistic to Hotelling's law, as if its covariance matrix were a Wishart one."""
    df = float(np.clip(wishart_df - count + 1, LEAST_DF, MOST_DF))
    return FTest(wald * df / (df + count - 1), count, df)
