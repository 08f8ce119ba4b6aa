"""Checks of a fitted model, each with the change that would mend it."""

from ...types import Mask
from ..screening import Screening
from .base import Check, Symptoms
from .gathering import gathering
from .shape import heavy_tails, skew
from .spread import unequal_spreads

__all__ = ["Check", "model_checks"]


def model_checks(screening: Screening, outliers: Mask) -> tuple[Check, ...]:
    """Return the checks that the fit fails, the one to mend first at the front. `outliers` marks kept subjects."""
    symptoms = Symptoms.of(screening, outliers)
    # One fault has many symptoms, so each check allows for what the earlier ones explain.
    spreads = unequal_spreads(symptoms)
    evened = symptoms.divided_by(spreads[0].scales) if spreads else symptoms
    crowds = gathering(evened, explained={each.factor for each in spreads})
    # A log often evens out the groups as well.
    checks = (*skew(evened), *(each.check for each in spreads), *crowds)
    return checks or tuple(heavy_tails(symptoms))
