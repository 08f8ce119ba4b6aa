"""The check that the flagged subjects and measurements do not gather in one group or at one occasion."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import bdtrc

from ...phrases import enumerate_words, quote
from ...types import Array, Indices, Mask
from .base import LEVEL, Check, Symptoms
from .remedies import Remedy, own_course
from .trials import Trials

_FLAGGED = 2.58  # conditional standard deviations, which 1% of normal measurements exceed
_GATHERED = 3.0  # times the rate of flags elsewhere
_COMMON = 0.1  # and at least this rate


def gathering(symptoms: Symptoms, trials: Trials, explained: Collection[str]) -> list[Check]:
    """The groups of the factors that are `explained` differ in spread, so their flags are bound to gather."""
    study, screened = symptoms.study, symptoms.screening.screened
    unfit, factors, checks = screened.aside | screened.spared, study.grouping, []
    flagged = symptoms.outliers | unfit.any(axis=1) & (_COMMON * study.design.sizes <= unfit.sum(axis=1))
    for name, factor in factors.items():
        codes = study.groups(factor)
        where = _crowded(codes, flagged, factor.levels or (), LEVEL / len(factors), "subjects")
        if where and name not in explained:
            checks.append(_check(f"in {quote(factor.column)}, at level {where}", own_course(trials, factor)))
    if not study.design.own_sites:
        observed = study.design.observed
        flagged = (unfit & ~screened.wild_subjects | (np.abs(symptoms.conditional) > _FLAGGED))[observed]
        labels = study.layout.occasion.levels
        if where := _crowded(np.nonzero(observed)[1], flagged, labels, LEVEL, "measurements"):
            checks.append(_check(f"at occasion {where}", None))
    return checks


def _check(where: str, remedy: Remedy | None) -> Check:
    found = f"The values that lie farthest from the fit gather {where}."
    if remedy:
        found += " The model of the mean is wrong there."
    otherwise = (
        "They may vary more than the model allows. Look at their profiles, and at how they were recorded."
    )
    return Check.of("gathering", found, remedy, otherwise)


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
