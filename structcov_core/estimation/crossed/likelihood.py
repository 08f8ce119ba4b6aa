"""The Gaussian likelihood of crossed effects at one θ, with its gradient and its information."""

import math
from functools import cached_property

import numpy as np

from ...types import Array
from .equations import Equations, Factored

_STEP = 1e-6  # of a finite difference, as a share of the variance of a level's mean
# The average information is rescaled by no more than this. A factor whose levels all have one mean gives it none.
_MOST_RESCALED = 1e6
_FLATTEST = 1e-12  # of the largest eigenvalue, for a root to stay finite


class Likelihood:
    """β and σ² are at their best for the `ratios` θ/σ². Derivatives are of the log-likelihood, in θ."""

    def __init__(self, equations: Equations, ratios: Array, restricted: bool) -> None:
        self.equations, self.rows, self.restricted = equations, equations.rows, restricted
        self.factored = factored = Factored(equations, ratios)
        y, q = self.rows.y, self.rows.x.shape[1]
        of_first, of_rest = factored.solve(*equations.sums(y))
        self.beta, self.residuals = of_rest[equations.fixed], y - equations.fitted(of_first, of_rest)
        self.solution = of_first, of_rest

        self.df = len(y) - q * restricted
        self.variance: float = float(y @ self.residuals) / self.df
        if not self.variance > 0:
            raise np.linalg.LinAlgError
        self.theta = ratios * self.variance
        determinants = factored.log_determinant + restricted * factored.log_determinant_of_x
        self.deviance = determinants + self.df * (1 + math.log(2 * math.pi * self.variance))

    @cached_property
    def absorbed(self) -> Array:
        """The part of each tr V⁻¹Lₐ that fitting β takes up."""
        return np.tensordot(self.factored.beta_slopes, self.factored.normal_of_x, 2) / self.variance

    @cached_property
    def traces(self) -> Array:
        """tr PLₐ under REML, and tr V⁻¹Lₐ under ML."""
        ratios, traces = self.factored.ratios, np.zeros(len(self.theta))
        for factor, total in zip(self.rows.factors, self.total_precisions, strict=True):
            traces += np.tensordot(factor.loadings, total, 2)
        traces[-1] = len(self.rows.y) - len(self.beta) - ratios @ traces  # since tr PV = N − q
        return traces / self.variance + (0 if self.restricted else self.absorbed)

    @cached_property
    def total_precisions(self) -> list[Array]:
        return [self.factored.total_precision(each) for each in self.rows.factors]

    @cached_property
    def _moves(self) -> Array:
        """LₐPy (N, l), in units of σ²."""
        moves = np.empty((len(self.theta), len(self.residuals)))
        moves[-1] = self.residuals
        for factor in self.rows.factors:
            sums = factor.sums(self.residuals)
            for a in factor.components.tolist():
                moves[a] = factor.matrix @ (sums @ factor.loadings[a]).ravel()
        return np.ascontiguousarray(moves.T)

    @cached_property
    def _squares(self) -> Array:
        """yᵀPLₐPy, of which the `traces` are the expectations."""
        return self.residuals @ self._moves / self.variance**2

    @property
    def score(self) -> Array:
        return (self._squares - self.traces) / 2

    @cached_property
    def average_information(self) -> Array:
        """The mean of the observed and the expected information (Gilmour, Thompson and Cullis, 1995)."""
        products = self._moves.T @ self.factored.pulled(self._moves)
        return (products + products.T) / (4 * self.variance**3)

    @cached_property
    def rough_information(self) -> Array:
        """Nearly the expected information, also far from the maximum, at the cost of the average one."""
        scales = np.ones(len(self.theta))
        for block in (*self.rows.structure.blocks, np.array([[-1]])):
            expected, seen = (each[block.diagonal()].sum() for each in (self.traces, self._squares))
            scales[block] = math.sqrt(abs(expected) / max(seen, abs(expected) / _MOST_RESCALED))
        rescaled = self.average_information * np.outer(scales, scales)
        # Each variance has at least the information of so many equal levels, whatever their means happen to be.
        least = np.zeros(len(scales))
        for factor in self.rows.factors:
            for a in factor.components.tolist():
                involved = np.diag(factor.loadings[a].any(axis=1))
                variances = np.tensordot(factor.loadings, involved, 2) > 0
                least[a] = self.traces[variances].mean() ** 2 / (2 * factor.count * _MOST_RESCALED**0.5)
        return rescaled + np.diag(least)

    @cached_property
    def even_steps(self) -> Array:
        """A change (l, l) of the ratios for each component, all of like effect, and none out of the cone.

        Each adds the variance of a level's mean along one effect, or along the sum of two. The last scales V.
        """
        steps = np.tile(self.factored.ratios, (len(self.theta), 1))
        for factor, total in zip(self.rows.factors, self.total_precisions, strict=True):
            within_blocks, entries = factor.spread(np.ones(len(steps))), factor.loadings.sum(axis=(1, 2))
            values, vectors = np.linalg.eigh(total * within_blocks / factor.count)
            root = (vectors / np.sqrt(np.maximum(values, _FLATTEST * values[-1]))) @ vectors.T
            for a in factor.components.tolist():
                along = root @ factor.loadings[a].any(axis=1)
                steps[a] = np.tensordot(factor.loadings, np.outer(along, along), 2) / np.maximum(entries, 1)
        return steps

    def expected_information(self) -> Array:
        """Return ½ tr PLₐPL_b, as the slope of the `traces`."""
        # Multiplying θ by a factor divides the traces by it.
        slopes = np.tile(self.traces, (len(self.theta), 1))
        for a, step in enumerate(self.even_steps[:-1]):
            moved = Likelihood(self.equations, self.factored.ratios + _STEP * step, self.restricted)
            slopes[a] = (self.traces - moved.traces * moved.variance / self.variance) / _STEP
            del moved  # it holds several dense matrices
        information = np.linalg.solve(self.even_steps * self.variance, slopes)
        return np.asarray((information + information.T) / 4)
