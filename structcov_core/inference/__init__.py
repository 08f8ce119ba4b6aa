"""Standard errors, tests, contrasts and the bootstrap."""

from .checks import Check
from .means import HOLM_NOTE, Means
from .monitoring import Monitoring
from .multiplicity import ADJUSTMENTS
from .questions import COMPARISONS, Answer, Choices, Question

__all__ = [
    "ADJUSTMENTS",
    "COMPARISONS",
    "HOLM_NOTE",
    "Answer",
    "Check",
    "Choices",
    "Means",
    "Monitoring",
    "Question",
]
