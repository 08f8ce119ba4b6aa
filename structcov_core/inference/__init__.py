"""Standard errors, tests, contrasts and the bootstrap."""

from .means import Means
from .monitoring import Monitoring

__all__ = ["Means", "Monitoring"]
