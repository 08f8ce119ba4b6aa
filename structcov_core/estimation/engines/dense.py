"""The engine of last resort: it writes out and inverts each subject's V.

It serves random effects together with a serial residual, where subjects have sites of their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...models.design import Design
from ...structures import Sites
from ...types import Array
from ..batched import invert
from .base import Engine, Geometry, Residuals, typical_squares


@dataclass(frozen=True)
class _Batch:
    """m subjects with similar numbers of measurements, padded to one. A padded measurement is a zero row of V⁻¹."""

    slots: slice
    y: Array  # (m, k)
    x: Array  # (m, k, q)
    observed: Array  # (m, k), of 0 and 1
    sites: Sites


class DenseEngine(Engine):
    def __init__(self, design: Design) -> None:
        assert design.sites is not None
        self.design, self._structure, members = design, design.structure, design.by_size()
        self.subjects, self.count = np.concatenate(members), np.ones(design.n)
        self._batches, start = [], 0
        for subjects in members:
            used = subjects, slice(int(design.widths[subjects].max()))
            slots, start = slice(start, start + len(subjects)), start + len(subjects)
            x = design.x[design.cell[subjects], used[1]]
            self._batches.append(
                _Batch(slots, design.y[used], x, 1.0 * design.observed[used], design.sites[used])
            )
        self._typical = float(typical_squares(design).max())
        entries = sum(batch.y.size * batch.y.shape[1] for batch in self._batches)
        self.elements = max(entries * len(self._structure.components), int(design.widths.sum()) * design.q)

    def _each(self, geometry: Geometry) -> Iterator[tuple[_Batch, Array]]:
        return zip(self._batches, geometry.precision, strict=True)

    def by_block(self, weights: Array) -> Array:
        return weights

    def geometry(self, theta: Array) -> Geometry:
        parts = [self._invert(theta, batch) for batch in self._batches]
        precision, logdet, health, least = zip(*parts, strict=True)
        resolution = np.min(least, axis=0)[:, None] / self._typical
        return Geometry(theta, precision, np.hstack(logdet), np.min(health, axis=0), resolution)

    def _invert(self, theta: Array, batch: _Batch) -> tuple[Array, Array, Array, Array]:
        """Return V⁻¹, log|V|, the health and the least conditional variance."""
        matrices, k = self._structure.matrix_at(theta, batch.sites), batch.y.shape[1]
        variances = matrices.diagonal(axis1=2, axis2=3)
        scale = batch.observed / np.sqrt(variances)
        outer = scale[..., None] * scale[..., None, :]
        correlations = np.multiply(matrices, outer, order="C")
        correlations.reshape(-1, k * k)[:, :: k + 1] = 1.0
        inverses, pivots = invert(correlations)
        conditional = pivots * variances
        health = np.where(variances.min(axis=(1, 2)) > 0, pivots.min(axis=(1, 2)), 0.0)
        logdet = (np.log(conditional) * batch.observed).sum(axis=2)
        return inverses * outer, logdet, health, conditional.min(axis=(1, 2))

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        pulled, squares = [], []
        for batch, precision in self._each(geometry):
            residuals = response * batch.y - np.tensordot(beta, batch.x, (1, 2))
            pulled.append((precision @ residuals[..., None])[..., 0])
            squares.append(np.einsum("smk,smk->sm", pulled[-1], residuals))
        return Residuals(pulled, np.hstack(squares))

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        q, parts = self.design.q, []
        for batch, precision in self._each(geometry):
            weighted = (precision @ batch.x) * weights[:, batch.slots, None, None]
            parts.append(batch.x.reshape(-1, q).T @ weighted.reshape(len(weighted), -1, q))
        total: Array = np.sum(parts, axis=0)
        return total

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        each = zip(self._batches, residuals.pulled, strict=True)
        parts = [np.tensordot(pulled * weights[:, batch.slots, None], batch.x, 2) for batch, pulled in each]
        total: Array = np.sum(parts, axis=0)
        return total

    def _jacobian(self, geometry: Geometry, batch: _Batch) -> Array:
        jacobian = self._structure.jacobian_at(geometry.theta, batch.sites)
        return jacobian.reshape(-1, *jacobian.shape[-4:])

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        parts = []
        for (batch, precision), pulled in zip(self._each(geometry), residuals.pulled, strict=True):
            moments = (pulled * weights[:, batch.slots, None])[..., None] * pulled[..., None, :]
            moments -= precision * blocks[:, batch.slots, None, None]
            parts.append(np.einsum("smaij,smij->sa", self._jacobian(geometry, batch), moments))
        total: Array = np.sum(parts, axis=0)
        return total

    def traces(self, geometry: Geometry) -> Array:
        each = self._each(geometry)
        return np.vstack(
            [np.einsum("smaij,smij->ma", self._jacobian(geometry, batch), own) for batch, own in each]
        )

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        parts = []
        for batch, precision in self._each(geometry):
            products = precision[:, :, None] @ self._jacobian(geometry, batch)
            flat = *products.shape[:3], -1
            by_subject = products.reshape(flat) @ products.mT.reshape(flat).mT
            parts.append(np.einsum("sm,smab->sab", weights[:, batch.slots], by_subject))
        total: Array = np.sum(parts, axis=0)
        return total
