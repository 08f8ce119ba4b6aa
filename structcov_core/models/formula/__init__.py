"""Between a model's text and its specification. It knows no table."""

from .expression import Expression
from .functions import FACTOR, TRANSFORMS
from .parser import parse_formula, parse_model
from .specification import Coding, Random, Residual, Specification
from .terms import Formula, Group, Term, joined

__all__ = [
    "FACTOR",
    "TRANSFORMS",
    "Coding",
    "Expression",
    "Formula",
    "Group",
    "Random",
    "Residual",
    "Specification",
    "Term",
    "joined",
    "parse_formula",
    "parse_model",
]
