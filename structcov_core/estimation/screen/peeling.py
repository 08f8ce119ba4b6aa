"""Step 3: remove each subject's suspect measurements. This removes too many on purpose; step 4 returns the good ones.

Here z is a measurement's error of prediction from its subject's other kept ones, in standard deviations.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtr

from ...models.design import Design
from ...models.rough import MAD_TO_SD
from ...types import Array, Mask
from .conditional import whole_precisions
from .effects import effects_batches, is_quicker
from .peeled import Peeled, PeeledDense, PeeledEffects
from .verdicts import SUSPECT_LEVEL, Verdicts, level_direction, mostly_gone, slack, subject_p, suspects

_LIMIT = 2.5  # the largest |z| that is kept; at 2.75, outliers in a tenth of the values could hide each other
# A subject that lost no measurement is removed whole below this p-value. Step 4 retests only what is removed here,
# so this must catch every subject that it might leave out.
SUBJECT_LEVEL = 0.005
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
    for batch in _batches(design, theta, allowance, np.stack([residuals, shift])):
        place = batch.subjects, slice(batch.kept.shape[1])
        kept = batch.kept
        _drop_the_worst(batch, marginal[place], np.zeros(kept.shape[1]), np.full(kept.shape[1], _LIMIT))
        # The worst values are out, so the standardised residuals now show each occasion's true spread.
        # With many ties their MAD is too small to show it, and with own sites the columns are no occasions.
        if not (tied or design.own_sites):
            centres, limits = _unmasking(batch.z, kept)
            if (limits < _LIMIT).any():
                _drop_the_worst(batch, marginal[place], centres, limits)
        core[place], left, sizes = kept, kept.sum(axis=1), design.sizes[batch.subjects]
        level = np.where(np.logical_or(*suspects(sizes - left, sizes)), SUSPECT_LEVEL, SUBJECT_LEVEL)
        whole[batch.subjects] = mostly_gone(sizes - left, sizes) | (_p_of_rest(batch) < level)
    return Verdicts(core, whole)


def _batches(design: Design, theta: Array, allowance: Array, vectors: Array) -> Iterator[Peeled]:
    if is_quicker(design):
        for batch in effects_batches(design, np.ones(design.n, dtype=bool), allowance):
            yield PeeledEffects(batch, theta, design.observed, vectors)
    else:
        for subjects in design.by_size():
            yield PeeledDense(
                subjects, whole_precisions(design, theta, subjects, allowance), design.observed, vectors
            )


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


def _drop_the_worst(batch: Peeled, marginal: Array, centres: Array, limits: Array) -> None:
    """Drop wild measurements, the worst first, until none is left.

    `marginal` holds each squared residual over its variance, without regard to the subject's other measurements.
    """
    rows = np.arange(len(batch.kept))
    while True:
        gains = _gains(batch.z[rows] - centres * batch.kept[rows], batch.correlations[rows], limits**2)
        if not (beyond := gains.max(axis=1) > 0).any():
            return
        rows, gains = rows[beyond], gains[beyond]
        # A good value between two wild ones can have the largest z. Its plain residual is small, so that counts too.
        batch.drop(rows, np.where(gains > 0, gains + _MARGINAL_SAY * marginal[rows], 0.0))


def _p_of_rest(batch: Peeled) -> Array:
    """Return the p-value (m,) of each subject's kept measurements together, taking β and V as known."""
    (residuals, shift), count = batch.vectors * batch.kept, np.maximum(batch.kept.sum(axis=1), 1)
    squares = (batch.pulled[0] * residuals).sum(axis=1)
    across, information = (batch.pulled * shift).sum(axis=2)
    level = np.abs(across) / np.sqrt(np.abs(information))
    return subject_p(2 * ndtr(-level), chdtrc(count, squares), squares / count, count)
