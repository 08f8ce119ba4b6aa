"""Standard errors, tests, contrasts and the bootstrap."""

from .diagnostics import REAL_BREAKDOWN
from .means import HOLM_NOTE, Means
from .monitoring import Monitoring
from .multiplicity import ADJUSTMENTS
from .questions import COMPARISONS, Answer, Choices, Question

__all__ = [
    "ADJUSTMENTS",
    "COMPARISONS",
    "HOLM_NOTE",
    "REAL_BREAKDOWN",
    "Answer",
    "Choices",
    "Means",
    "Monitoring",
    "Question",
]
