"""What every estimate has, whichever way it was found."""

from dataclasses import dataclass

from ..types import Array
from .conditioning import Conditioned
from .method import Method


@dataclass(frozen=True)
class Solution:
    """`beta` and `theta` are in the user's units. The `point` (β, θ) is in those of `units.design`."""

    method: Method
    units: Conditioned
    point: Array
    s_point: Array | None  # the S-estimate, of an S- or MM-estimator
    # At `s_point` if there is one. For ML and REML it is the deviance per measurement, without its constants.
    objective: float
    converged: bool
    on_boundary: bool  # the covariance matrix of the random effects is held at a singular one
    real_breakdown: float | None  # of an S- or MM-estimator, at this number of subjects

    @property
    def beta(self) -> Array:
        return self.units.beta_map @ self.point[: self.units.design.q]

    @property
    def theta(self) -> Array:
        return self.units.theta_map @ self.point[self.units.design.q :]
