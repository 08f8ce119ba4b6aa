"""The engine for Vᵢ = σ²I + ZᵢGZᵢᵀ with Zᵢ = (1, time), when subjects have times of their own.

Each subject's measurements are split into a part in the plane of Zᵢ, with a 2 × 2 covariance matrix, and
the rest, with σ²I. No larger matrix is ever inverted. A symmetric 2 × 2 matrix is held as (m₁₁, m₁₂, m₂₂).
"""

from functools import cached_property

import numpy as np

from ...models.design import Design
from ...structures import RANDOM_EFFECTS
from ...types import Array
from .base import BATCH_ELEMENTS, Engine, Geometry, Residuals, typical_squares

_TWICE_OFF_DIAGONAL = np.array([[1.0], [2], [1]])


class EffectsEngine(Engine):
    def __init__(self, design: Design) -> None:
        assert design.times is not None
        self.design, n, q = design, design.n, design.q
        self.subjects, self.count = np.arange(n), np.ones(n)
        observed, sizes = design.observed.T.astype(float, order="C"), design.sizes
        times = np.multiply(np.atleast_2d(design.times).T, observed, order="C")
        centre = times.sum(axis=0) / sizes
        centred = (times - centre) * observed
        spread, root = np.sqrt((centred**2).sum(axis=0)), np.sqrt(sizes)
        axes = np.stack([observed / root, centred / np.where(spread > 0, spread, 1.0)])  # (2, k, n)

        def rotated(values: Array) -> Array:
            plane = np.einsum("akn,qkn->qan", axes, values)
            return np.concatenate([plane, values - plane[:, :1] * axes[0] - plane[:, 1:] * axes[1]], axis=1)

        self._y = rotated(design.y.T.copy()[None])[0]  # (2 + k, n)
        self._x = rotated(np.multiply(design.x[design.cell].T, observed, order="C"))  # (q, 2 + k, n)
        self._columns = self._x.reshape(q, -1)
        # A single measurement gets a second axis with nothing on it, and −1 further axes to make up for that.
        self._rest = sizes - 2.0

        zero, one, offset = np.zeros(n), np.ones(n), root * centre
        effects = [
            [sizes, zero, zero],
            [2 * root * offset, root * spread, zero],
            [offset**2, offset * spread, spread**2],
        ]
        used = (0, 1, 3)[RANDOM_EFFECTS[design.structure.name]]
        self._basis = np.array([*effects[:used], [one, zero, one]], dtype=float)  # (l, 3, n); σ² comes last
        self._flat = self._basis.reshape(used + 1, -1)
        self._typical = float(typical_squares(design).max())
        self._stores_products = 4 * n * q * q <= 2 * BATCH_ELEMENTS
        self.elements = max(q * q, self._y.size if self._stores_products else self._x.size)

    def by_block(self, weights: Array) -> Array:
        return weights

    def geometry(self, theta: Array) -> Geometry:
        first, cross, second = (theta @ self._flat).reshape(len(theta), 3, -1).swapaxes(0, 1)
        residual, determinant = theta[:, -1], first * second - cross * cross
        precision = np.stack([second, -cross, first], axis=1) / determinant[:, None]
        logdet = np.log(determinant) + np.log(residual)[:, None] * self._rest
        trace = first + second
        health = np.minimum(determinant / (trace * np.abs(trace)), residual[:, None] / trace).min(axis=1)
        health[~(trace.min(axis=1) > 0)] = 0.0
        return Geometry(theta, precision, logdet, health, residual / self._typical)

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        residuals = (-beta @ self._columns).reshape(len(beta), *self._y.shape)
        if response:
            residuals += self._y
        precision, first, second = geometry.precision, residuals[:, :1], residuals[:, 1:2]
        plane = precision[:, :2] * first + precision[:, 1:] * second
        residual = geometry.theta[:, -1:]
        rest = np.einsum("skn,skn->sn", residuals[:, 2:], residuals[:, 2:]) / residual
        squares = plane[:, 0] * first[:, 0] + plane[:, 1] * second[:, 0] + rest
        residuals[:, :2] = plane
        residuals[:, 2:] *= 1 / residual[:, None]
        return Residuals(residuals, squares)

    @cached_property
    def _products(self) -> Array:
        """Each subject's outer products of rows of X, to be weighed by the entries of V⁻¹ and by 1/σ²."""
        x, q = self._x, self.design.q
        products = np.empty((q, q, 4, self.design.n))
        for j, column in enumerate(x):
            products[j, :, 0], products[j, :, 2] = x[:, 0] * column[0], x[:, 1] * column[1]
            products[j, :, 1] = x[:, 0] * column[1] + x[:, 1] * column[0]
            products[j, :, 3] = np.einsum("qkn,kn->qn", x[:, 2:], column[2:])
        return products.reshape(q * q, -1).T

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        plane, rest = geometry.precision * weights[:, None], (weights / geometry.theta[:, -1:])[:, None]
        batch, q = len(plane), self.design.q
        if self._stores_products:
            factors = np.concatenate([plane, rest], axis=1).reshape(batch, -1)
            return (factors @ self._products).reshape(batch, q, q)
        pulled = self._x * rest[:, None]
        pulled[:, :, :2] = plane[:, None, :2] * self._x[:, :1] + plane[:, None, 1:] * self._x[:, 1:2]
        normal: Array = pulled.reshape(batch, q, -1) @ self._columns.T
        return normal

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        pull = residuals.pulled * weights[:, None]
        return pull.reshape(len(pull), -1) @ self._columns.T

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        pulled = residuals.pulled
        moments = pulled[:, [0, 0, 1]] * pulled[:, [0, 1, 1]] * weights[:, None]
        moments -= geometry.precision * blocks[:, None]
        score: Array = (moments * _TWICE_OFF_DIAGONAL).reshape(len(moments), -1) @ self._flat.T
        rest = np.einsum("skn,skn->sn", pulled[:, 2:], pulled[:, 2:])
        score[:, -1] += (rest * weights).sum(axis=1) - blocks @ self._rest / geometry.theta[:, -1]
        return score

    def traces(self, geometry: Geometry) -> Array:
        traces: Array = np.einsum("cn,acn->na", geometry.precision[0] * _TWICE_OFF_DIAGONAL, self._basis)
        traces[:, -1] += self._rest / geometry.theta[0, -1]
        return traces

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        # With V⁻¹ = U·diag(first, pivot)·Uᵀ for a unit triangular U, each trace is a sum over UᵀLU's entries.
        first, cross, second = geometry.precision[:, :, None].swapaxes(0, 1)
        ratio, (top, corner, bottom) = cross / first, self._basis.swapaxes(0, 1)
        pivot, mixed = second - cross * ratio, corner + ratio * bottom
        entries = (
            (top + ratio * (corner + mixed), first * first),
            (mixed, 2 * first * pivot),
            (bottom, pivot * pivot),
        )
        gram = np.zeros((max(len(weights), len(first)), len(top), len(top)))
        for entry, factor in entries:
            gram += (entry * (factor * weights[:, None])) @ entry.mT
        gram[:, -1, -1] += weights @ self._rest / geometry.theta[:, -1] ** 2
        return gram
