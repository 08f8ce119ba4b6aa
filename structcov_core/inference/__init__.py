"""Standard errors, tests, contrasts and the bootstrap."""

from .diagnostics import REAL_BREAKDOWN
from .means import HOLM_NOTE, Means
from .monitoring import Monitoring

__all__ = ["HOLM_NOTE", "REAL_BREAKDOWN", "Means", "Monitoring"]
