"""The one way to a mean: rows of X on a grid of values, weights over those rows, and what the model can estimate."""

from .combinations import Combinations, less, weighed
from .predictors import Predictor
from .reference import At, Axis, Cells, Grid, Rows
from .schedule import Schedule

__all__ = ["At", "Axis", "Cells", "Combinations", "Grid", "Predictor", "Rows", "Schedule", "less", "weighed"]
