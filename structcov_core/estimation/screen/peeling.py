"""Step 3: take from each subject whatever looks suspect. It takes too much, and step 4 gives that back."""

from functools import partial

import numpy as np
from scipy.special import chdtrc, ndtr

from ...models.design import Design
from ...types import Array, Mask
from .conditional import times, whole_precisions
from .covariates import MAD_TO_SD
from .verdicts import SUSPECT_LEVEL, Verdicts, mostly_gone, slack, subject_p

_LIMIT = 2.5  # conditional standard deviations; at 2.75, a tenth of outliers could mask each other
_SUBJECT_LEVEL = 0.005  # the laxest at which step 4 may then leave a subject out
_MARGINAL_SAY = 2.0  # in choosing which to drop first; 1 to 3 did equally well in simulations
_TELLING = 30  # measurements, from which on their median says enough of their spread
_MAD_MARGIN = 2.3  # two standard errors of its logarithm, times the root of their number
_SHRINKAGE = 0.92  # the share of V that normal data keep under those rules


def peel(design: Design, residuals: Array, theta: Array, allowance: Array, tied: bool) -> Verdicts:
    """Start from all measurements. Drop each subject's worst, given its others, while that is beyond the limit."""
    theta = design.structure.scaled(theta, slack(design) / _SHRINKAGE)
    marginal = np.nan_to_num(residuals**2 / design.variances(theta))
    core, whole = design.observed.copy(), np.zeros(design.n, dtype=bool)
    for subjects in design.by_size():
        precision = whole_precisions(design, theta, subjects, allowance)
        place = subjects, slice(precision.shape[-1])
        kept, values = core[place], residuals[place]
        drop = partial(_drop_the_worst, precision, values, kept, marginal[place])
        drop(np.zeros(kept.shape[1]), np.full(kept.shape[1], _LIMIT))
        # Only now do the z tell their own spread, and not their wild neighbours'. Tied values never do.
        if not tied:
            centres, limits = _unmasking(_standardised(precision, values, kept)[0], kept)
            if (limits < _LIMIT).any():
                drop(centres, limits)
        core[place], left = kept, kept.sum(axis=1)
        sizes = design.sizes[subjects]
        level = np.where(left < sizes, SUSPECT_LEVEL, _SUBJECT_LEVEL)
        whole[subjects] = mostly_gone(sizes - left, sizes) | (_p_of_rest(precision, values, kept) < level)
    return Verdicts(core, whole)


def _standardised(precision: Array, residuals: Array, kept: Mask) -> tuple[Array, Array]:
    """Return each residual given the other kept ones, in standard deviations, and their neighbours' correlations."""
    spread = np.sqrt(np.abs(np.where(kept, precision.diagonal(axis1=1, axis2=2), np.inf)))
    correlations = precision.diagonal(1, axis1=1, axis2=2) / (spread[:, :-1] * spread[:, 1:])
    return times(precision, residuals) / spread, correlations


def _medians(values: Array, kept: Mask) -> Array:
    counts = kept.sum(axis=0)
    medians: Array = np.sort(np.where(kept, values, np.inf), axis=0)[counts // 2, np.arange(len(counts))]
    return medians


def _unmasking(z: Array, kept: Mask) -> tuple[Array, Array]:
    """Return a centre and a limit (k,) for each column, which differ from the usual where most z lie too close.

    Many outliers at one occasion drag its mean along and swell its variance, until none is beyond the usual limit.
    """
    counts, centres = kept.sum(axis=0), _medians(z, kept)
    at_most = MAD_TO_SD * _medians(np.abs(z - centres), kept) * np.exp(_MAD_MARGIN / np.sqrt(counts))
    swollen = (counts >= _TELLING) & (at_most < 1)
    return np.where(swollen, centres, 0.0), _LIMIT * np.where(swollen, at_most, 1.0)


def _gains(z: Array, correlations: Array, limits: Array) -> Array:
    """Return by how much dropping each measurement shortens the squared distance, less its squared limit.

    Under serial correlation two wild neighbours vouch for each other, so the gain of dropping the next too counts.
    """
    gains: Array = z**2 - limits
    of_next = (z[:, 1:] - correlations * z[:, :-1]) ** 2 / (1 - correlations**2) - limits[1:]
    # Only if each of the two is wild once the other has gone.
    paired = (of_next > 0) & (gains[:, :-1] + of_next > gains[:, 1:]) & (correlations != 0)
    gains[:, :-1] += np.where(paired, of_next, 0.0)
    return gains


def _drop_the_worst(
    precision: Array, residuals: Array, kept: Mask, marginal: Array, centres: Array, limits: Array
) -> None:
    """Take measurements out of the first three arrays, in place. `marginal` holds r² over its variance."""
    rows, (z, correlations) = np.arange(len(kept)), _standardised(precision, residuals, kept)
    while (
        beyond := (gains := _gains(z - centres * kept[rows], correlations, limits**2)).max(axis=1) > 0
    ).any():
        rows, gains = rows[beyond], gains[beyond]
        # A good value between two wild ones can look the worst, but is ordinary by itself.
        worst = np.where(gains > 0, gains + _MARGINAL_SAY * marginal[rows], 0.0).argmax(axis=1)
        column = precision[rows, worst]
        precision[rows] -= column[:, :, None] * (column / precision[rows, worst, worst, None])[:, None, :]
        kept[rows, worst], residuals[rows, worst] = False, 0.0
        z, correlations = _standardised(precision[rows], residuals[rows], kept[rows])


def _p_of_rest(precision: Array, residuals: Array, kept: Mask) -> Array:
    pulled, count = times(precision, residuals) * kept, np.maximum(kept.sum(axis=1), 1)
    squares = (pulled * residuals).sum(axis=1)
    level = np.abs(pulled.sum(axis=1)) / np.sqrt(np.abs((times(precision, 1.0 * kept) * kept).sum(axis=1)))
    return subject_p(2 * ndtr(-level), chdtrc(count, squares), squares / count)
