"""What a covariance structure is: θ ↦ V, its Jacobian L, and the facts that the rest of the program asks for.

Every method takes a batch: θ is (..., l), V is (..., k, k) and L is (..., l, k, k).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..limits import MAX_OCCASIONS
from ..phrases import quoted
from ..types import Array, Indices, Mask
from .sites import Occasions, Sites

STILL_HOLDS = "The model for the covariance matrix still holds, but not its reading as random effects."


class Structure(ABC):
    """A family of k × k covariance matrices that is closed under scaling. The class holds the family's facts."""

    name: str  # the keyword that chooses it
    title: str
    formula_name: str | None = None  # as in ar1(visit | id)
    random_powers: int | None = None  # if it is σ²I + ZGZᵀ: the number of columns of Z = (1, time, …)
    plain = False  # V is σ²I + ZGZᵀ or just σ²I: the residuals are independent, with one variance
    least_occasions = 1
    most_occasions = MAX_OCCASIONS
    own_variances = False  # each occasion has its own variance
    saturated = False  # every covariance matrix belongs to the family
    counts_lags = False  # it takes the occasions as evenly spaced
    needs_order = False  # V changes if the occasions are put in another order
    needs_times = False  # the occasions' times must be numbers
    needs_neighbours = False  # some occasions must be one lag apart, or the correlation's sign is unknown
    needs_basis = False  # the user supplies the matrices L
    anywhere = False  # V is defined at any times, so the subjects need no common occasions
    markov = False  # given the last measurement, earlier ones say nothing of the next, so V⁻¹ is tridiagonal

    components: tuple[str, ...]
    scales: Mask  # (l,) the components that grow in proportion to V; the others are correlations
    positive: Mask  # (l,) the components that are positive whenever V is positive definite
    # The positions (p, p) in θ of each matrix that ought to be positive semi-definite, such as a block of G.
    cones: tuple[Indices, ...] = ()
    confined = False  # whether that is always enforced, or only where the fit has no minimum without it
    boundary_note = ""  # the warning for a fit in which one of those matrices is singular

    def __init__(self, occasions: Occasions) -> None:
        self.occasions, self.k = occasions, occasions.k

    @classmethod
    def timeless(cls) -> bool:
        """Whether it suits measurements that have no occasions, as in a litter."""
        return cls.anywhere and not cls.needs_times

    @abstractmethod
    def matrix(self, theta: Array) -> Array:
        """Return V(θ)."""

    @abstractmethod
    def jacobian(self, theta: Array) -> Array:
        """Return the matrices Lⱼ = ∂V/∂θⱼ. A linear structure returns one (l, k, k) for the whole batch."""

    @abstractmethod
    def nearest(self, matrix: Array) -> Array:
        """Return components whose V resembles `matrix`, and equals it if it has this structure."""

    def gradient(self, theta: Array, matrix: Array) -> Array:
        """Return tr(Lⱼ · matrix) for each j, for a symmetric `matrix`."""
        jacobian = self.jacobian(theta)
        flat = jacobian.reshape(*jacobian.shape[:-2], -1)
        return (flat @ matrix.reshape(*matrix.shape[:-2], -1, 1))[..., 0]

    def scaled(self, theta: Array, factor: float | Array) -> Array:
        """Return the components of factor · V(θ)."""
        return np.where(self.scales, theta * np.asarray(factor)[..., None], theta)

    def radial(self, theta: Array) -> Array:
        """Return θ̃, the solution of Lθ̃ = vec V. For a linear structure it is θ itself."""
        return theta * self.scales

    def matrix_at(self, theta: Array, sites: Sites) -> Array:
        """Return the V of each of m subjects, as (..., m, k, k)."""
        return self.matrix(theta)[..., sites.occasion[:, :, None], sites.occasion[:, None, :]]

    def jacobian_at(self, theta: Array, sites: Sites) -> Array:
        """Return their Jacobians, as (..., m, l, k, k)."""
        entries = self.jacobian(theta)[..., sites.occasion[:, :, None], sites.occasion[:, None, :]]
        return entries.swapaxes(-3, -4)

    def variances_at(self, theta: Array, sites: Sites) -> Array:
        """Return the diagonals (m, k) of their V, for one θ."""
        variances = self.matrix(theta).diagonal()
        return variances[sites.occasion] if not self.anywhere else np.full(sites.time.shape, variances[0])

    def mean_variances(self, theta: Array) -> Array:
        """Return what a unit of each component adds to the variance of a measurement, on average."""
        return self.gradient(theta, np.eye(self.k)) * self.scales / self.k

    @property
    def parts(self) -> "list[tuple[str, slice, Structure]]":
        """The label, the components and the structure of each group of subjects with a matrix of its own."""
        return [("", slice(0, len(self.components)), self)]

    def start(self, spread: Array) -> Array:
        """Return components with a positive definite V that resembles diag(spread²)."""
        if self.own_variances and len(spread) == self.k:
            return self.nearest(np.diag(spread**2))
        return self.nearest(np.eye(self.k) * np.sort(spread)[len(spread) // 2] ** 2)

    def example(self) -> Array:
        """Return round components to teach with, with positive correlations if it has any."""
        sd, lags = np.sqrt(np.linspace(1, 2, self.k)), self.occasions.lags
        return np.round(self.nearest(np.outer(sd, sd) * np.where(lags, 0.6 * 0.8 ** (lags - 1.0), 1)), 1)

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        """Return κ: how many subjects in general position it can fit exactly with a singular V.

        A singular V gives one combination of the occasions no variance. A subject is fitted exactly if that
        combination of its residuals is zero. β can arrange this for `regressors` subjects, and each free parameter
        that the structure has for choosing the combination adds one more.
        """
        return regressors

    @property
    def singular_from(self) -> int:
        """The fewest measurements at which a subject's own part of a singular V is singular too."""
        return 2 if self.markov else self.k

    def conditioned(self, z_factor: Array | None) -> tuple[Self, Array]:
        """Return the same family in units that are safe to compute in, and the map (l, l) from its θ to this one's.

        The returned structure expects sites with z @ inv(`z_factor`) in place of z.
        """
        return self, np.eye(len(self.components))

    def doubts(self, theta: Array) -> list[str]:
        """Return warnings about components that cannot be read as their names suggest."""
        return []


def negative_variances(names: Sequence[str]) -> list[str]:
    named = f"component{'s' * (len(names) > 1)} {quoted(names)}"
    return [f"The variance {named} came out negative. {STILL_HOLDS}"] if names else []
