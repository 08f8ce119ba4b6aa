"""Step 3: take from each subject whatever looks suspect. It takes too much, and step 4 gives that back."""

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


def peel(design: Design, residuals: Array, theta: Array, allowance: Array) -> Verdicts:
    """Start from all measurements. Drop each subject's worst, given its others, while that is beyond the limit."""
    theta = design.structure.scaled(theta, slack(design) / _SHRINKAGE)
    marginal = np.nan_to_num(residuals**2 / design.variances(theta))
    core, whole = design.observed.copy(), np.zeros(design.n, dtype=bool)
    for subjects in design.by_size():
        precision = whole_precisions(design, theta, subjects, allowance)
        place = subjects, slice(precision.shape[-1])
        kept, values = core[place], residuals[place]
        _drop_the_worst(precision, values, kept, marginal[place], bool(allowance.any()))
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


def _squared_limits(z: Array, kept: Mask) -> Array:
    """Return the limit (k,) for each column. It is lower where outliers that were kept have swollen V."""
    counts = kept.sum(axis=0)
    medians = np.sort(np.where(kept, np.abs(z), np.inf), axis=0)[counts // 2, np.arange(len(counts))]
    at_most = MAD_TO_SD * medians * np.exp(_MAD_MARGIN / np.sqrt(counts))
    limits: Array = (_LIMIT * np.where(counts >= _TELLING, np.minimum(at_most, 1.0), 1.0)) ** 2
    return limits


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


def _drop_the_worst(precision: Array, residuals: Array, kept: Mask, marginal: Array, tied: bool) -> None:
    """Take measurements out of the first three arrays, in place. `marginal` holds r² over its variance."""
    rows, (z, correlations) = np.arange(len(kept)), _standardised(precision, residuals, kept)
    limits = np.full(kept.shape[1], _LIMIT**2) if tied else _squared_limits(z, kept)
    while (beyond := (gains := _gains(z, correlations, limits)).max(axis=1) > 0).any():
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
