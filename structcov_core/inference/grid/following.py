"""Columns that follow from others in the data, as "weeks on treatment" follows from the arm and the week.

To hold such a column at its median would describe a subject who cannot exist.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from ...models.matrices.effects import between
from ...types import Array, Indices, Mask
from .predictors import Predictor

_ROUNDING = 1e-9  # of a column's range
_MOST_DEGREE = 3
# Where few subjects share a time, any column is some function of it. It must then be a simple one: two knots or
# steps make up to four bends, and that says something only among many points.
_MOST_BENDS, _LEAST_POINTS = 4, 20


@dataclass(frozen=True)
class _Path:
    """A column along its driver, in one group."""

    x: Array  # distinct and rising
    y: Array
    polynomial: Polynomial | None  # that passes through all the points with one to spare

    @classmethod
    def through(cls, x: Array, y: Array, slack: float) -> "_Path":
        for degree in range(min(_MOST_DEGREE + 1, len(x) - 1)):
            # In full, it warns of no poor conditioning.
            polynomial, _ = Polynomial.fit(x, y, degree, full=True)
            if np.abs(polynomial(x) - y).max() <= slack:
                return cls(x, y, polynomial)
        return cls(x, y, None)

    def simple(self, slack: float) -> bool:
        x, y = self.x, self.y
        on_chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        few_bends = len(x) >= _LEAST_POINTS and (np.abs(on_chord - y[1:-1]) > slack).sum() <= _MOST_BENDS
        return self.polynomial is not None or bool(few_bends)

    def at(self, x: Array) -> Array:
        if len(self.x) > 1 and not np.ptp(self.y):
            return np.full(len(x), self.y[0])
        straight: Array = np.interp(x, self.x, self.y, left=np.nan, right=np.nan)
        return (
            straight
            if self.polynomial is None
            else np.where(np.isin(x, self.x), straight, self.polynomial(x))
        )


@dataclass(frozen=True)
class Rule:
    """How a column follows from a number, its `driver`, within each group of a `parent`. Either may be absent."""

    driver: Predictor | None
    parent: Predictor | None
    paths: Sequence[_Path]

    @classmethod
    def found(cls, target: Predictor, driver: Predictor, parent: Predictor | None) -> "Rule | None":
        y, slack = target.measured, _ROUNDING * np.ptp(target.range)
        # What never changes within a subject does not follow from something that does.
        driven = between(driver.values) or not between(target.values)
        x = driver.measured if driven else np.zeros(len(y))
        groups = _groups(parent) if parent else np.zeros(len(y), dtype=np.intp)
        count = int(groups.max()) + 1
        keys, distinct = pd.factorize(pd.factorize(x)[0] * count + groups)
        one_of = np.empty(len(distinct), dtype=np.intp)
        one_of[keys] = np.arange(len(keys))
        if not slack or np.abs(y[one_of][keys] - y).max() > slack:
            return None
        one_of = one_of[np.argsort(x[one_of])]
        paths = [
            _Path.through(x[own], y[own], slack)
            for own in (one_of[groups[one_of] == g] for g in range(count))
        ]
        sharing = len(pd.unique(np.nonzero(target.observed)[0] * len(distinct) + keys)) / len(distinct)
        if sharing < 2 and not all(path.simple(slack) for path in paths):
            return None
        return cls(driver if any(np.ptp(path.y) > slack for path in paths) else None, parent, paths)

    def numbers(self, x: Array | None, groups: Array | None) -> Array:
        """Return the column at values of the driver and the parent. It is NaN where the data do not tell."""
        each = np.array([path.y[:1] if x is None else path.at(x) for path in self.paths])
        if groups is None or self.parent is None:
            return np.asarray(each[0])
        # A 0/1 parent may be held between its two values.
        positions = (
            groups if self.parent.variable else (groups - self.parent.range[0]) / np.ptp(self.parent.range)
        )
        shares = np.maximum(1 - np.abs(positions - np.arange(len(each))[:, None]), 0)
        return np.asarray(np.where(shares > 0, shares * each, 0).sum(axis=0))

    def levels(self, x: Array) -> Array:
        """Return a factor's level at the nearest value of the driver."""
        path = self.paths[0]
        return path.y[np.searchsorted((path.x[1:] + path.x[:-1]) / 2, x)]


def _groups(factor: Predictor) -> Indices:
    return np.searchsorted(factor.level_values, factor.measured)


def nested(first: Predictor, second: Predictor) -> Mask | None:
    """Tell which levels of two factors occur together, if one of them lies within the other."""
    shape = len(first.levels), len(second.levels)
    pairs = np.ravel_multi_index((_groups(first), _groups(second)), shape)
    together = np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape) > 0
    return together if together.sum() == max(shape) else None
