"""Leave out suspect measurements and levels, refit, and give back what the new fit explains."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from ....models.design import Design
from ....models.rough import MAD_TO_SD
from ....types import Array, Mask, Progress
from ...crossed import Factor, Rows
from ..readmission import Evidence, level_for
from ..refit import Reference
from ..significance import beyond_chance
from ..verdicts import Verdicts, mostly_gone
from .trial import Trial

_GROSS = 3.5  # spreads from the median regression: what lies beyond stays out of the first fit
_UNMASKING_ROUNDS = (
    2  # in which the errors are judged by their median size, since wild ones may still inflate σ²
)
_MOST_ROUNDS = 12  # two to four are usual
_NEGLIGIBLE = (
    0.0005  # of the measurements: if no more change sides, and no level does, the fit stays as it is
)
_SUSPECTS = 0.3  # the expected number of a clean factor's levels that are left out to be tested
# For Bonferroni's rule over all levels. Leaving out several suspects at once shrinks G, so that the chance that a
# clean study loses a level is about twice this.
_FALSE_LEVELS = 0.015
_MOST_SUSPECT = 0.25  # of a factor's levels
_FEWEST_LEVELS = 5  # fewer say too little of their own spread for one of them to be wild


@dataclass(frozen=True)
class _Sifted:
    """The arrays (N,) go by the rows."""

    core: Mask  # agrees with its prediction, at least once its own level is allowed for
    whole: Mask  # belongs to a wild level
    p: Array  # of that level, and else of the measurement if it is not in the core
    level: float  # a measurement with a larger p-value was given back
    trial: Trial


class _Levels:
    """What is known so far of one factor's levels."""

    def __init__(self, factor: Factor, factors: int) -> None:
        self.factor, self.sizes = factor, np.bincount(factor.codes)
        self.out, self.p = np.zeros(factor.count, dtype=bool), np.ones(factor.count)
        # A level is tested once, so that the rounds end. One with a single row is judged as a measurement.
        self.open = (self.sizes > 1) & (factor.count >= _FEWEST_LEVELS)
        self._limit = _FALSE_LEVELS / (factors * factor.count)

    @property
    def rows(self) -> Mask:
        return self.out[self.factor.codes]

    def spoiled(self, core: Mask, elsewhere: Mask) -> Mask:
        """Tell which levels lost most of their rows one by one. Those of a wild level `elsewhere` do not count."""
        return mostly_gone(self.factor.tally(~core & ~elsewhere), self.factor.tally(~elsewhere))

    def test(self, trial: Trial, core: Mask, elsewhere: Mask) -> None:
        """Give back the levels that are not beyond chance."""
        codes, levels = self.factor.codes, np.flatnonzero(self.out)
        used = (core | self.spoiled(core, elsewhere)[codes]) & ~elsewhere
        used |= (self.factor.tally(used) == 0)[codes]
        self.p[levels] = np.nan_to_num(trial.left_levels(self.factor, levels, used), nan=1.0)
        self.out = self.out & (self.p < self._limit)

    def suspect(self, p: Array, spoiled: Mask) -> None:
        room = int(_MOST_SUSPECT * self.factor.count) - int(self.out.sum())
        p = np.where(self.open, np.where(spoiled, 0.0, p), 1.0)
        worst = np.argsort(p, kind="stable")[:room]
        worst = worst[p[worst] < _SUSPECTS / self.factor.count]
        self.out[worst], self.open[worst] = True, False


def sifted(
    design: Design, allowance: float, unchecked: Mask, progress: Progress
) -> tuple[Verdicts, Evidence, Reference, Mask]:
    """Return what is beyond chance, its p-values, the fit behind them, and what agrees with its own levels.

    `design.y` holds the residuals of a median regression, in units of their spread. A wild level's measurements
    are all outside the verdicts' `core`.
    """
    observed, nobody = design.observed, np.zeros(design.n, dtype=bool)
    found = _sift(Rows.of(design), allowance, unchecked[observed], progress)
    core, whole, p = np.zeros_like(observed), np.zeros_like(observed), np.ones(observed.shape)
    core[observed], whole[observed], p[observed] = found.core, found.whole, found.p
    evidence, fit = Evidence(p, np.ones(design.n), found.level), found.trial.fit
    singly = beyond_chance(design, Verdicts(core | whole, nobody), evidence)
    of_beta = fit.variance * np.linalg.inv(fit.factored.normal_of_x)
    reference = Reference(fit.beta, fit.theta, of_beta, found.trial.theta_covariance)
    return Verdicts(singly.core & ~whole, nobody), evidence, reference, core


def _sift(rows: Rows, allowance: float, unchecked: Mask, progress: Progress) -> _Sifted:
    core, factors = np.abs(rows.y) < _GROSS, [_Levels(each, len(rows.factors)) for each in rows.factors]
    trial, whole = Trial(rows, core & ~unchecked, allowance, None), np.zeros(len(core), dtype=bool)
    for round_ in range(_MOST_ROUNDS):
        progress(1 - 0.6 ** (round_ + 1))
        level = level_for(int((~core & ~whole).sum()), len(core))
        p = 2 * stdtr(trial.df, -np.abs(trial.standardised))
        judged = _agreeing(trial, p >= level, level, round_, tied=allowance > 0)
        before = [each.out.copy() for each in factors]
        elsewhere = [_union([other for other in factors if other is not each]) for each in factors]
        core = np.where(whole, core, judged)
        for position, (each, others) in enumerate(zip(factors, elsewhere, strict=True)):
            each.test(trial, core, others)
            if round_ < _MOST_ROUNDS - 1:
                each.suspect(trial.kept_levels(position), each.spoiled(core, others) & (each.sizes > 2))
        whole = _union(factors)
        kept = core & ~whole & ~unchecked
        same_levels = all((each.out == old).all() for each, old in zip(factors, before, strict=True))
        changed = int((kept != trial.kept).sum())
        # The first round may have left out too much, so any change there calls for a refit.
        if same_levels and changed <= _NEGLIGIBLE * len(kept) and (round_ or not changed):
            break
        trial = Trial(rows, kept, allowance, trial)
    for each in factors:
        p = np.where(each.rows, each.p[each.factor.codes], p)
    return _Sifted(core, whole, np.where(core & ~whole, 1.0, p), level, trial)


def _agreeing(trial: Trial, passed: Mask, level: float, round_: int, tied: bool) -> Mask:
    """Tell which kept rows stay, and which of the others come back. Those must have `passed` their test."""
    z, limit = np.abs(trial.standardised), -float(ndtri(level / 2))
    if round_ < _UNMASKING_ROUNDS and not tied:
        limit *= min(MAD_TO_SD * float(np.median(z[trial.kept])), 1.0) or 1.0
    back = passed if round_ else passed & (z < limit)
    return np.where(trial.kept, ~_stands_out(trial.rows, z * trial.kept, trial.kept, limit), back)


def _union(factors: list[_Levels]) -> Mask:
    return np.asarray(np.any([each.rows for each in factors], axis=0))


def _stands_out(rows: Rows, z: Array, kept: Mask, limit: float) -> Mask:
    """Tell which errors pass the `limit`, but for those that a worse one in the same level may have caused."""
    found = z > limit
    for factor in rows.factors:
        worst = np.zeros(factor.count)
        np.maximum.at(worst, factor.codes[z > limit], z[z > limit])
        passed_on = worst / np.maximum(factor.tally(kept) - 1, 1)
        found &= (z >= worst[factor.codes]) | (z - passed_on[factor.codes] > limit)
    return found
