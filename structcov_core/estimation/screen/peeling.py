"""Step 3: remove each subject's suspect measurements. This removes too many on purpose; step 4 returns the good ones.

Here z is a measurement's error of prediction from its subject's other kept ones, in standard deviations.
"""

from functools import partial

import numpy as np
from scipy.special import chdtrc, ndtr

from ...models.design import Design
from ...types import Array, Mask
from .conditional import times, whole_precisions
from .covariates import MAD_TO_SD
from .verdicts import SUSPECT_LEVEL, Verdicts, level_direction, mostly_gone, slack, subject_p

_LIMIT = 2.5  # the largest |z| that is kept; at 2.75, outliers in a tenth of the values could hide each other
# A subject that lost no measurement is removed whole below this p-value. Step 4 retests only what is removed here,
# so this must catch every subject that it might leave out.
_SUBJECT_LEVEL = 0.005
# The weight of a measurement's plain residual, beside its z, in choosing which to drop first. In simulations, 1 to 3
# did equally well.
_MARGINAL_SAY = 2.0
_TELLING = 30  # an occasion needs this many measurements before its MAD is trusted
_MAD_MARGIN = 2.3  # the log of the MAD of m normal values has two standard errors of this over √m
_SHRINKAGE = 0.92  # peeling normal data shrinks V by this factor, so V is divided by it


def peel(design: Design, residuals: Array, theta: Array, allowance: Array, tied: bool) -> Verdicts:
    """Start from all measurements, and drop each subject's worst until every |z| is within the limit.

    Then remove the whole subject if half of it has gone, or if what remains is unlikely under V.
    """
    theta = design.structure.scaled(theta, slack(design) / _SHRINKAGE)
    variances = design.variances(theta)
    marginal, shift = np.nan_to_num(residuals**2 / variances), level_direction(design, variances)
    core, whole = design.observed.copy(), np.zeros(design.n, dtype=bool)
    for subjects in design.by_size():
        precision = whole_precisions(design, theta, subjects, allowance)
        place = subjects, slice(precision.shape[-1])
        kept, values = core[place], residuals[place]
        drop = partial(_drop_the_worst, precision, values, kept, marginal[place])
        drop(np.zeros(kept.shape[1]), np.full(kept.shape[1], _LIMIT))
        # The worst values are out, so the standardised residuals now show each occasion's true spread.
        # With many ties their MAD is too small to show it, so this second pass is skipped.
        if not tied:
            centres, limits = _unmasking(_standardised(precision, values, kept)[0], kept)
            if (limits < _LIMIT).any():
                drop(centres, limits)
        core[place], left = kept, kept.sum(axis=1)
        sizes = design.sizes[subjects]
        level = np.where(left < sizes, SUSPECT_LEVEL, _SUBJECT_LEVEL)
        p = _p_of_rest(precision, values, kept, shift[place] * kept)
        whole[subjects] = mostly_gone(sizes - left, sizes) | (p < level)
    return Verdicts(core, whole)


def _standardised(precision: Array, residuals: Array, kept: Mask) -> tuple[Array, Array]:
    """Return z (m, k'), and the correlation (m, k' − 1) of each z with that of the next column."""
    spread = np.sqrt(np.abs(np.where(kept, precision.diagonal(axis1=1, axis2=2), np.inf)))
    correlations = precision.diagonal(1, axis1=1, axis2=2) / (spread[:, :-1] * spread[:, 1:])
    return times(precision, residuals) / spread, correlations


def _medians(values: Array, kept: Mask) -> Array:
    counts = kept.sum(axis=0)
    medians: Array = np.sort(np.where(kept, values, np.inf), axis=0)[counts // 2, np.arange(len(counts))]
    return medians


def _unmasking(z: Array, kept: Mask) -> tuple[Array, Array]:
    """Return a centre and a limit (k,) for the z of each occasion. They are usually 0 and `_LIMIT`.

    Many outliers at one occasion shift its mean and inflate its variance, until none is beyond the usual limit.
    The good z then have a spread clearly below 1. Such an occasion is judged by its own median and MAD.
    """
    counts, centres = kept.sum(axis=0), _medians(z, kept)
    at_most = MAD_TO_SD * _medians(np.abs(z - centres), kept) * np.exp(_MAD_MARGIN / np.sqrt(counts))
    swollen = (counts >= _TELLING) & (at_most < 1)
    return np.where(swollen, centres, 0.0), _LIMIT * np.where(swollen, at_most, 1.0)


def _gains(z: Array, correlations: Array, limits: Array) -> Array:
    """Return the gain from dropping each measurement: z² less `limits`, which are squared. Positive means wild.

    z² is what the subject's squared distance falls by. Under serial correlation two wild neighbours predict each
    other well and both look ordinary, so the gain from dropping the next measurement as well is added.
    """
    gains: Array = z**2 - limits
    of_next = (z[:, 1:] - correlations * z[:, :-1]) ** 2 / (1 - correlations**2) - limits[1:]
    # A pair counts only if each of the two is still wild once the other has gone.
    paired = (of_next > 0) & (gains[:, :-1] + of_next > gains[:, 1:]) & (correlations != 0)
    gains[:, :-1] += np.where(paired, of_next, 0.0)
    return gains


def _drop_the_worst(
    precision: Array, residuals: Array, kept: Mask, marginal: Array, centres: Array, limits: Array
) -> None:
    """Drop wild measurements one at a time, updating `precision`, `residuals` and `kept` in place.

    `marginal` holds each squared residual over its variance, without regard to the subject's other measurements.
    """
    rows, (z, correlations) = np.arange(len(kept)), _standardised(precision, residuals, kept)
    while (
        beyond := (gains := _gains(z - centres * kept[rows], correlations, limits**2)).max(axis=1) > 0
    ).any():
        rows, gains = rows[beyond], gains[beyond]
        # A good value between two wild ones can have the largest z. Its plain residual is small, so that counts too.
        worst = np.where(gains > 0, gains + _MARGINAL_SAY * marginal[rows], 0.0).argmax(axis=1)
        # A rank-one update turns V⁻¹ into the inverse for the remaining measurements.
        column = precision[rows, worst]
        precision[rows] -= column[:, :, None] * (column / precision[rows, worst, worst, None])[:, None, :]
        kept[rows, worst], residuals[rows, worst] = False, 0.0
        z, correlations = _standardised(precision[rows], residuals[rows], kept[rows])


def _p_of_rest(precision: Array, residuals: Array, kept: Mask, shift: Array) -> Array:
    """Return the p-value (m,) of each subject's kept measurements together, taking β and V as known."""
    pulled, count = times(precision, residuals) * kept, np.maximum(kept.sum(axis=1), 1)
    squares = (pulled * residuals).sum(axis=1)
    level = np.abs((pulled * shift).sum(axis=1)) / np.sqrt(
        np.abs((times(precision, shift) * shift).sum(axis=1))
    )
    return subject_p(2 * ndtr(-level), chdtrc(count, squares), squares / count, count)
