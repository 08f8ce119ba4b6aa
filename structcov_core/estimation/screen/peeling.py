"""Step 3: take from each subject whatever looks suspect. It takes too much, and step 4 gives that back."""

import numpy as np
from scipy.special import chdtrc, ndtr

from ...models.design import Design
from ...types import Array, Mask
from .conditional import times, whole_precisions
from .verdicts import SUSPECT_LEVEL, Verdicts, mostly_gone, slack, subject_p

_LIMIT = 2.5  # conditional standard deviations; at 2.75, a tenth of outliers could mask each other
_SUBJECT_LEVEL = 0.005  # the laxest at which step 4 may then leave a subject out
_SHRINKAGE = 0.92  # the share of V that normal data keep under those rules


def peel(design: Design, residuals: Array, theta: Array, allowance: Array) -> Verdicts:
    """Start from all measurements. Drop each subject's worst, given its others, while that is beyond the limit."""
    theta = design.structure.scaled(theta, slack(design) / _SHRINKAGE)
    core, whole = design.observed.copy(), np.zeros(design.n, dtype=bool)
    for subjects in design.by_size():
        precision = whole_precisions(design, theta, subjects, allowance)
        place = subjects, slice(precision.shape[-1])
        kept, values = core[place], residuals[place]
        _drop_the_worst(precision, values, kept)
        core[place], left = kept, kept.sum(axis=1)
        sizes = design.sizes[subjects]
        level = np.where(left < sizes, SUSPECT_LEVEL, _SUBJECT_LEVEL)
        whole[subjects] = mostly_gone(sizes - left, sizes) | (_p_of_rest(precision, values, kept) < level)
    return Verdicts(core, whole)


def _standardised(precision: Array, residuals: Array, kept: Mask) -> Array:
    diagonal = np.where(kept, precision.diagonal(axis1=1, axis2=2), np.inf)
    sizes: Array = np.abs(times(precision, residuals)) / np.sqrt(np.abs(diagonal))
    return sizes


def _drop_the_worst(precision: Array, residuals: Array, kept: Mask) -> None:
    """Take measurements out of all three arrays, in place."""
    rows, sizes = np.arange(len(kept)), _standardised(precision, residuals, kept)
    while (beyond := sizes.max(axis=1) > _LIMIT).any():
        rows, worst = rows[beyond], sizes[beyond].argmax(axis=1)
        column = precision[rows, worst]
        precision[rows] -= column[:, :, None] * (column / precision[rows, worst, worst, None])[:, None, :]
        kept[rows, worst], residuals[rows, worst] = False, 0.0
        sizes = _standardised(precision[rows], residuals[rows], kept[rows])


def _p_of_rest(precision: Array, residuals: Array, kept: Mask) -> Array:
    pulled, count = times(precision, residuals) * kept, np.maximum(kept.sum(axis=1), 1)
    squares = (pulled * residuals).sum(axis=1)
    level = np.abs(pulled.sum(axis=1)) / np.sqrt(np.abs((times(precision, 1.0 * kept) * kept).sum(axis=1)))
    return subject_p(2 * ndtr(-level), chdtrc(count, squares), squares / count)
