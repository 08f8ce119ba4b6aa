"""The screen's steps, in order."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...models.design import Design
from ...types import Array, Mask, Progress
from ..conditioning import condition
from .concentration import concentrate
from .covariates import Covariates
from .crossed import sifted
from .findings import Opinion, Screened
from .median import median_regression, spreads
from .nested_groups import wild_groups
from .own_spread import by_own_spread
from .peeling import peel
from .readmission import Evidence, readmit
from .refit import CollapseError, Reference, anchors, refit
from .significance import beyond_chance, spared
from .ties import allowance
from .verdicts import Verdicts, slack

_MOST_PEELINGS = 6  # two rounds are enough, unless outliers hide each other
_UNMASKING = (
    0.005  # peeling goes on while each round removes this share of all measurements more than the last
)
# In a small study, some half of the subjects lies close to a plane by chance. Their V is nearly singular, and would
# make everyone else look wild. So the first round adds this share of each variance, times `slack` − 1, to V's diagonal.
_RIDGE = 0.2
_MOST_READMISSIONS = 8  # one to three rounds are usual, but a borderline subject can go in and out for ever
# Readmission stops once a round changes at most this share of the measurements, which moves V by 2% at most.
_NEGLIGIBLE = 0.002


def opinion(
    design: Design, covariates: Covariates, seed: int, progress: Progress | None = None
) -> Opinion | None:
    """Screen under the design's own model. There is no opinion if the bulk has no regular covariance matrix."""
    try:
        return _Screen(design, covariates, progress or (lambda share: None)).run(seed)
    except (CollapseError, np.linalg.LinAlgError):
        return None


class _Screen:
    """One run of the screen.

    It sees only the residuals of a median regression, divided by their spread. Its verdicts therefore stay the same
    if the response changes its unit, or has any Xβ added to it.
    """

    def __init__(self, design: Design, covariates: Covariates, progress: Progress) -> None:
        self._progress = progress
        self._unchecked = covariates.unchecked
        conditioned = condition(design)
        working = conditioned.design
        ties = allowance(working)
        residuals = median_regression(working, covariates.weights, ties)
        unit = np.median(spreads(working, residuals, ties))
        self._design = replace(working, y=residuals / unit)
        self._unit = float(unit * conditioned.unit)
        self._allowance = ties / unit**2
        self._oddness = np.abs(working.y - np.median(working.y[working.observed]))

    def run(self, seed: int) -> Opinion:
        design, grouped = self._design, np.zeros_like(self._unchecked)
        p: Array = np.ones(grouped.shape)
        verdicts, evidence, reference, core = self._sift(seed)
        if not design.crossed:
            without = partial(self._without, Verdicts(core, verdicts.whole), reference)
            grouped = (p := wild_groups(design, core, reference, self._allowance, without)) < 1
        if grouped.any():
            grouped &= ~anchors(design, design.observed & ~grouped, self._oddness)
            # A wild group may have made its subject, or its neighbours, look wild. So all else is judged anew.
            self._design = design.hiding(grouped)[0]
            verdicts, evidence, reference, core = self._sift(seed)
        found = self._conclude(verdicts, evidence)
        held = Opinion(found, design, self._unit, reference, core & ~self._unchecked, self._allowance)
        if found.aside.any() and not design.crossed:
            found = by_own_spread(held)
        # In place, so that the predictions are not made again.
        held.screened = replace(
            found, wild_measurements=found.wild_measurements | grouped, p=np.where(grouped, p, found.p)
        )
        return held

    def _sift(self, seed: int) -> tuple[Verdicts, Evidence, Reference, Mask]:
        """Return what is beyond chance, its evidence, the fit that it was tested against, and that fit's core."""
        if self._design.crossed:
            return sifted(self._design, float(self._allowance[0]), self._unchecked, self._progress)
        verdicts, reference = self._peel(*concentrate(self._design, self._allowance, seed))
        verdicts, evidence, reference = self._readmit(verdicts, reference)
        return beyond_chance(self._design, verdicts, evidence), evidence, reference, verdicts.core

    def _without(self, verdicts: Verdicts, reference: Reference, out: Mask) -> Reference:
        kept = self._kept(replace(verdicts, core=verdicts.core & ~out))
        return refit(self._design, kept, reference.beta, reference.theta)

    def _kept(self, verdicts: Verdicts) -> Mask:
        """Return the measurements (n, k) to fit: those that passed, and any that a coefficient cannot do without."""
        kept = verdicts.kept & ~self._unchecked
        needed = anchors(self._design, kept, self._oddness)
        # A subject that has to stay for one measurement keeps its other unsuspected ones too.
        return kept | needed | needed.any(axis=1, keepdims=True) & verdicts.core & ~self._unchecked

    def _peel(self, residuals: Array, theta: Array) -> tuple[Verdicts, Reference]:
        """Remove suspect measurements and refit, in turns, until a round finds few new ones."""
        design, before, tied = self._design, None, bool(self._allowance.any())
        beta: Array = np.zeros(design.q)
        ridge = _RIDGE * (slack(design) - 1) * spreads(design, residuals, self._allowance) ** 2
        for round_ in range(_MOST_PEELINGS):
            self._progress((round_ + 2) / (_MOST_PEELINGS + 2))
            verdicts = peel(design, residuals, theta, self._allowance + (round_ == 0) * ridge, tied)
            kept = self._kept(verdicts)
            if before is not None and (kept == before).all():
                break
            reference = refit(design, kept, beta, theta)
            if before is not None and before.sum() - kept.sum() < _UNMASKING * design.sizes.sum():
                break
            beta, theta, before = reference.beta, reference.theta, kept
            residuals = design.residuals(beta)
        return verdicts, reference

    def _readmit(self, verdicts: Verdicts, reference: Reference) -> tuple[Verdicts, Evidence, Reference]:
        """Give back what the fit explains and refit, in turns, until little changes."""
        design, before = self._design, self._kept(verdicts)
        for _ in range(_MOST_READMISSIONS):
            self._progress(1.0)
            verdicts, evidence = readmit(design, verdicts, reference, self._allowance)
            kept = self._kept(verdicts)
            if (kept != before).sum() <= _NEGLIGIBLE * design.sizes.sum():
                break
            # Nothing is significant now, and a refit with more measurements would only raise the p-values.
            if (beyond_chance(design, verdicts, evidence).kept == design.observed).all():
                break
            reference, before = refit(design, kept, reference.beta, reference.theta), kept
        return verdicts, evidence, reference

    def _conclude(self, verdicts: Verdicts, evidence: Evidence) -> Screened:
        """Set aside what is beyond chance, and give each such measurement its reason and its p-value."""
        design = self._design
        aside = design.observed & ~self._kept(verdicts)
        back = spared(design, aside & ~self._unchecked)
        aside &= ~back
        whole = (verdicts.whole & (aside == design.observed).all(axis=1))[:, None]
        judged = aside & ~self._unchecked
        p = np.where(
            verdicts.whole[:, None] & (whole | verdicts.core),
            evidence.subjects[:, None],
            evidence.measurements,
        )
        return Screened(judged & ~whole, judged & whole, aside & self._unchecked, back, p)
