"""From a table and the description of a model to a design: the numbers that an estimator sees."""

from .guess import Guess, guess_design, guess_options
from .terms import Formula, parse_formula

__all__ = ["Formula", "Guess", "guess_design", "guess_options", "parse_formula"]
