"""Standard errors, tests, contrasts and the bootstrap."""

from .means import HOLM_NOTE, Means
from .monitoring import Monitoring

__all__ = ["HOLM_NOTE", "Means", "Monitoring"]
