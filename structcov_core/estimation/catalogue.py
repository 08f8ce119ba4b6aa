"""The one table of the estimators."""

from .base import Estimator
from .high_breakdown import MM, S
from .m_estimators import ML, REML, Huber, StudentT

ESTIMATORS: dict[str, type[Estimator]] = {each.name: each for each in (S, MM, StudentT, Huber, ML, REML)}


def users_of(tuning: str) -> list[str]:
    """Return the names of the estimators that read this keyword."""
    return [name for name, each in ESTIMATORS.items() if tuning in each.tuning]
