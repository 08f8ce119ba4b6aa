"""ML and REML for crossed random effects, by the mixed-model equations. docs/methods.md has the formulas."""

from .ascent import first_ratios, maximum
from .conditional import Conditional, left_out
from .equations import Equations
from .estimate import CrossedEstimate, crossed_estimate
from .likelihood import Likelihood
from .rows import Factor, Rows, loadings_of

__all__ = [
    "Conditional",
    "CrossedEstimate",
    "Equations",
    "Factor",
    "Likelihood",
    "Rows",
    "crossed_estimate",
    "first_ratios",
    "left_out",
    "loadings_of",
    "maximum",
]
