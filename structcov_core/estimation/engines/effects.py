"""The engine for Vᵢ = σ²I + ZᵢGZᵢᵀ with Zᵢ = (1, time), when subjects have times of their own.

Each subject's measurements are split into a part in the plane of Zᵢ, with a 2 × 2 covariance matrix, and
the rest, with σ²I. No larger matrix is ever inverted. A symmetric 2 × 2 matrix is held as (m₁₁, m₁₂, m₂₂).
"""

from functools import cached_property

import numpy as np

from ...data.design import Design
from ...structures import RANDOM_EFFECTS
from ...types import Array
from .base import BATCH_ELEMENTS, Engine, Geometry, Residuals, typical_squares

_UNITS = np.array([[[1.0, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
_TWICE_OFF_DIAGONAL = np.array([[1.0], [2], [1]])


class EffectsEngine(Engine):
    def __init__(self, design: Design) -> None:
        assert design.times is not None
        self.design, n, q = design, design.n, design.q
        self.subjects, self.count = np.arange(n), np.ones(n)
        observed, sizes = 1.0 * design.observed.T, design.sizes
        times = np.atleast_2d(design.times).T * observed
        centre = times.sum(axis=0) / sizes
        centred = (times - centre) * observed
        spread, root = np.sqrt((centred**2).sum(axis=0)), np.sqrt(sizes)
        axes = np.stack([observed / root, centred / np.where(spread > 0, spread, 1.0)])  # (2, k, n)

        def rotated(values: Array) -> Array:
            plane = np.einsum("akn,kn...->an...", axes, values)
            return np.concatenate([plane, values - np.einsum("akn,an...->kn...", axes, plane)])

        self._y = rotated(design.y.T)  # (2 + k, n)
        self._x = rotated(design.x[design.cell].swapaxes(0, 1) * observed[:, :, None])
        self._rows = self._x.reshape(-1, q)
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
        self.elements = max(9 * n, q * q, self._y.size if self._stores_products else self._x.size)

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
        residuals = (-beta @ self._rows.T).reshape(len(beta), *self._y.shape)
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
        first, second, rest = self._x[0], self._x[1], self._x[2:].swapaxes(0, 1)
        cross = first[:, :, None] * second[:, None, :]
        products = [
            first[:, :, None] * first[:, None, :],
            cross + cross.swapaxes(1, 2),
            second[:, :, None] * second[:, None, :],
            rest.swapaxes(1, 2) @ rest,
        ]
        return np.reshape(products, (-1, self.design.q**2))

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        plane, rest = geometry.precision * weights[:, None], (weights / geometry.theta[:, -1:])[:, None]
        batch, q = len(plane), self.design.q
        if self._stores_products:
            factors = np.concatenate([plane, rest], axis=1).reshape(batch, -1)
            return (factors @ self._products).reshape(batch, q, q)
        pulled = self._x * rest[..., None]
        pulled[:, :2] = plane[:, :2, :, None] * self._x[0] + plane[:, 1:, :, None] * self._x[1]
        normal: Array = self._rows.T @ pulled.reshape(batch, -1, q)
        return normal

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        pull = residuals.pulled * weights[:, None]
        return pull.reshape(len(pull), -1) @ self._rows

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

    @cached_property
    def _pair_traces(self) -> Array:
        """tr(E_c Lₐ E_d L_b) for the unit matrices E, as (9n, l²)."""
        table = np.einsum("cij,ejk,dkl,fli->cdef", *[_UNITS] * 4).reshape(9, 9)
        basis = self._basis.transpose(1, 2, 0)
        pairs = basis[:, None, :, :, None] * basis[None, :, :, None, :]
        traces: Array = (table @ pairs.reshape(9, -1)).reshape(-1, len(self._basis) ** 2)
        return traces

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        products = (geometry.precision * weights[:, None])[:, :, None] * geometry.precision[:, None]
        gram: Array = (products.reshape(len(products), -1) @ self._pair_traces).reshape(
            len(products), len(self._basis), -1
        )
        gram[:, -1, -1] += weights @ self._rest / geometry.theta[:, -1] ** 2
        return gram
