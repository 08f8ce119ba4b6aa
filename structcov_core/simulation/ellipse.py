"""A centre and a covariance matrix, seen in a plane."""

import math
from dataclasses import dataclass

import numpy as np

from ..types import Array

RADIUS_90 = math.sqrt(-2 * math.log(0.1))  # holds 90% of a normal law in the plane


@dataclass(frozen=True)
class Ellipse:
    centre: Array  # (2,)
    matrix: Array  # (2, 2)

    @classmethod
    def seen(cls, centre: Array, matrix: Array, plane: Array) -> "Ellipse":
        """Return the projection on the two columns of `plane` (k, 2)."""
        return cls(centre @ plane, plane.T @ matrix @ plane)

    def outline(self, radius: float = RADIUS_90) -> Array:
        """Return the x's and the y's (2, 97) of the points at this distance."""
        variances, axes = np.linalg.eigh(self.matrix)
        angles = np.linspace(0, 2 * np.pi, 97)
        circle = radius * np.array([np.cos(angles), np.sin(angles)])
        points: Array = self.centre[:, None] + axes * np.sqrt(np.maximum(variances, 0)) @ circle
        return points
