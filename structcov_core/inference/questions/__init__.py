"""What is asked of a fit: a contrast, slopes, a curve, predictions, and the user's own question."""

from .answer import Answer, Choices, answer_to
from .asking import Asked, asked
from .contrasts import Weights, contrast, curve, slopes
from .question import COMPARISONS, Question

__all__ = [
    "COMPARISONS",
    "Answer",
    "Asked",
    "Choices",
    "Question",
    "Weights",
    "answer_to",
    "asked",
    "contrast",
    "curve",
    "slopes",
]
