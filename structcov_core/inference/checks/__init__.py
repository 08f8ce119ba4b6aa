"""Checks of a fitted model, each with the change that would mend it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import StructcovError
from ...estimation.batched import one_thread
from ...types import Mask
from ..screening import Screening
from .base import Check, Symptoms
from .confirmation import confirmed
from .gathering import gathering
from .mean import misfits
from .shape import heavy_tails, scale_before, skew
from .spread import unequal_spreads
from .trials import Trials

__all__ = ["Check", "model_checks"]

_DISTORTING = 0.5  # standard deviations: a mean that is further off changes the look of the residuals
_BENDING = 8.0  # robust standard deviations, from which on a value moves a classical fit


@one_thread()
def model_checks(screening: Screening, outliers: Mask) -> tuple[Check, ...]:
    """Return the checks that the fit fails, the one to mend first at the front. `outliers` marks kept subjects."""
    trials = Trials(screening.study, screening.found.method)
    # One fault has many symptoms, so each check allows for what the earlier ones explain.
    wrong = [each for each in misfits(trials) if confirmed(screening, each)]
    of_mean = tuple(each.check for each in wrong)
    if wrong and wrong[0].fit.gap(trials.present) > _DISTORTING * wrong[0].fit.error:
        # The residuals of such a mean say nothing of their law.
        checks = (*scale_before(trials, wrong[0]), *of_mean)
    else:
        checks = (*of_mean, *_of_residuals(screening, outliers, trials))
    return tuple(sorted(checks, key=lambda check: not check.plain))


def _of_residuals(screening: Screening, outliers: Mask, trials: Trials) -> list[Check]:
    symptoms, method = Symptoms.of(screening, outliers), screening.found.method
    spreads = unequal_spreads(symptoms)
    evened = symptoms.divided_by(spreads[0].scales) if spreads else symptoms
    crowds = gathering(evened, trials, explained={each.factor for each in spreads})
    # A log often evens out the groups as well.
    checks = [*skew(evened, trials), *(each.check for each in spreads), *crowds] or heavy_tails(symptoms)
    if checks and method.classical and not method.screen and np.abs(symptoms.marginal).max() > _BENDING:
        # One slip bends a classical fit, and so all its residuals. A true fault shows without it too.
        with suppress(StructcovError):
            screened = Screening.fitted(screening.study, replace(method, screen=True), None)
            again = _of_residuals(screened, outliers[screened.left], trials)
            return [check for check in checks if check.name in {each.name for each in again}]
    return checks
