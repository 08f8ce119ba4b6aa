"""The engine for structures with a tridiagonal inverse: AR(1), ante-dependence and the exponential.

Given a subject's previous residual r₋, the next has the mean φ·r₋ and the variance d, whatever came before. That
holds across missed occasions too, so V is never inverted. φ and d depend only on the sites of the two measurements.
Such a pair of sites is a link, and they are computed once for each link.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...models.design import Design
from ...structures import Sites, Structure
from ...types import Array
from .base import Engine, Geometry, Residuals, typical_squares


@dataclass
class _Links:
    """The regression of the later measurement of each link on the earlier, for a batch of θ."""

    structure: Structure
    theta: Array
    pairs: Sites  # (links, 2)
    follows: Array  # (links,), 0 where the later measurement is a subject's first

    def __post_init__(self) -> None:
        matrices = self.structure.matrix_at(self.theta, self.pairs)
        self.before, self.variance = matrices[..., 0, 0], matrices[..., 1, 1]  # (S, links)
        self.phi = self.follows * matrices[..., 0, 1] / self.before
        self.d = self.variance - self.phi**2 * self.before

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """∂φ/∂θ and ∂d/∂θ, each (S, links, l)."""
        jacobian, phi = self.structure.jacobian_at(self.theta, self.pairs), self.phi[..., None]
        before, cross, later = jacobian[..., 0, 0], jacobian[..., 0, 1], jacobian[..., 1, 1]
        return (self.follows / self.before)[..., None] * (cross - phi * before), later + phi * (
            phi * before - 2 * cross
        )


class ChainEngine(Engine):
    """Keeps all measurements in one flat array, subject after subject. Each subject is a block of its own."""

    def __init__(self, design: Design) -> None:
        self.design, n = design, design.n
        self.subjects, self.count = np.arange(n), np.ones(n)
        self._who, when = np.nonzero(design.observed)
        self._starts = np.cumsum(design.sizes) - design.sizes
        self._y, self._x = design.y[self._who, when], design.x[design.cell[self._who], when].T.copy()
        follows = np.diff(self._who, prepend=-1) == 0
        earlier = np.where(follows, np.roll(when, 1), when)
        if design.sites is None:
            _, first, self._link = np.unique(
                earlier * design.k + when, return_index=True, return_inverse=True
            )
            columns = np.column_stack([earlier[first], when[first]])
            nothing = np.empty((*columns.shape, 0), dtype=np.intp)
            self._pairs = Sites(columns, design.structure.occasions.times[columns], 1.0 * nothing, nothing)
        else:
            first = self._link = np.arange(len(when))
            self._pairs = design.sites[self._who[:, None], np.column_stack([earlier, when])]
        self._follows, ones = 1.0 * follows[first], np.ones(len(when))
        # Which links each subject has, and which link each measurement ends.
        self._uses = csr_array((ones, (self._who, self._link)), (n, len(first)))
        self._by_link = csr_array((ones, (np.arange(len(when)), self._link)), (len(when), len(first)))
        self._typical = float(typical_squares(design).max())
        on_grid = 0 if design.own_sites else design.k**2
        self.elements = max(self._x.size, len(design.structure.components) * max(4 * len(first), on_grid))

    def by_block(self, weights: Array) -> Array:
        return weights

    def geometry(self, theta: Array) -> Geometry:
        links = _Links(self.design.structure, theta, self._pairs, self._follows)
        health = np.where(links.variance.min(axis=1) > 0, (links.d / links.variance).min(axis=1), 0.0)
        resolution = links.d.min(axis=1, keepdims=True) / self._typical
        return Geometry(theta, links, np.log(links.d) @ self._uses.T, health, resolution)

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        links: _Links = geometry.precision
        residuals, phi = response * self._y - beta @ self._x, links.phi.take(self._link, axis=1)
        last = np.roll(residuals, 1, axis=1)
        innovations = residuals - phi * last
        scaled = innovations / links.d.take(self._link, axis=1)
        return Residuals((scaled, last, phi), np.add.reduceat(scaled * innovations, self._starts, axis=1))

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        links: _Links = geometry.precision
        innovations = self._x - links.phi.take(self._link, axis=1)[:, None] * np.roll(self._x, 1, axis=1)
        factors = weights.take(self._who, axis=1) / links.d.take(self._link, axis=1)
        normal: Array = (innovations * factors[:, None]) @ innovations.mT
        return normal

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        scaled, _, phi = residuals.pulled
        weighted = scaled * weights.take(self._who, axis=1)
        score: Array = (weighted - np.roll(phi * weighted, -1, axis=1)) @ self._x.T
        return score

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        links: _Links = geometry.precision
        (scaled, last, _), (phi_slopes, d_slopes) = residuals.pulled, links.slopes
        weighted = scaled * weights.take(self._who, axis=1)
        by_phi = 2 * (weighted * last) @ self._by_link
        by_d = (weighted * scaled) @ self._by_link - blocks @ self._uses / links.d
        score: Array = (by_phi[:, None] @ phi_slopes + by_d[:, None] @ d_slopes)[:, 0]
        return score

    def traces(self, geometry: Geometry) -> Array:
        links: _Links = geometry.precision
        traces: Array = self._uses @ (links.slopes[1][0] / links.d[0, :, None])
        return traces

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        links: _Links = geometry.precision
        (phi_slopes, d_slopes), factors = links.slopes, weights @ self._uses / links.d
        by_phi = (phi_slopes * (2 * factors * links.before)[..., None]).mT @ phi_slopes
        gram: Array = by_phi + (d_slopes * (factors / links.d)[..., None]).mT @ d_slopes
        return gram
