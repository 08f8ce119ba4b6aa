"""Checks that compare groups and occasions: their spread, and their share of the flags."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc, chdtrc

from ...estimation.screen.verdicts import chi_square_medians
from ...phrases import enumerate_words, quote
from ...types import Array, Indices, Mask
from .base import LEVEL, Check, Symptoms, centred_ranks
from .remedies import Remedy, covariance_per_group, mean_per_occasion, own_course

_MOST_GROUPS = 8  # that are each worth a covariance matrix
_FEWEST_SUBJECTS = 5  # in each of them
_WIDER = 1.25  # the ratio of standard deviations at which a common V begins to mislead
_FLAGGED = 2.58  # conditional standard deviations, which 1% of normal measurements exceed
_GATHERED = 3.0  # times the rate of flags elsewhere
_COMMON = 0.1  # and at least this rate


def unequal_spread(symptoms: Symptoms) -> list[Check]:
    """Compare the subjects' distances between the groups of each factor, by Kruskal and Wallis's test."""
    design, factors = symptoms.study.design, symptoms.study.effects.grouping
    if design.stratum is not None:
        return []
    counts = (design.observed & ~symptoms.screening.screened.aside).sum(axis=1)
    medians = chi_square_medians(np.maximum(counts, 1))
    # A subject that was set aside whole counts as the farthest.
    ratios = np.where(counts > 0, symptoms.screening.predictions.squares / medians, np.inf)
    checks = []
    for name, factor in factors.items():
        codes, levels = factor.values[:, 0].astype(np.intp), factor.levels or ()
        sizes = np.bincount(codes, minlength=len(levels))
        if len(levels) > _MOST_GROUPS or sizes.min() < _FEWEST_SUBJECTS:
            continue
        ranks = centred_ranks(ratios)
        statistic = (np.bincount(codes, ranks) ** 2 / sizes).sum() / (ranks.var(ddof=1) or 1.0)
        spreads = np.sqrt([np.median(ratios[codes == code]) for code in range(len(levels))])
        widest, narrowest = int(spreads.argmax()), int(spreads.argmin())
        if (
            chdtrc(len(levels) - 1, statistic) * len(factors) < LEVEL
            and spreads[widest] > _WIDER * spreads[narrowest] > 0
        ):
            remedy = covariance_per_group(symptoms.study, name)
            message = (
                f"The groups of {quote(name)} differ in spread: the residuals of {quote(levels[widest])} are "
                f"{spreads[widest] / spreads[narrowest]:.1f} times as large as those of {quote(levels[narrowest])}. "
                f"Fit {remedy.words}."
            )
            checks.append(Check("spread", message, remedy.keywords, remedy.label))
    return checks


def gathering(symptoms: Symptoms) -> list[Check]:
    study, screened = symptoms.study, symptoms.screening.screened
    unfit, factors, checks = screened.aside | screened.spared, study.effects.grouping, []
    flagged = symptoms.outliers | unfit.any(axis=1) & (_COMMON * study.design.sizes <= unfit.sum(axis=1))
    for name, factor in factors.items():
        codes = factor.values[:, 0].astype(np.intp)
        if where := _crowded(codes, flagged, factor.levels or (), LEVEL / len(factors), "subjects"):
            checks.append(_check(f"in {quote(name)}, at level {where}", own_course(study, name)))
    if not study.design.own_sites:
        observed = study.design.observed
        flagged = (unfit & ~screened.wild_subjects | (np.abs(symptoms.conditional) > _FLAGGED))[observed]
        labels = study.layout.occasion.levels
        if where := _crowded(np.nonzero(observed)[1], flagged, labels, LEVEL, "measurements"):
            checks.append(_check(f"at occasion {where}", mean_per_occasion(study)))
    return checks


def _check(where: str, remedy: Remedy | None) -> Check:
    found = f"The values that stand out gather {where}. The model of the mean may be wrong there"
    if remedy is None:
        return Check(
            "gathering", f"{found}, or they vary more than it allows. Look at how they were recorded."
        )
    return Check("gathering", f"{found}. Try {remedy.words}.", remedy.keywords, remedy.label)


def _crowded(codes: Indices, flagged: Mask, labels: Sequence[str], level: float, what: str) -> str:
    """Name the classes with more than their share of the flags, with their counts. It is empty if there are none."""
    sizes, flags = (np.bincount(each, minlength=len(labels)) for each in (codes, codes[flagged]))
    rates: Array = flags / np.maximum(sizes, 1)
    elsewhere = (flags.sum() - flags) / np.maximum(sizes.sum() - sizes, 1)
    # The binomial law bounds Fisher's exact test from either margin.
    p = np.minimum(
        bdtrc(flags - 1, flags.sum(), sizes / sizes.sum()), bdtrc(flags - 1, sizes, flagged.mean())
    )
    crowded = (p * len(labels) < level) & (rates >= np.maximum(_GATHERED * elsewhere, _COMMON))
    if not crowded.any():
        return ""
    named = enumerate_words(
        [quote(labels[i]) for i in np.flatnonzero(crowded)[:4].tolist()], int(crowded.sum())
    )
    return (
        f"{named}: {flags[crowded].sum():,} of {sizes[crowded].sum():,} {what}, against "
        f"{flags[~crowded].sum():,} of the other {sizes[~crowded].sum():,}"
    )
