"""Checks of a fitted model, each with the change that would mend it."""

from ...types import Mask
from ..screening import Screening
from .base import Check, Symptoms
from .groups import gathering, unequal_spread
from .shape import heavy_tails, skew

__all__ = ["Check", "model_checks"]


def model_checks(screening: Screening, outliers: Mask) -> tuple[Check, ...]:
    """Return the checks that the fit fails, the one to mend first at the front. `outliers` marks kept subjects."""
    symptoms = Symptoms.of(screening, outliers)
    # A log often evens out the groups as well, and either fault alone makes the tails look heavy.
    first = [*skew(symptoms), *unequal_spread(symptoms)]
    return (*first, *gathering(symptoms), *([] if first else heavy_tails(symptoms)))
