"""Points (β, θ) on their way to a minimum."""

from dataclasses import dataclass

import numpy as np

from ..types import Array, Indices, Mask

TOLERANCE = 1e-7  # the step, in standard deviations of a measurement, at which the descent stops
CONVERGED = 1e-5  # rounding in badly centred data can keep a step from getting as short as TOLERANCE


@dataclass
class Candidates:
    """Points, a row each, with V at its scale and the step that each would take next."""

    point: Array  # (S, q + l)
    step: Array
    score: Array  # the direction of steepest descent, such that step · score = size²
    objective: Array  # (S,), infinite where V is not positive definite
    size: Array  # the step's length, in standard deviations of a measurement
    collapsed: Mask  # V is singular or zero, for all that can be told

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Candidates":
        return Candidates(*(values[rows] for values in vars(self).values()))

    def __setitem__(self, rows: Indices, other: "Candidates") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[rows] = new

    @classmethod
    def join(cls, parts: list["Candidates"]) -> "Candidates":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, fields))

    @classmethod
    def invalid(cls, point: Array) -> "Candidates":
        """Return candidates whose V is not positive definite."""
        infinite = np.full(len(point), np.inf)
        return cls(point.copy(), 0 * point, 0 * point, infinite, infinite.copy(), infinite < 0)

    @property
    def converged(self) -> Mask:
        return (self.size < CONVERGED) & ~self.collapsed
