"""Checks of the residuals' law: skewness, a spread that grows with the mean, and heavy tails."""

import math

import numpy as np
import pandas as pd

from ...estimation.m_estimators import StudentT
from ...estimation.screen.ties import allowance
from ...models.abilities import offered_by
from ...models.rough import Rough
from ...theory.laws import NORMAL
from ...types import Array, Indices, Mask
from .base import LEVEL, Check, Symptoms, centred_ranks, p_of_positive_mean
from .mean import Misfit
from .remedies import Remedy, other_scales
from .trials import Trials

_FEWEST = 30  # measurements that can show a shape
_CELL = 10  # measurements, whose median can be taken out without distorting the rest
_CLIPPED = 2.0  # robust standard deviations, so that a few outliers add little skewness
_SKEWED = 0.3  # of the clipped residuals; a gamma law of shape 4 has about 0.45
_GROWN = 1.5  # the spread in the top third of the expected values, over that in the bottom third
_NORMAL_RATIO = math.sqrt(2 / math.pi)  # Geary's: the mean absolute residual over the standard deviation
_HEAVY_RATIO = 0.775  # the bulk of a t law with 5 degrees of freedom has about 0.76
# What the screen takes from several subjects is missing from the tails, and is itself rare in normal data.
_TRIMMED_SUBJECTS, _TRIMMED_RATIO, _TRIMMED_LEVEL = 3, 0.785, 0.01
# What another scale gains for each measurement, in −2 log-likelihood. The first is as much as errors that are a
# tenth smaller, and speaks for itself. From the second on a lopsided scale is plainly wrong, and from the third any.
_CLEAR_GAIN, _LOPSIDED_GAIN, _PLAIN_GAIN = 0.2, 0.4, 1.0
_LOPSIDED = 1.5  # the residuals' ninth decile over their first, both taken from the median
_UNEVEN = "The measurements vary more where they are larger."


def skew(symptoms: Symptoms, trials: Trials) -> list[Check]:
    # The first shows the subjects' own levels best, and the second the errors within them.
    marginal, conditional = (_centred(symptoms, each) for each in (symptoms.marginal, symptoms.conditional))
    side = _skewed_side(marginal, symptoms.bulk) or _skewed_side(conditional, symptoms.undisturbed)
    growth = _growth(symptoms, conditional)
    if side < 0:
        faults = ["are skewed to the left"]
    else:
        faults = ["are skewed to the right"] * side
        faults += [f"grow with the mean, to {growth:.1f} times their size at low values"] * (growth > 0)
    remedy, gain = (
        _better_scale(trials, _as_modelled(symptoms, trials), bool(faults)) if side >= 0 else (None, 0.0)
    )
    found = f"The residuals {' and '.join(faults)}." if faults else _UNEVEN
    if remedy:
        return [Check.of("skew", found, remedy, plain=_is_plain(trials, gain))]
    if not faults:
        return []
    look = "Look at the plot of the residuals for a floor, a ceiling or a group of subjects apart."
    if symptoms.method.sandwiched or "sandwich" not in offered_by(symptoms.study.design):
        return [Check("skew", f"{found} The covariance matrix describes only their bulk. {look}")]
    advice = f"{look} Sandwich intervals do not assume normality."
    return [Check("skew", f"{found} {advice}", {"inference": "sandwich"}, "Use sandwich intervals")]


def _is_plain(trials: Trials, gain: float) -> bool:
    """Errors that merely grow with the mean cost precision. A long tail makes a robust fit ignore true values."""
    low, middle, high = np.quantile(trials.y - trials.present.mean, [0.1, 0.5, 0.9])
    return gain > (_LOPSIDED_GAIN if high - middle > _LOPSIDED * (middle - low) else _PLAIN_GAIN)


def _as_modelled(symptoms: Symptoms, trials: Trials) -> Rough:
    """Return the rough fit for another scale to beat. It has a variance per occasion or group if the model has."""
    design = symptoms.study.design
    if design.stratum is None and not design.structure.own_variances:
        return trials.present
    uneven = trials.in_units(symptoms.screening.residuals[1])
    return uneven if uneven.gain(trials.present) > 0 else trials.present


def _better_scale(trials: Trials, present: Rough, faulty: bool) -> tuple[Remedy | None, float]:
    """Return the first scale that helps, and its gain. If the residuals are not `faulty`, only a clear log counts."""
    for remedy in other_scales(trials)[: None if faulty else 1]:
        fit = trials.fit(trials.mean, remedy.keywords["transform"])
        if fit.beats(present) and (faulty or fit.gain(present) > _CLEAR_GAIN):
            return remedy, fit.gain(present)
    return None, 0.0


def scale_before(trials: Trials, misfit: Misfit) -> list[Check]:
    """Return the check that asks for a log, if that does more for the present mean than the better mean does."""
    if not (scales := other_scales(trials)):
        return []
    logged = trials.fit(trials.mean, scales[0].keywords["transform"])
    if not (logged.beats(misfit.fit) and (gain := logged.gain(trials.present)) > _CLEAR_GAIN):
        return []
    return [Check.of("skew", _UNEVEN, scales[0], plain=misfit.check.plain or _is_plain(trials, gain))]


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
    medians, sizes = pd.Series(values).groupby(cells).transform("median"), np.bincount(cells)[cells]
    return np.where(sizes >= _CELL, medians, 0.0)


def _skewed_side(residuals: Array, bulk: Mask) -> int:
    """Return 1 for a long right tail, −1 for a long left one, and else 0."""
    clipped = np.clip(residuals, -_CLIPPED, _CLIPPED)
    if bulk.sum() < _FEWEST or not (spread := clipped[bulk].std()):
        return 0
    z = (clipped - clipped[bulk].mean()) / spread
    scores = z * (z**2 - 3)  # the influence of each on the skewness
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
        "The residuals have heavy tails throughout, not just a few unusual values, so no cut-off parts the good from "
        "the bad."
    )
    if "robust estimators" not in offered_by(symptoms.study.design):
        return [Check("tails", f"{message} See whether the answer holds with and without the screen.")]
    remedy = symptoms.method.switch(estimator=StudentT.name, screen=False)
    return [Check("tails", f"{message} Try the t estimator.", remedy, "Use the t estimator")]
