"""Kenward and Roger's F law for a Wald statistic whose covariance matrix is itself an estimate."""

import numpy as np

from ...types import Array
from ..small_sample import SmallSample
from .base import LEAST_DF, MOST_DF, FTest

_MOST_SCALE = 1.1  # the scale is at most 1 in the exact cases; far beyond it, the moments do not exist


def variance_moments(fit: SmallSample, hypothesis: Array, steps: Array) -> tuple[float, float]:
    """Return A₁ = E(tr M)² and A₂ = E tr M², for the relative error M of the hypothesis's covariance matrix.

    θ errs by the uncorrelated `steps`.
    """
    root = np.linalg.cholesky(hypothesis @ fit.kept_bread @ hypothesis.T)
    directions = np.linalg.solve(root, hypothesis @ fit.kept_bread)
    a1 = a2 = 0.0
    for slopes in fit.normal_slopes(steps):
        errors = directions @ slopes @ directions.T
        a1 += float((np.trace(errors, axis1=1, axis2=2) ** 2).sum())
        a2 += float((errors**2).sum())
    return a1, a2


def matched_f(wald: float, count: int, a1: float, a2: float) -> FTest:
    """Scale the statistic of `count` rows, and choose the denominator, to match its mean and variance.

    The symbols are those of Kenward and Roger (1997). This is exact for Hotelling's T² and for a ratio of
    mean squares.
    """
    if not a2 > count / MOST_DF:
        return FTest(wald, count, MOST_DF)
    b = (a1 + 6 * a2) / (2 * count)
    g = ((count + 1) * a1 - (count + 4) * a2) / ((count + 2) * a2)
    c1, c2, c3 = np.array([g, count - g, count + 2 - g]) / (3 * count + 2 * (1 - g))
    inverse_mean = 1 - a2 / count
    with np.errstate(all="ignore"):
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
