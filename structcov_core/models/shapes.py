"""The curve to fit where a straight line will not do."""

from dataclasses import replace

from .formula import Expression

_MOST_COLUMNS = 5  # enough for a rise and a fall, as of a drug's concentration


def curve_in(variable: Expression, distinct: int) -> Expression:
    """Return a natural spline in a variable with so many `distinct` values, or the variable if a line fits them all.

    It has a column for every two values, so that it smooths them.
    """
    if distinct < 3:
        return variable
    columns = Expression.constant(min((distinct + 1) // 2, _MOST_COLUMNS))
    return Expression("ns", (variable, replace(columns, keyword="df")))
