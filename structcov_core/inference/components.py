"""The variance components, with standard errors and with intervals that hold in small samples."""

from functools import cached_property
from typing import Any

import numpy as np

from ..estimation.batched import inverse
from ..estimation.engines.base import BATCH_ELEMENTS
from ..structures import Structure
from ..types import Array, Mask
from .bounds import fisher_bounds, mean_square_bounds, normal_bounds, satterthwaite_df
from .small_sample import MOST_LOST, SLOPE_STEP, SmallSample, quadratic_forms

MOST_LOG = 100  # of a bound over its estimate, so that it stays finite
_LEAST_KEPT = 0.5  # of a variance, whatever its bias is to first order
_MOST_SKEWED = 20  # components whose skewness is worth a pass over the data each


def shifted(structure: Structure, theta: Array, change: Array) -> Array:
    """Return θ + change, taken on the log scale for a variance and on Fisher's for a correlation."""
    moved, positive, bounded = theta + change, structure.positive, ~structure.scales
    moved[..., positive] = theta[positive] * np.exp(
        np.minimum(change[..., positive] / theta[positive], MOST_LOG)
    )
    rho = theta[bounded]
    moved[..., bounded] = np.tanh(np.arctanh(rho) + change[..., bounded] / (1 - rho**2))
    return moved


class Components:
    """The user's θ, but with the response in its working unit, so that no variance of a variance overflows.

    `covariance` is asymptotic. `centre` and `adjusted` are θ and that matrix corrected for a small sample.
    """

    def __init__(self, structure: Structure, fit: SmallSample) -> None:
        self.structure, self.fit, units = structure, fit, fit.estimate.units
        self._units = np.where(structure.scales, units.unit**2, 1.0)
        self._map = units.theta_map / self._units[:, None]
        self.back = np.linalg.inv(self._map)  # to the working θ
        self.theta = self._map @ fit.geometry.theta[0]
        self.covariance = self._map @ fit.theta_covariance @ self._map.T

        self._groups, lost = self._groups_and_losses()
        self._left = 1 - np.clip(lost, 0, MOST_LOST)
        self.error_growth = fit.theta_inflation / np.sqrt(self._left)  # of a relative standard error
        self.centre, rescaling = self._unbiased()
        growth = rescaling * self.error_growth
        self.adjusted = self.covariance * np.outer(growth, growth)

    def _unbiased(self) -> tuple[Array, Array]:
        """Return θ less its bias, and the factor by which that rescales each standard error."""
        fit, structure, theta = self.fit, self.structure, self.theta
        if fit.criterion.restricted:
            return theta, np.ones(len(theta))
        swelling = np.where(structure.scales, fit.swelling, 1.0)
        centre = (theta + self._map @ fit.shortfall / self._left) / swelling
        centre = np.where(structure.positive, np.maximum(centre, _LEAST_KEPT * theta), centre)
        return centre, np.where(structure.scales, 1 / (self._left * swelling), 1.0)

    def _groups_and_losses(self) -> tuple[Array, Array]:
        """Return the number of independent groups behind each component, and the share that fitting β takes."""
        fit, engine, structure = self.fit, self.fit.engine, self.structure
        working_traces = engine.by_block(fit.counted) @ engine.traces(fit.geometry)
        traces, absorbed = working_traces @ self.back, fit.absorbed @ self.back
        radial = structure.radial(fit.geometry.theta[0])
        groups, lost, counted = np.empty_like(traces), np.empty_like(traces), engine.by_subject(fit.counted)
        for subjects, own, _ in engine.design.strata:
            groups[own] = counted[subjects].sum()
            lost[own] = fit.absorbed[own] @ radial[own] / (working_traces[own] @ radial[own])
        positive = structure.positive
        lost[positive] = (self._map @ fit.shortfall)[positive] / self.theta[positive]
        # A random effect has a rank of one in each of its groups, so the rank of its L counts them.
        for block in (block for block in structure.cones if structure.scales[block[0, 0]]):
            variances = block.diagonal()
            ranks = traces[variances] ** 2 / quadratic_forms(self.back.T[variances], fit.information)
            shares = absorbed[variances] / traces[variances]
            groups[block], lost[block] = np.minimum.outer(ranks, ranks), np.maximum.outer(shares, shares)
        return groups, lost

    @cached_property
    def _gaussian(self) -> Array:
        """The covariance (l, l) of each component with the working θ, under Gaussian ML."""
        return 2 * self._map @ inverse(self.fit.information)

    @cached_property
    def df(self) -> Array:
        """For each component, the number of groups that would tell Gaussian ML as much."""
        efficiency = (self._gaussian * self._map).sum(axis=1) / self.covariance.diagonal()
        df: Array = self._groups * self._left * efficiency / self.fit.theta_inflation**2
        return df

    def _skewness(self, chosen: Mask) -> Array:
        """Return each one's skewness over that of a mean square with a degree of freedom for each group.

        Half the skewness is the rate at which the standard error grows with the component.
        """
        fit, engine = self.fit, self.fit.engine
        steps = self._gaussian[chosen]
        steps = steps / np.sqrt((steps * self._map[chosen]).sum(axis=1, keepdims=True))
        with np.errstate(all="ignore"):
            moved = engine.geometry(fit.geometry.theta + SLOPE_STEP * steps)
            changes = engine.gram(moved, engine.by_block(fit.counted)[None]) - fit.information
        rates = -np.einsum("ai,aij,aj->a", steps, changes, steps) / (4 * SLOPE_STEP)
        skewness: Array = np.nan_to_num(rates * np.sqrt(self._groups[chosen] / 2))
        return skewness

    def _mean_squares(self, se: Array) -> tuple[Array, Array]:
        """Return the degrees of freedom and the tilt with which each component is a difference of mean squares."""
        structure, own_df = self.structure, satterthwaite_df(self.centre, se)
        df = np.where(structure.positive, own_df, np.maximum(self.df, own_df))
        tilt = np.where(structure.positive, 1.0, np.clip(self.centre / se * np.sqrt(2 / df), -1, 1))
        # That is exact if V is unstructured. Elsewhere a part with many degrees of freedom acts as an offset.
        free = structure.scales & ~structure.positive
        few = 0 < free.sum() <= _MOST_SKEWED and free.sum() * self.fit.engine.elements <= BATCH_ELEMENTS
        if few and not structure.parts[0][2].saturated:
            skewness = self._skewness(free)
            df[free] = self.df[free] / np.maximum(skewness**2, 1)
            tilt[free] = 2 * np.sin(np.arcsin(np.clip(skewness, -1, 1)) / 3)  # skewness = (3t − t³)/2
        return df, tilt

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
        theta, se, method = self.theta, np.sqrt(self.covariance.diagonal()), self.fit.estimate.method
        level = method.confidence
        adjusted, bounds = (
            self._corrected(level) if method.corrected else (se, normal_bounds(theta, se, level))
        )
        return {
            "name": list(self.structure.components),
            "estimate": self.fit.estimate.theta,
            "se": se * self._units,
            "lower": np.minimum(bounds[0], theta) * self._units,
            "upper": np.maximum(bounds[1], theta) * self._units,
            "se_adjusted": adjusted * self._units,
        }
