"""Weighted sums of a grid's rows: whether the model can estimate them, and what it says of them."""

from functools import cached_property

import numpy as np

from ...models.study import Study
from ...types import Array, Mask
from ..adjustments.base import MOST_DF
from ..small_sample import MANY_ROWS
from ..uncertainty import Contrasts, Uncertainty

_REPRODUCED = 1e-7  # of a row of X, by the columns that were kept
_CANCELLED = 1e-13  # of the terms of a sum: what is left of them is rounding


def weighed(weights: Array, rows: Array) -> Array:
    """Return the sums of the rows along their first axis, with weights (m,) or (sums, m)."""
    missing, known = np.isnan(rows), np.nan_to_num(rows)
    sums, sizes = np.tensordot(weights, known, 1), np.tensordot(np.abs(weights), np.abs(known), 1)
    sums[np.abs(sums) <= _CANCELLED * sizes] = 0.0
    sums[np.tensordot(np.abs(weights), missing, 1) > 0] = np.nan
    return sums


def less(this: Array, that: Array) -> Array:
    return weighed(np.array([1.0, -1.0]), np.array([this, that]))


class Combinations:
    """Rows (m, q + 1) hold weights for all the model's columns of X, and then an offset."""

    def __init__(self, study: Study, uncertainty: Uncertainty) -> None:
        self._study, self.uncertainty = study, uncertainty

    @cached_property
    def _sizes(self) -> Array:
        sizes: Array = np.abs(self._study.design.x).mean(axis=(0, 1))
        return sizes

    def of_beta(self, rows: Array) -> Array:
        return rows[:, self._study.kept]

    def estimable(self, rows: Array) -> Mask:
        """Tell which rows the data determine, whatever was done about aliased columns."""
        kept, aliases = self.of_beta(rows), self._study.aliases
        # Each column is judged in its own unit, against rounding in the combination that gives it.
        scale = np.outer(np.abs(kept / self._sizes).max(axis=1, initial=0.0), self._sizes @ np.abs(aliases))
        reproduced = np.abs(kept @ aliases - rows[:, :-1]) <= _REPRODUCED * scale
        return np.asarray(reproduced.all(axis=1) & np.isfinite(rows[:, -1]))

    def informative(self, rows: Array) -> Mask:
        """Tell which rows are estimable, and not set to zero by the model's form."""
        return self.estimable(rows) & self.of_beta(rows).any(axis=1)

    def estimates(self, rows: Array) -> Contrasts:
        """The rows must be informative."""
        return self.uncertainty.contrasts(self.of_beta(rows), rows[:, -1])

    def columns(self, rows: Array) -> dict[str, Array]:
        """Return the columns of `Contrasts` for any rows: NaN where not estimable, and exact where β has no part."""
        exact = np.where(self.estimable(rows), rows[:, -1], np.nan)
        known = np.flatnonzero(self.informative(rows))
        found = {name: exact.copy() for name in ("estimate", "lower", "upper")}
        found |= {"se_adjusted": np.abs(0 * exact), "df": MOST_DF + 0 * exact}
        distinct, places = np.unique(rows[known], axis=0, return_inverse=True)
        # In batches, since the sandwich holds a number for each row and measurement.
        parts = [
            self.estimates(distinct[first : first + MANY_ROWS]).columns()
            for first in range(0, len(distinct), MANY_ROWS)
        ]
        for name, column in found.items() if parts else ():
            column[known] = np.concatenate([part[name] for part in parts])[places.ravel()]
        return found

    def correlations(self, rows: Array) -> Array:
        return self.uncertainty.correlations(self.of_beta(rows))
