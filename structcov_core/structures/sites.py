"""Where measurements lie: at common occasions, or at sites that differ between subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..types import Array, Indices, Mask


@dataclass(frozen=True)
class Occasions:
    """The k occasions that the rows and columns of a structure's V stand for."""

    times: Array
    labels: Sequence[str]
    positions: Indices  # in the schedule, which may hold occasions that nobody attended
    basis: ArrayLike | None = None  # the user's own matrices (l, k, k), for the custom structure

    @classmethod
    def at(
        cls,
        times: int | ArrayLike,
        labels: Sequence[str] | None = None,
        positions: Indices | None = None,
        basis: ArrayLike | None = None,
    ) -> "Occasions":
        """Return the occasions at these times, or at 0, …, k − 1 if `times` is their number."""
        values = np.arange(float(times)) if isinstance(times, int) else np.asarray(times, dtype=float)
        counted = np.arange(len(values))
        labels = labels or [str(position + 1) for position in counted.tolist()]
        return cls(values, labels, counted if positions is None else positions, basis)

    @property
    def k(self) -> int:
        return len(self.times)

    @cached_property
    def lags(self) -> Indices:
        return np.abs(np.subtract.outer(self.positions, self.positions))


@dataclass(frozen=True)
class Sites:
    """All that V may depend on, for the k measurements of each of m subjects. If m is 1, all subjects share it."""

    occasion: Indices  # (m, k)
    time: Array  # (m, k)
    z: Array  # (m, k, u) the covariates of the random effects, such as 1 and the time
    # (m, k, depth) each measurement's group at each level within the subject, the outermost level first.
    # The measurements are sorted by these numbers, so those of one group are adjacent.
    # With crossed effects they are in no order, and are the study's own numbers for the other groupings' levels.
    units: Indices

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Any) -> "Sites":
        """Index by subject, or by subject and measurement."""
        return Sites(self.occasion[index], self.time[index], self.z[index], self.units[index])

    def together(self, level: int) -> Mask:
        """Tell, as (m, k, k), which measurements share a group of this level. Level 0 is the subject."""
        if level == 0:
            return np.ones((1, 1, 1), dtype=bool)
        units = self.units[:, :, level - 1]
        same: Mask = units[:, :, None] == units[:, None, :]
        return same
