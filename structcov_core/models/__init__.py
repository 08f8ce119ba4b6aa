"""From a table and the description of a model to a design: the numbers that an estimator sees."""

from .describing import describe
from .formula import (
    FACTOR,
    Description,
    Expression,
    Formula,
    Random,
    Residual,
    applied,
    parse_formula,
    parse_model,
)
from .guess import Guess, guess_design, guess_options
from .keywords import TRANSFORMS
from .memory import memory_guard

__all__ = [
    "FACTOR",
    "TRANSFORMS",
    "Description",
    "Expression",
    "Formula",
    "Guess",
    "Random",
    "Residual",
    "applied",
    "describe",
    "guess_design",
    "guess_options",
    "memory_guard",
    "parse_formula",
    "parse_model",
]
