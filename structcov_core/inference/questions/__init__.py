"""What is asked of a fit: a contrast, slopes, a curve, predictions, and the user's own question."""

from .answer import Answer, Choices
from .asking import Asked, asked
from .question import COMPARISONS, Question

__all__ = ["COMPARISONS", "Answer", "Asked", "Choices", "Question", "asked"]
