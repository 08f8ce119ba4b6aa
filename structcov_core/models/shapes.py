"""The shape to give a mean where a straight line will not do."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from ..types import Array
from .formula import Expression
from .matrices.curves import Curve, Settings, learnt_curve
from .rough import Rough

Shape = Literal["curve", "occasions"]

FEW_OCCASIONS = 8  # each is worth a mean. More are smoothed, unless a curve misses them.
_MOST_OCCASIONS = 20
_LEAST_EACH = 4  # measurements at the average occasion, for it to have a mean
_MOST_COLUMNS = 5  # enough for a rise and a fall, as of a drug's concentration


def curve_in(variable: Expression, distinct: int) -> Expression:
    """Return a natural spline in a variable with so many `distinct` values, or the variable if a line fits them all.

    It has a column for every two values, so that it smooths them.
    """
    if distinct < 3:
        return variable
    return Expression("ns", (variable, replace(Expression.constant(_columns(distinct)), keyword="df")))


def _columns(distinct: int) -> int:
    return min((distinct + 1) // 2, _MOST_COLUMNS)


def spline_of(values: Array, distinct: int) -> Curve:
    """Return the spline that `curve_in` stands for, with the knots that these values give it."""
    return learnt_curve("ns", values, Settings("the curve", {"df": np.array(_columns(distinct))}))


def better_shape(
    present: Rough, trial: Callable[[Shape], Rough | None], distinct: int, within: bool = True
) -> tuple[Shape, Rough] | None:
    """Return the shape that corrects the `present` mean, if one does, with its fit.

    The `trial` of a shape gives None if it cannot be had. The variable changes `within` subjects, or else between.
    """
    means_each = distinct <= min(_MOST_OCCASIONS, present.sizes.sum() / _LEAST_EACH)
    occasions = trial("occasions") if means_each else None
    if occasions and distinct <= FEW_OCCASIONS and occasions.corrects(present, within):
        return "occasions", occasions
    curve = trial("curve") if distinct > 2 else None
    if curve and not curve.corrects(present, within):
        curve = None
    if occasions and occasions.corrects(curve or present, within):
        return "occasions", occasions
    return ("curve", curve) if curve else None
