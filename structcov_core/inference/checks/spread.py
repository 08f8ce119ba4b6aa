"""The check that the groups have one spread."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...estimation.screen.verdicts import chi_square_medians
from ...models.abilities import offered_by
from ...phrases import quote
from ...types import Array, Mask
from .base import LEVEL, Check, Symptoms, centred_ranks
from .remedies import covariance_per_group
from .trials import enough_subjects

_MOST_GROUPS = 8  # that are each worth a covariance matrix
_FEWEST_SUBJECTS = 5  # in each of them
_WIDER = 1.25  # the ratio of standard deviations at which a common V begins to mislead
_SYSTEMATIC = 0.15  # of a group's squared residuals that a wrong mean explains, beyond chance
_BY_CHANCE = 2.0  # subjects' worth of squared residuals that the occasions' means can explain


@dataclass(frozen=True)
class Spread:
    factor: str
    scales: Array  # (n,) the size of the residuals in each subject's group
    check: Check


def unequal_spreads(symptoms: Symptoms) -> list[Spread]:
    """Compare the subjects' distances between the groups of each factor, by Kruskal and Wallis's test."""
    design, factors = symptoms.study.design, symptoms.study.grouping
    if design.stratum is not None:
        return []
    counts = (design.observed & ~symptoms.screening.screened.aside).sum(axis=1)
    ratios = symptoms.screening.predictions.squares / chi_square_medians(np.maximum(counts, 1))
    # A subject that was set aside whole counts as the farthest of the rest.
    ratios = np.nan_to_num(np.where(counts > 0, ratios, ratios.max()))
    ranks, found = centred_ranks(ratios), []
    for name, factor in factors.items():
        codes, levels = symptoms.study.groups(factor), factor.levels or ()
        sizes = np.bincount(codes, minlength=len(levels))
        if len(levels) > _MOST_GROUPS or sizes.min() < _FEWEST_SUBJECTS:
            continue
        statistic = (np.bincount(codes, ranks) ** 2 / sizes).sum() / (ranks.var(ddof=1) or 1.0)
        scales = np.sqrt([np.median(ratios[codes == code]) for code in range(len(levels))])
        widest, narrowest = int(scales.argmax()), int(scales.argmin())
        significant = chdtrc(len(levels) - 1, statistic) * len(factors) < LEVEL
        if (
            significant
            and scales[widest] > _WIDER * scales[narrowest] > 0
            and not _off_course(symptoms, codes == widest)
        ):
            groups = (design.take(np.flatnonzero(codes == code)) for code in range(len(levels)))
            offered = "covariance" in offered_by(design)
            affordable = offered and all(enough_subjects(each, symptoms.method) for each in groups)
            check = Check.of(
                "spread",
                f"The groups of {quote(factor.column)} differ in spread: the residuals of {quote(levels[widest])} "
                f"are {scales[widest] / scales[narrowest]:.1f} times as large as those of "
                f"{quote(levels[narrowest])}.",
                covariance_per_group(factor) if affordable else None,
                "They are too small for a covariance matrix each. " * offered
                + "Look at their profiles side by side.",
            )
            found.append(Spread(name, scales[codes], check))
    return found


def _off_course(symptoms: Symptoms, members: Mask) -> bool:
    """Tell whether a group's residuals are large because they agree with each other, which faults the mean."""
    if symptoms.study.design.own_sites:
        return False
    used, errors = symptoms.study.design.observed[members], symptoms.clipped[members]
    counts = np.maximum(used.sum(axis=0), 1)
    explained = (errors.sum(axis=0) ** 2 / counts).sum()
    return bool(explained > (_SYSTEMATIC + _BY_CHANCE / counts.mean()) * (errors**2).sum())
