"""How far the components of independent subjects are biased and skewed in a small sample."""

from functools import cached_property

import numpy as np

from ..estimation.batched import inverse
from ..estimation.engines.base import BATCH_ELEMENTS
from ..structures import Structure
from ..types import Array, Mask
from .bounds import share_bounds
from .components import Components
from .small_sample import MOST_LOST, SLOPE_STEP, SmallSample, quadratic_forms

_LEAST_KEPT = 0.5  # of a variance, whatever its bias is to first order
_MOST_SKEWED = 20  # components whose skewness is worth a pass over the data each


class SubjectComponents(Components):
    def __init__(self, structure: Structure, fit: SmallSample) -> None:
        super().__init__(structure, fit.estimate, fit.theta_covariance)
        self.fit = fit
        self._groups, lost = self._groups_and_losses()
        self._left = 1 - np.clip(lost, 0, MOST_LOST)
        self.error_growth = fit.theta_inflation / np.sqrt(self._left)
        self.centre, rescaling = self._unbiased()
        growth = rescaling * self.error_growth
        self.adjusted = self.covariance * np.outer(growth, growth)
        self.df = self._df()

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

    def _df(self) -> Array:
        efficiency = (self._gaussian * self._map).sum(axis=1) / self.covariance.diagonal()
        df: Array = self._groups * self._left * efficiency / self.fit.theta_inflation**2
        return df

    def share_bounds(self, parts: Array, own: slice) -> Array | None:
        """Take the mean squares of Gaussian ML, with as many degrees of freedom as give the share its error.

        A robust estimator's efficiency for the size of V differs from that for its shape. That cancels in a share,
        but makes the mean squares dependent.
        """
        grown = parts * np.sqrt(self.adjusted.diagonal() / self.covariance.diagonal())[own]
        gaussian = grown @ self._gaussian[own] @ (grown @ self._map[own]).T
        values = parts @ self.centre[own]
        slope = values[::-1] * [1, -1]
        if not (variance := slope @ gaussian @ slope) > 0:
            return None
        loss = slope @ parts @ self.adjusted[own, own] @ (slope @ parts) / variance
        return share_bounds(values, loss * gaussian, self.estimate.method.confidence)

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

    def _tilted(self, df: Array, tilt: Array) -> tuple[Array, Array]:
        free = self.structure.scales & ~self.structure.positive
        few = 0 < free.sum() <= _MOST_SKEWED and free.sum() * self.fit.engine.elements <= BATCH_ELEMENTS
        if few and not self.structure.parts[0][2].saturated:
            df[free], tilt[free] = self._with_skewness(self.df[free], self._skewness(free))
        return df, tilt
