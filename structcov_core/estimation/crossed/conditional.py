"""The random effects given the measurements, when β and θ are taken as known."""

from dataclasses import replace

import numpy as np

from ...types import Array, Mask
from .equations import Equations, Factored
from .rows import Rows

_LEAST_LEFT = 1e-9  # of a measurement's residual, if it has a coefficient to itself


def left_out(residuals: Array, leverages: Array, fitted: Mask) -> tuple[Array, Array]:
    """Return each row's error of prediction from the other `fitted` rows, and its variance over σ²."""
    left = np.maximum(1 - leverages, _LEAST_LEFT)
    return np.where(fitted, residuals / left, residuals), np.where(fitted, 1 / left, 1 + leverages)


class Conditional:
    """`given` and the rows that it is asked about must number their levels alike."""

    def __init__(self, given: Rows, theta: Array) -> None:
        self._equations = Equations(replace(given, x=given.x[:, :0]))
        self._factored, self._variance = Factored(self._equations, theta / theta[-1]), theta[-1]

    def means(self, values: Array, rows: Rows) -> Array:
        """Return the random part of the `rows`, as predicted from the given rows' `values` (N, …)."""
        effects = self._equations.by_factor(*self._factored.solve(*self._equations.sums(values)))
        return np.asarray(sum(each.matrix @ own for each, own in zip(rows.factors, effects, strict=True)))

    def variances(self, rows: Rows) -> Array:
        """Return the variances of those predictions' errors."""
        return np.asarray(self._variance * self._factored.leverages(replace(rows, x=rows.x[:, :0])))
