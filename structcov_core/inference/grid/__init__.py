"""The one way to a mean: rows of X on a grid of values, weights over those rows, and what the model can estimate."""

from .combinations import Combinations, weighed
from .holding import centre_of
from .predictors import Predictor
from .reference import At, Axis, Grid, Rows
from .schedule import Schedule

__all__ = ["At", "Axis", "Combinations", "Grid", "Predictor", "Rows", "Schedule", "centre_of", "weighed"]
