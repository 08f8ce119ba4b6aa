"""Intervals for variances, for their ratios and for correlations, from χ², F and t laws."""

import numpy as np
from scipy.special import chdtri, fdtri, ndtri, stdtrit

from ..types import Array

_LEAST_DF, _MOST_DF = 1.0, 1e7  # below, a bound is all but infinite; above, the quantiles lose digits
_DRAWS = 4096  # which put a bound of a share within about 0.002 of its limit
_TIED = 1e-6  # two variances of complete data are equally precise, and rounding must not choose between them
_NEAR_ONE = 1 - 1e-9  # Fisher's z of ±1 is infinite


def t_margin(se: Array, df: Array, level: float) -> Array:
    margin: Array = stdtrit(np.maximum(df, _LEAST_DF), (1 + level) / 2) * se
    return margin


def normal_bounds(value: Array, se: Array, level: float) -> Array:
    """Return the bounds (2, m) of the limit theory, with no correction."""
    bounds: Array = value + np.outer([-1, 1], ndtri((1 + level) / 2) * se)
    return bounds


def satterthwaite_df(value: Array, se: Array) -> Array:
    """Return the degrees of freedom of a scaled χ² variable with this mean and standard error."""
    df: Array = np.clip(2 * (value / se) ** 2, _LEAST_DF, _MOST_DF)
    return df


def mean_square_bounds(value: Array, se: Array, df: Array, tilt: Array, level: float) -> Array:
    """Return bounds (2, m) for estimates that vary as a difference P − N of mean squares, each with `df`.

    `tilt` is (P − N)/√(P² + N²): 1 for a variance, whose interval is then the χ² one, and 0 for a covariance of
    zero. This is the modified large-sample interval of Ting, Burdick, Graybill, Jeyaratnam and Lu (1990).
    """
    df, upper = np.clip(df, _LEAST_DF, _MOST_DF), (1 + level) / 2
    length, width = se * np.sqrt(df / 2), np.sqrt(2 - tilt**2)
    plus, minus = length * (width + tilt) / 2, length * (width - tilt) / 2
    down, up = 1 - df / chdtri(df, 1 - upper), df / chdtri(df, upper) - 1
    ratio = fdtri(df, df, upper)
    cross = ((ratio - 1) ** 2 - (down * ratio) ** 2 - up**2) / ratio * plus * minus
    below, above = (down * plus) ** 2 + (up * minus) ** 2, (up * plus) ** 2 + (down * minus) ** 2
    return np.array([value - np.sqrt(np.abs(below + cross)), value + np.sqrt(np.abs(above + cross))])


def fisher_bounds(rho: Array, shift: Array, se: Array, df: Array, level: float) -> Array:
    """Return bounds (2, m) for correlations that are `shift` too low, on the scale of Fisher's z."""
    rho = np.clip(rho, -_NEAR_ONE, _NEAR_ONE)
    margin = t_margin(se, df, level)
    bounds: Array = np.tanh(np.arctanh(rho) + (shift + np.array([-margin, margin])) / (1 - rho**2))
    return bounds


def pivotal_draws(variances: Array, covariance: Array) -> Array | None:
    """Return draws (m, l) of variance components, whose quantiles bound any function of them (Weerahandi, 1993).

    Less its regression on those before it, each estimate is an independent mean square, as in a balanced analysis of
    variance. The draws divide each by its χ² law. There are none if one of those is not positive.
    """
    root = np.linalg.cholesky(covariance)
    loadings, errors = root / root.diagonal(), root.diagonal()
    if not ((squares := np.linalg.solve(loadings, variances)) > 0).all():
        return None
    df = satterthwaite_df(squares, errors)
    # Points that fill the cube more evenly than random ones, and are the same each time (Roberts's R sequence)
    base = 2.0
    for _ in range(50):
        base = (1 + base) ** (1 / len(df))
    steps = np.append(1 / _DRAWS, base ** -np.arange(1.0, len(df)))
    points = ((np.arange(_DRAWS)[:, None] + 0.5) * steps[::-1]) % 1
    return np.asarray(np.maximum(squares * df / chdtri(df, points) @ loadings.T, 0))


def share_bounds(parts: Array, covariance: Array, level: float) -> Array | None:
    """Return bounds for A/(A + B), given `parts` = (A, B) and their covariance matrix.

    Less its regression on the more precise part, the other is independent of it, and the two have an F ratio. In
    a balanced one-way layout they are its mean squares, and this is the exact interval. There is none if either
    is not positive.
    """
    if not covariance.diagonal().min() > 0:
        return None
    errors = np.sqrt(covariance.diagonal())
    precisions = parts / errors
    base = int(precisions[1] > precisions[0] * (1 + _TIED))
    slope = covariance[0, 1] / covariance[base, base]
    rest = parts[1 - base] - slope * parts[base]
    rest_variance = covariance[1 - base, 1 - base] - slope * covariance[0, 1]
    if not min(parts[base], rest, rest_variance, 1 + slope) > 0:
        return None
    df = satterthwaite_df(np.array([rest, parts[base]]), np.array([np.sqrt(rest_variance), errors[base]]))
    ratios = slope + rest / parts[base] / fdtri(df[0], df[1], np.array([1 + level, 1 - level]) / 2)
    return np.sort((ratios if base else 1) / (1 + ratios))
