"""From a table and the specification of a model to a design: the numbers that an estimator sees."""

from .formula import (
    FACTOR,
    TRANSFORMS,
    Expression,
    Formula,
    Random,
    Residual,
    Specification,
    parse_formula,
    parse_model,
)
from .guess import Guess, control_level, guess_design, guess_options
from .keywords import MODEL_OPTIONS
from .memory import memory_guard
from .remembering import Excluded, Exclusion, Finding
from .rows.occasions import order_of_rows
from .shapes import curve_in
from .specifying import specify

__all__ = [
    "FACTOR",
    "MODEL_OPTIONS",
    "TRANSFORMS",
    "Excluded",
    "Exclusion",
    "Expression",
    "Finding",
    "Formula",
    "Guess",
    "Random",
    "Residual",
    "Specification",
    "control_level",
    "curve_in",
    "guess_design",
    "guess_options",
    "memory_guard",
    "order_of_rows",
    "parse_formula",
    "parse_model",
    "specify",
]
