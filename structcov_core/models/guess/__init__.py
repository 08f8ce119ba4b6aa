"""A first reading of a table's design, for a person to check and correct."""

from .choice import guess_design, guess_options
from .proposal import Guess
from .vocabulary import control_level

__all__ = ["Guess", "control_level", "guess_design", "guess_options"]
