"""From a least sensitivity, or a typed efficiency or cut-off, to its place on the breakdown slider."""

import math

from structcov_core import tradeoff
from structcov_core.errors import StructcovError
from structcov_core.theory import BREAKDOWNS, tradeoff_curve

from .. import theme
from ..url_state import Values
from .settings import model
from .view import BREAKDOWN_DECIMALS

GOALS = {"efficiency": "Efficiency of β", "cutoff": "Cut-off, c"}
# The name of each goal's box. "efficiency" itself is the setting that tunes MM.
BOXES = {goal: f"to-{goal}" for goal in GOALS}


def _number(goal: str, text: str) -> float:
    try:
        value = float(text.strip().removesuffix("%").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        example = "0.95 or 95%" if goal == "efficiency" else "4.685"
        raise StructcovError(f"Type a number, such as {example}.", goal)
    return value / 100 if goal == "efficiency" and (value > 1 or "%" in text) else value


def breakdown_for(values: Values, goal: str, text: str) -> float:
    """Return the breakdown point at which one of GOALS has the typed value, or a sensitivity is least."""
    k, keywords = values["k"], model(values)
    if goal not in GOALS:
        curve = tradeoff_curve(k, **keywords)
        if goal not in curve.minima:
            raise StructcovError(curve.note or "At k = 1 there is no shape, and so no G₂.", "k")
        return round(curve.minima[goal].breakdown, BREAKDOWN_DECIMALS)
    value = _number(goal, text)
    target: Values = {goal: value}
    point = tradeoff(k, **target, **keywords)
    breakdown = round(point.breakdown, BREAKDOWN_DECIMALS)
    if not point.warnings and breakdown >= BREAKDOWNS[0]:
        return breakdown
    end = tradeoff(k, breakdown=float(BREAKDOWNS[-1 if point.warnings else 0]), **keywords)
    reached = end.cutoff if goal == "cutoff" else end.are_regression
    if abs(reached - value) <= 5e-4:  # the end of the slider, typed as the page shows it
        return end.breakdown
    raise StructcovError(
        f"At k = {k} the slider ends at {theme.percent(end.breakdown)} breakdown, where this is "
        f"{theme.fixed(reached)}. Ask for {'more' if reached > value else 'less'}.",
        goal,
    )
