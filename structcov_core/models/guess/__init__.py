"""A first reading of a table's design, for a person to check and correct."""

from .choice import guess_design, guess_options
from .proposal import Guess

__all__ = ["Guess", "guess_design", "guess_options"]
