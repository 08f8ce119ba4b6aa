"""Step 1: a median regression of all measurements, as if they were independent."""

import numpy as np

from ...models.design import Design
from ...models.rough import MAD_TO_SD
from ...types import Array, Indices
from ..batched import solve

_SMOOTHED = 0.5  # residuals within this many standard deviations get equal weights, which speeds convergence
_SETTLED = 0.05  # the iteration stops when no fitted value moves by more than this many standard deviations
_MOST_STEPS = 60  # each step at least halves the effect of a gross error, so this many undo an error of 1e18
_FEWEST_FOR_SPREAD = 2  # a single residual may be fitted exactly
_OWN_SPREAD = 8  # an occasion with fewer measurements than this borrows the spread of all, if it can


def median_regression(design: Design, row_weights: Array, allowance: Array) -> Array:
    """Return the residuals (n, k), by iteratively reweighted least squares.

    `row_weights` (n, k) is small for rows with an extreme covariate. `allowance` (k,) comes from `ties`.
    """
    say = row_weights * design.observed
    beta, residuals, weights = np.zeros(design.q), design.y, say
    for _ in range(_MOST_STEPS):
        beta = beta + weighted_fit(design.x, design.cell, residuals, weights)
        before, residuals = residuals, design.residuals(beta)
        spread = spreads(design, residuals, allowance)
        if weights is not say and (np.abs(residuals - before) * say <= _SETTLED * spread).all():
            break
        weights = say / np.maximum(np.abs(residuals), _SMOOTHED * spread)
    return residuals


def weighted_fit(x: Array, cell: Indices, y: Array, weights: Array) -> Array:
    """Return the coefficients of `y` (n, k) on `x` (cells, k, q), by weighted least squares."""
    k, rows = x.shape[1], x.reshape(-1, x.shape[2])
    row_of = (cell[:, None] * k + np.arange(k)).ravel()
    totals, pulls = (np.bincount(row_of, each.ravel(), len(rows)) for each in (weights, weights * y))
    coefficients: Array = solve(((rows.T * totals) @ rows)[None], (pulls @ rows)[None])[0]
    return coefficients


def spreads(design: Design, residuals: Array, allowance: Array) -> Array:
    """Return a robust standard deviation for each occasion."""
    sizes, counts = np.abs(residuals), design.observed.sum(axis=0)
    # An occasion with a variance of its own may have a unit of its own, so it cannot borrow the others' spread.
    fewest = _FEWEST_FOR_SPREAD if design.structure.parts[0][2].own_variances else _OWN_SPREAD
    own = (counts >= fewest) & (not design.own_sites)
    medians = np.zeros(design.k)
    if own.any():
        # The median of a few residuals is often far too small. The second largest is not, and still ignores a typo.
        ranks = np.maximum(counts // 2, (counts - 2) * (counts < _OWN_SPREAD))
        medians = np.sort(np.where(design.observed, sizes, np.inf), axis=0)[ranks, np.arange(design.k)]
    if not own.all():
        medians[~own] = np.median(sizes[design.observed])
    # The responses were scaled to about 1, so the tiny constant only prevents a division by zero in an exact fit.
    spread: Array = np.sqrt((MAD_TO_SD * medians) ** 2 + allowance + 1e-26)
    return spread
