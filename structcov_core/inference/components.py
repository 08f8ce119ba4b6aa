"""The variance components, with standard errors and with intervals that hold in small samples."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..estimation.solution import Solution
from ..structures import Structure
from ..types import Array, Mask
from .bounds import fisher_bounds, mean_square_bounds, normal_bounds, satterthwaite_df, share_bounds

MOST_LOG = 100  # of a bound over its estimate, so that it stays finite


def shifted(structure: Structure, theta: Array, change: Array) -> Array:
    """Return θ + change, taken on the log scale for a variance and on Fisher's for a correlation."""
    moved, positive, bounded = theta + change, structure.positive, ~structure.scales
    moved[..., positive] = theta[positive] * np.exp(
        np.minimum(change[..., positive] / theta[positive], MOST_LOG)
    )
    rho = theta[bounded]
    moved[..., bounded] = np.tanh(np.arctanh(rho) + change[..., bounded] / (1 - rho**2))
    return moved


class Components(ABC):
    """The user's θ, but with the response in its working unit, so that no variance of a variance overflows.

    `covariance` is asymptotic. `centre` and `adjusted` are θ and that matrix corrected for a small sample.
    """

    centre: Array
    adjusted: Array
    df: Array  # for each component, the number of groups that would tell Gaussian ML as much
    error_growth: Array  # of a relative standard error

    def __init__(self, structure: Structure, estimate: Solution, covariance: Array) -> None:
        """`covariance` is that of the working θ."""
        self.structure, self.estimate, units = structure, estimate, estimate.units
        self._units = np.where(structure.scales, units.unit**2, 1.0)
        self._map = units.theta_map / self._units[:, None]
        self.back = np.linalg.inv(self._map)  # to the working θ
        self.centre = self.theta = self._map @ estimate.point[units.design.q :]
        self.adjusted = self.covariance = self._map @ covariance @ self._map.T

    @abstractmethod
    def _tilted(self, df: Array, tilt: Array) -> tuple[Array, Array]:
        """Return the `_mean_squares` with what is known of the components' skewness."""

    @staticmethod
    def _with_skewness(df: Array, skewness: Array) -> tuple[Array, Array]:
        """The `skewness` is over that of a mean square with `df`. For a tilt t it is (3t − t³)/2."""
        return df / np.maximum(skewness**2, 1), 2 * np.sin(np.arcsin(np.clip(skewness, -1, 1)) / 3)

    def _mean_squares(self, se: Array) -> tuple[Array, Array]:
        """Return the degrees of freedom and the tilt with which each component is a difference of mean squares."""
        structure, own_df = self.structure, satterthwaite_df(self.centre, se)
        df = np.where(structure.positive, own_df, np.maximum(self.df, own_df))
        tilt = np.where(structure.positive, 1.0, np.clip(self.centre / se * np.sqrt(2 / df), -1, 1))
        # That is exact if V is unstructured. Elsewhere a part with many degrees of freedom acts as an offset.
        return self._tilted(df, tilt)

    def share_bounds(self, parts: Array, own: slice) -> Array | None:
        """Return bounds for A/(A + B), where `parts` (2, l) makes A and B from a stratum's `own` components."""
        covariance = parts @ self.adjusted[own, own] @ parts.T
        return share_bounds(parts @ self.centre[own], covariance, self.estimate.method.confidence)

    def never_negative(self) -> Mask:
        found = self.structure.positive.copy()
        for block in self.structure.cones if self.structure.confined else ():
            found[block.diagonal()] = True
        return found

    def _corrected(self, level: float) -> tuple[Array, Array]:
        """Return the standard errors and the bounds for a small sample."""
        theta, se, rho = self.theta, np.sqrt(self.adjusted.diagonal()), ~self.structure.scales
        # A variance has at least one degree of freedom, and so a positive lower bound.
        se = np.where(self.structure.positive, np.minimum(se, np.sqrt(2) * self.centre), se)
        bounds = mean_square_bounds(self.centre, se, *self._mean_squares(se), level)
        if rho.any():
            bounds[:, rho] = fisher_bounds(
                theta[rho], (self.centre - theta)[rho], se[rho], self.df[rho], level
            )
        return se, np.where(self.never_negative(), np.maximum(bounds, 0), bounds)

    def columns(self) -> dict[str, Any]:
        theta, se, method = self.theta, np.sqrt(self.covariance.diagonal()), self.estimate.method
        level = method.confidence
        adjusted, bounds = (
            self._corrected(level) if method.corrected else (se, normal_bounds(theta, se, level))
        )
        return {
            "name": list(self.structure.components),
            "estimate": self.estimate.theta,
            "se": se * self._units,
            "lower": np.minimum(bounds[0], theta) * self._units,
            "upper": np.maximum(bounds[1], theta) * self._units,
            "se_adjusted": adjusted * self._units,
        }
