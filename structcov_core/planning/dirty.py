"""What faults in the data do to the power of the classical and of the recommended analysis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..errors import StructcovError
from ..estimation import RECOMMENDED
from ..estimation.m_estimators import REML
from ..types import Array, Progress
from .plans import ANALYSES, Plan
from .simulation import Drawn, margin

_WILD, _SLIP, _TAILS_DF = 5, 6, 3
_RARE = (0, 0.01, 0.02, 0.05, 0.1, 0.2)
_MOST_MEASUREMENTS = 50_000  # of a study that is fitted a thousand times
_MOST_FAILED = 0.25  # of the fits; with more, the others say little about the design


def _wild(study: Drawn, share: float, random: np.random.Generator) -> Drawn:
    return replace(study, scales=np.where(random.random(len(study.arm)) < share, _WILD, 1.0))


def _slips(study: Drawn, share: float, random: np.random.Generator) -> Drawn:
    slipped = random.random(study.errors.shape) < share
    return replace(study, slips=slipped * _SLIP * np.sqrt(study.trial.covariance.diagonal()))


def _tails(study: Drawn, share: float, random: np.random.Generator) -> Drawn:
    scales = np.sqrt(_TAILS_DF / random.chisquare(_TAILS_DF, len(study.arm)))
    return replace(study, scales=np.where(random.random(len(study.arm)) < share, scales, 1.0))


@dataclass(frozen=True)
class Fault:
    """It strikes both arms alike. In the words, {unit} is "subject" or "cluster"."""

    title: str
    spoilt: str  # what the share counts
    meaning: str
    shares: tuple[float, ...]
    spoil: Callable[[Drawn, float, np.random.Generator], Drawn]


FAULTS = {
    "wild": Fault(
        "Wild subjects",
        "wild {unit}s",
        f"A wild {{unit}} lies {_WILD} times as far from the means.",
        _RARE,
        _wild,
    ),
    "slips": Fault(
        "Slips",
        "slips",
        f"A slip is one measurement that is {_SLIP} standard deviations too high.",
        _RARE,
        _slips,
    ),
    "tails": Fault(
        "Heavy tails",
        "heavy-tailed {unit}s",
        f"A heavy-tailed {{unit}} follows the t law with {_TAILS_DF} degrees of freedom.",
        (0, 0.05, 0.1, 0.25, 0.5, 1),
        _tails,
    ),
}


@dataclass(frozen=True)
class Dirty:
    """The arrays are (analyses, shares): the classical analysis, and then the recommended one."""

    analyses: ClassVar = (ANALYSES[REML.name], RECOMMENDED)

    plan: Plan
    fault: Fault
    runs: int
    power: Array
    false_positives: Array
    power_margin: Array  # of a 95% Monte Carlo interval
    false_positives_margin: Array
    gain_margin: Array  # (shares,) likewise for the difference in power, which is of the same studies
    failed: int  # fits that were refused, and count as finding nothing

    @property
    def ahead_from(self) -> float | None:
        """The least of the shares from which on the recommended analysis has clearly more power, if there is one."""
        ahead = self.power[1] - self.power[0] > self.gain_margin
        return next((share for i, share in enumerate(self.fault.shares) if share and ahead[i:].all()), None)


def dirty_power(plan: Plan, fault: str, runs: int, seed: int = 0, progress: Progress | None = None) -> Dirty:
    """Draw the planned study `runs` times, spoil it at each share, and fit it by both analyses."""
    chosen, analyses = FAULTS[fault], Dirty.analyses
    if (measurements := sum(plan.arms) * plan.trial.k) > _MOST_MEASUREMENTS:
        raise StructcovError(
            f"This study has {measurements:,} measurements, and at most {_MOST_MEASUREMENTS:,} can be simulated."
        )
    differences = np.array([plan.difference, 0])
    chances = np.empty((runs, len(chosen.shares), len(analyses), len(differences)))
    for run in range(runs):
        clean, last = Drawn.clean(plan.trial, plan.per_arm, np.random.default_rng([seed, run, 0])), None
        for place, share in enumerate(chosen.shares):
            if progress:
                progress((run + place / len(chosen.shares)) / runs)
            # Each share takes the same random numbers, so it adds faults to those of the share before.
            study = chosen.spoil(clean, share, np.random.default_rng([seed, run, 1]))
            if last is None or not np.array_equal(study.responses, last):
                found = [study.rejections(analysis, differences, plan.alpha) for analysis in analyses]
            chances[run, place], last = found, study.responses
    failed = np.isnan(chances[..., 0])
    if failed.mean(axis=0).max() > _MOST_FAILED:
        raise StructcovError(
            f"With {plan.size_in_words}, over {_MOST_FAILED:.0%} of the simulated studies could not be fitted. "
            "Plan a larger study, or fewer occasions."
        )
    hits, errors = np.nan_to_num(chances).T
    margins = margin(hits), margin(errors), margin(hits[1] - hits[0])
    return Dirty(plan, chosen, runs, hits.mean(axis=-1), errors.mean(axis=-1), *margins, int(failed.sum()))
