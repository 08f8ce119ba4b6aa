"""A REML fit to the rows that are kept so far, and what it says of every row and every level."""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc, fdtrc

from ....types import Array, Indices, Mask
from ...crossed import Equations, Factor, Likelihood, Rows, first_ratios, left_out, maximum
from ..refit import CollapseError
from ..verdicts import chi_square_medians

_TOLERANCE = 0.1  # standard errors of θ: a closer fit changes no verdict
_RIDGE = 1e-8  # lets a coefficient lose all its rows. They are then unpredictable, and so come back.
_COLLAPSED = 1e-8  # σ², in units of the squared spread about the median regression
_PART = 2**22  # numbers at a time, in the tests of levels
_SEEN = 1e-8  # of a level's ZᵀZ: with less left in some direction, the fixed effects have taken it


class Trial:
    fit: Likelihood

    def __init__(self, rows: Rows, kept: Mask, allowance: float, before: "Trial | None") -> None:
        """`allowance` is the variance that ties add to each measurement's."""
        self.rows, self.kept, self._allowance = rows, kept, allowance
        if kept.sum() <= rows.x.shape[1] + len(rows.structure.components):
            raise CollapseError
        equations = Equations(rows.take(kept), _RIDGE)
        ratios = first_ratios(equations) if before is None else before.fit.factored.ratios
        self.fit = fit = maximum(equations, True, ratios, _TOLERANCE)[0]
        if not fit.variance > _COLLAPSED:
            raise CollapseError
        effects = zip(rows.factors, equations.by_factor(*fit.solution), strict=True)
        self.residuals: Array = rows.y - rows.x @ fit.beta - sum(each.matrix @ own for each, own in effects)

    @cached_property
    def theta_covariance(self) -> Array:
        return np.linalg.pinv(self.fit.rough_information, hermitian=True)

    @cached_property
    def df(self) -> float:
        """The degrees of freedom of σ²."""
        return float(max(2 * self.fit.variance**2 / self.theta_covariance[-1, -1], 1.0))

    @cached_property
    def standardised(self) -> Array:
        """Each row's error of prediction from the other kept rows, in its standard deviations."""
        errors, variances = left_out(self.residuals, self.fit.factored.leverages(self.rows), self.kept)
        return np.asarray(errors / np.sqrt(self.fit.variance * variances + self._allowance))

    def kept_levels(self, position: int) -> Array:
        """Return a rough p-value for the effects of each level of a factor, judged by the median level's.

        The sums Zᵀe of a level's residuals have the covariance matrix σ²ZᵀPZ.
        """
        factor = self.fit.rows.factors[position]
        values, vectors = np.linalg.eigh(self.fit.factored.precisions(factor))
        seen = values > _SEEN * np.trace(factor.grams, axis1=1, axis2=2)[:, None] + 1e-300
        along = np.einsum("gab,ga->gb", vectors, factor.sums(self.fit.residuals))
        squares = (along**2 / np.where(seen, values, np.inf)).sum(axis=1) / (
            self.fit.variance + self._allowance
        )
        ranks, p = seen.sum(axis=1), np.ones(factor.count)
        if (tested := ranks > 0).any():
            # Wild levels inflate G, which makes the others look too close together.
            ratio = np.median(squares[tested] / chi_square_medians(ranks[tested]))
            p[tested] = chdtrc(ranks[tested], squares[tested] / np.clip(ratio, _COLLAPSED, 1))
        return p

    def left_levels(self, factor: Factor, levels: Indices, used: Mask) -> Array:
        """Return the p-values of `levels` that were not fitted, from the effects that their `used` rows suggest."""
        step = max(_PART // (len(self.fit.residuals) * factor.width), 1)
        parts = (levels[first : first + step] for first in range(0, len(levels), step))
        return np.concatenate([np.empty(0), *(self._left_levels(factor, part, used) for part in parts)])

    def _left_levels(self, factor: Factor, levels: Indices, used: Mask) -> Array:
        chosen, p, fit = used & np.isin(factor.codes, levels), factor.width, self.fit
        rows, factored = self.rows.take(chosen), fit.factored
        own = rows.factors[[each is factor for each in self.rows.factors].index(True)]
        z = own.matrix[:, (levels[:, None] * p + np.arange(p)).ravel()].toarray()
        # The sums Zᵀe vary through the rows' own errors, and through the errors in all their fitted effects.
        sides = fit.equations.sums_over(rows, z)
        variances = sum(
            np.einsum("mga,mgb->gab", side.reshape(len(side), -1, p), solved.reshape(len(side), -1, p))
            for side, solved in zip(sides, factored.solve(*sides), strict=True)
        )
        grams = own.grams[levels]
        precisions = np.linalg.pinv(fit.variance * (grams + variances) + self._allowance * grams, _SEEN, True)
        sums = own.sums(self.residuals[chosen])[levels]
        squares, ranks = (
            np.einsum("ga,gab,gb->g", sums, precisions, sums),
            np.linalg.matrix_rank(grams, rtol=_SEEN),
        )
        # Satterthwaite's method, for the error in G: with E = ZᵀZ·precision·ZᵀZ, it adds tr(E·dG) to the squares.
        slopes = (
            np.einsum("gab,lab->gl", grams @ precisions @ grams, factor.loadings)
            / np.maximum(ranks, 1)[:, None]
        )
        # The error in the mean of the other levels grows with G too.
        slopes = slopes * (1 + 1 / np.count_nonzero(factor.tally(self.kept)))
        relative = np.einsum("gl,lk,gk->g", slopes, self.theta_covariance, slopes) * ranks
        df = np.minimum(2 / np.maximum(relative, 1e-300), self.df)
        left = np.maximum(df - ranks + 1, 1.0)  # as in Hotelling's T²
        return np.asarray(np.where(ranks > 0, fdtrc(ranks, left, squares * left / (df * ranks)), 1.0))
