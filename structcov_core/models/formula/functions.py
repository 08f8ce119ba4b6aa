"""The functions, signs and constants that a formula may hold, with their arguments as R names them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...types import Array

FACTOR, NUMERIC, SCALE, OFFSET, LIST = "factor", "as.numeric", "scale", "offset", "c"
PLACE = "place"  # a level's position, which no formula can name
TRANSFORMS = ("log", "log2", "log10", "log1p", "sqrt")  # of the response, by the keyword
CURVES = ("ns", "bs", "poly")  # each has several columns
CONSTANTS = {"pi": np.pi, "TRUE": 1.0, "FALSE": 0.0}
FLAGS = {"T": "TRUE", "True": "TRUE", "F": "FALSE", "False": "FALSE"}  # elsewhere than in a setting, columns

COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
LOGICAL: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    "&": np.logical_and,
    "|": np.logical_or,
    "!": np.logical_not,
}
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

# Each makes one number of a column, which is learnt once.
SUMMARIES: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "sd": lambda values: np.std(values, ddof=1),
    "min": np.min,
    "max": np.max,
    "range": lambda values: [values.min(), values.max()],
    "quantile": np.quantile,
}


@dataclass(frozen=True)
class Function:
    """Its first `data` arguments may vary over the rows, and the others are settings."""

    arguments: tuple[str, ...] = ("x",)
    compute: Callable[..., Array] | None = None  # row by row
    inverse: Callable[[Array], Array] | None = None
    data: int = 1
    needed: int = 1
    operation: str = ""  # if it is another name for one


def _extreme(of_two: np.ufunc) -> Function:
    arguments = tuple(f"x{i}" for i in range(1, 10))
    return Function(arguments, lambda *values: reduce(of_two, values), data=len(arguments), needed=2)


def _chosen(test: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def place_among(values: Array, levels: Array) -> Array:
    """Return the position, from 1, of each value among the numbers that stand for a factor's levels."""
    order = np.argsort(levels)[: np.isfinite(levels).sum()]
    return np.asarray(np.interp(values, levels[order], order + 1.0, left=np.nan, right=np.nan))


FUNCTIONS = {
    "log": Function(compute=np.log, inverse=np.exp),
    "log2": Function(compute=np.log2, inverse=np.exp2),
    "log10": Function(compute=np.log10, inverse=lambda values: 10.0**values),
    "log1p": Function(compute=np.log1p, inverse=np.expm1),
    "sqrt": Function(compute=np.sqrt, inverse=lambda values: np.maximum(values, 0) ** 2),
    "exp": Function(compute=np.exp, inverse=np.log),
    "abs": Function(compute=np.abs),
    "sin": Function(compute=np.sin),
    "cos": Function(compute=np.cos),
    "pmin": _extreme(np.minimum),
    "pmax": _extreme(np.maximum),
    "ifelse": Function(("test", "yes", "no"), _chosen, data=3, needed=3),
    "I": Function(compute=np.positive, inverse=np.positive),
    NUMERIC: Function(compute=np.positive, inverse=np.positive),
    OFFSET: Function(("object",), np.positive),
    SCALE: Function(("x", "center", "scale")),
    "ns": Function(("x", "df", "knots", "intercept", "Boundary.knots")),
    "bs": Function(("x", "df", "knots", "degree", "intercept", "Boundary.knots")),
    "poly": Function(("x", "degree", "raw")),
    FACTOR: Function(("x", "levels")),
    "as.factor": Function(operation=FACTOR),
    "as.character": Function(operation=FACTOR),
    "relevel": Function(("x", "ref"), needed=2, operation=FACTOR),
    "C": Function(("object", "contr"), operation=FACTOR),
    "Treatment": Function(("reference",), data=0),  # as patsy has it inside C()
    **dict.fromkeys(SUMMARIES, Function(("x", "na.rm"))),
    "quantile": Function(("x", "probs", "na.rm"), needed=2),
}

_SPLINE = "For a smooth curve write ns(x, df = 4)."
INSTEAD = {
    **dict.fromkeys(("s", "te", "rcs", "cr", "pspline", "lo"), _SPLINE),
    **dict.fromkeys(("center", "centre"), "Write scale(x, scale = FALSE)."),
    **dict.fromkeys(("lspline", "lsp"), "Write bs(x, knots = c(2, 5), degree = 1)."),
    **dict.fromkeys(("ordered", "as.ordered"), "Write factor(x), or for its trend poly(as.numeric(x), 2)."),
    **dict.fromkeys(("as.integer", "as.double"), "Write as.numeric(x)."),
    **dict.fromkeys(("as.vector", "drop"), "Leave it out."),
    "fct_relevel": 'Write relevel(x, "level").',
    "power": "Write I(x^2).",
    "seq": "Write the numbers out, as in c(4, 8, 12).",
    "standardize": "Write scale(x).",
    "interaction": "Write a:b.",
    "cut": "Write a comparison, as in I(x > 50), or add a column to the data.",
    "cbind": "A model has one response. For one that stands in several columns, give 'columns'.",
    "Error": "Write a random term, such as (1 | id).",
    "diag": "Write uncorrelated random effects as (x || id), and a variance per occasion as indh(visit | id).",
    "ln": "Write log(x).",
    "Q": "Put an odd name in `backticks`.",
}
