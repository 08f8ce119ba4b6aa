"""Between a model's text and its description. It knows no table."""

from .arithmetic import FACTOR, Computed, Expression, applied, spelled, variable
from .description import Description, Random, Residual
from .parser import parse_formula, parse_model
from .terms import Formula, Term, joined

__all__ = [
    "FACTOR",
    "Computed",
    "Description",
    "Expression",
    "Formula",
    "Random",
    "Residual",
    "Term",
    "applied",
    "joined",
    "parse_formula",
    "parse_model",
    "spelled",
    "variable",
]
