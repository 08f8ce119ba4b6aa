"""Checks of the residuals' law: skewness, a spread that grows with the mean, and heavy tails."""

import math

import numpy as np

from ...estimation.m_estimators import StudentT
from ...estimation.screen.ties import allowance
from ...theory.laws import NORMAL
from ...types import Array, Indices, Mask
from .base import LEVEL, Check, Symptoms, centred_ranks, p_of_positive_mean
from .remedies import logarithm

_FEWEST = 30  # measurements that can show a shape
_CELL = 10  # measurements, whose median can be taken out without distorting the rest
_CLIPPED = 2.0  # robust standard deviations, so that a few outliers add little skewness
_SKEWED = 0.3  # of the clipped residuals; a gamma law of shape 4 has about 0.45
_GROWN = 1.5  # the spread in the top third of the expected values, over that in the bottom third
_NORMAL_RATIO = math.sqrt(2 / math.pi)  # Geary's: the mean absolute residual over the standard deviation
_HEAVY_RATIO = 0.775  # the bulk of a t law with 5 degrees of freedom has about 0.76
# What the screen takes from several subjects is missing from the tails, and is itself rare in normal data.
_TRIMMED_SUBJECTS, _TRIMMED_RATIO, _TRIMMED_LEVEL = 3, 0.785, 0.01


def skew(symptoms: Symptoms) -> list[Check]:
    # The first shows the subjects' own levels best, and the second the errors within them.
    marginal, conditional = (_centred(symptoms, each) for each in (symptoms.marginal, symptoms.conditional))
    side = _skewed_side(marginal, symptoms.bulk) or _skewed_side(conditional, symptoms.undisturbed)
    growth = _growth(symptoms, conditional)
    if side < 0:
        faults = ["are skewed to the left"]
    else:
        faults = ["are skewed to the right"] * side
        faults += [f"grow with the mean, to {growth:.1f} times their size at low values"] * (growth > 0)
    if not faults:
        return []
    found = f"The residuals {' and '.join(faults)}."
    if side >= 0 and (remedy := logarithm(symptoms.study)):
        return [Check("skew", f"{found} Try {remedy.words}.", remedy.keywords, remedy.label)]
    if symptoms.method.inference == "sandwich":
        return [
            Check("skew", f"{found} The covariance matrix describes only their bulk. Consider another scale.")
        ]
    advice = (
        "Consider another scale for the response, or use sandwich intervals, which do not assume normality."
    )
    return [Check("skew", f"{found} {advice}", {"inference": "sandwich"}, "Use sandwich intervals")]


def _centred(symptoms: Symptoms, residuals: Array) -> Array:
    """Take out the median of each occasion, and then of each group at it. A wrong mean there mimics both faults."""
    study, observed = symptoms.study, symptoms.study.design.observed
    if study.design.own_sites:
        return residuals
    (who, when), centred = np.nonzero(observed), np.zeros_like(residuals)
    values, k = residuals[observed], observed.shape[1]
    for groups in (0, *(study.groups(each)[who] for each in study.grouping.values())):
        values -= _cell_medians(values, groups * k + when)
    centred[observed] = values
    return centred


def _cell_medians(values: Array, cells: Indices) -> Array:
    """Return for each value the median of its cell, or zero if that is small."""
    ordered, counts = values[np.lexsort((values, cells))], np.bincount(cells)
    starts, sizes = (np.cumsum(counts) - counts)[cells], counts[cells]
    medians = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return np.where(sizes >= _CELL, medians, 0.0)


def _skewed_side(residuals: Array, bulk: Mask) -> int:
    """Return 1 for a long right tail, −1 for a long left one, and else 0."""
    clipped = np.clip(residuals, -_CLIPPED, _CLIPPED)
    if bulk.sum() < _FEWEST or not (spread := clipped[bulk].std()):
        return 0
    z = (clipped - clipped[bulk].mean()) / spread
    scores = z**3 - 3 * z  # the influence of each on the skewness
    side = int(np.sign(skewness := scores[bulk].mean()))
    return side * bool(abs(skewness) > _SKEWED and p_of_positive_mean(side * scores, bulk) < LEVEL)


def _growth(symptoms: Symptoms, errors: Array) -> float:
    """Return by what factor the errors grow with the expected value, of which normal ones are independent. Else 0."""
    # What was set aside counts too: in ranks it does no harm, and it is where the growth shows most.
    used = symptoms.undisturbed | symptoms.screening.screened.aside
    if used.sum() < _FEWEST:
        return 0.0
    expected = _expected_ranks(symptoms, used)
    sizes, scores = np.abs(errors[used]), np.zeros(used.shape)
    scores[used] = expected * centred_ranks(sizes)
    low, high = sizes[expected < -1 / 3], sizes[expected > 1 / 3]
    if not (len(low) and len(high) and np.median(low)):
        return 0.0
    growth = float(np.median(high) / np.median(low))
    return growth if growth > _GROWN and p_of_positive_mean(scores, used) < LEVEL else 0.0


def _expected_ranks(symptoms: Symptoms, used: Mask) -> Array:
    """Rank the expected values of the `used` measurements, among those that the model gives one variance.

    Occasions with variances of their own may have units of their own, so each is ranked apart.
    """
    study = symptoms.study
    expected = (study.design.y - symptoms.screening.predictions.errors)[used]
    if not study.design.structure.parts[0][2].own_variances:
        return centred_ranks(expected)
    occasions = np.broadcast_to(study.layout.occasion.codes, used.shape)[used]
    for occasion in np.unique(occasions):
        expected[occasions == occasion] = centred_ranks(expected[occasions == occasion])
    return expected


def heavy_tails(symptoms: Symptoms) -> list[Check]:
    used, z = symptoms.undisturbed, symptoms.conditional
    # A heap of ties looks like heavy tails too, but the t estimator collapses on it.
    if symptoms.method.law != NORMAL or used.sum() < _FEWEST or allowance(symptoms.study.design).any():
        return []
    sizes = np.abs(z) / (np.sqrt((z[used] ** 2).mean()) or 1.0)
    scores = _NORMAL_RATIO * (1 + sizes**2) / 2 - sizes  # each one's influence on the shortfall of the ratio
    trimmed = (symptoms.screening.screened.aside.any(axis=1)).sum() >= _TRIMMED_SUBJECTS
    ratio, level = (_TRIMMED_RATIO, _TRIMMED_LEVEL) if trimmed else (_HEAVY_RATIO, LEVEL)
    if not (sizes[used].mean() < ratio and p_of_positive_mean(scores, used) < level):
        return []
    message = (
        "The residuals have heavy tails throughout, not just a few wild values, so no cut-off parts the good from "
        "the bad. Try the t estimator."
    )
    remedy = symptoms.method.switch(estimator=StudentT.name, screen=False)
    return [Check("tails", message, remedy, "Use the t estimator")]
