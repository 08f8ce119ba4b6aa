"""The engine for subjects on one grid of occasions, with any structure.

A tile is a k × width matrix whose columns are subjects with the same missed occasions, and so the same V⁻¹. All
tiles have one width, and spare columns are padding. Every sum is then a few stacked matrix products, however many
patterns there are. A missed occasion is a zero row of V⁻¹.
"""

import numpy as np

from ...models.design import Design
from ...types import Array, Indices, Mask
from ..batched import invert, solve
from .base import BATCH_ELEMENTS, Engine, Geometry, Residuals, typical_squares

# From this many occasions on, it can be quicker to invert the whole V once and correct that for each pattern.
_CORRECT_FROM = 13
_KRONECKER_UP_TO = 50  # with more occasions, the k⁴ numbers of V⁻¹ ⊗ V⁻¹ take too much memory
# How many multiplications an exact scoring step may cost before an approximate one is used. At first, about as many
# as the rest of an iteration. Once the approximate steps have proved slow to converge, some seconds' worth.
_EXACT_STEP_COST, _PATIENT_STEP_COST = 1e6, 1e10


def _best_width(counts: Indices, per_slot: float, per_tile: float) -> tuple[int, float]:
    """Return the tile width that holds groups of these sizes at the least cost, and that cost."""
    widths = np.concatenate([-(-counts.max() // np.arange(1, 9)), 2 ** np.arange(10)])
    costs = (-(-counts // widths[:, None])).sum(axis=1) * (widths * per_slot + per_tile)
    return int(widths[costs.argmin()]), float(costs.min())


def _plan(design: Design) -> tuple[bool, Indices, Indices, int]:
    """Choose which subjects may share a tile: those with the same pattern and, if that is cheaper, the same X.

    Return whether they share X, each subject's group, the groups' sizes, and the tiles' width.
    """
    patterns, k, q = design.patterns, design.k, design.q
    keys = patterns.index * len(design.x) + design.cell
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    width, cost = _best_width(counts, 1, 2 * (k + q))
    if cost > 2 * design.n:
        pattern_counts = np.bincount(patterns.index)
        mixed_width, mixed_cost = _best_width(pattern_counts, 1 + q, 2 * k)
        if mixed_cost < cost:
            return False, patterns.index, pattern_counts, mixed_width
    return True, group, counts, width


def _seat(group: Indices, counts: Indices, width: int) -> tuple[Indices, Array]:
    """Return the subject in each slot, and its count: 1, or 0 where a subject is repeated only to fill a tile."""
    tiles = -(-counts // width)
    owner = np.repeat(np.arange(len(counts)), tiles * width)
    rank = np.arange(len(owner)) - ((np.cumsum(tiles) - tiles) * width)[owner]
    order = np.argsort(group, kind="stable")
    return order[(np.cumsum(counts) - counts)[owner] + rank % counts[owner]], 1.0 * (rank < counts[owner])


class TileEngine(Engine):
    def __init__(self, design: Design) -> None:
        self.design, self._structure = design, design.structure
        k, q, components = design.k, design.q, len(design.structure.components)
        self._shared, group, counts, width = _plan(design)
        self.subjects, self.count = _seat(group, counts, width)
        grid = self.subjects.reshape(-1, width)
        self._y = design.y[grid].transpose(0, 2, 1).copy()  # (tiles, k, width)
        cells = design.cell[grid[:, :1] if self._shared else grid]
        self._x = design.x[cells[:, None, :], np.arange(k)[:, None]]  # (tiles, k, 1 or width, q)
        self._rows = self._x.reshape(-1, q)
        self._typical = typical_squares(design)
        self._number_blocks(grid)

        self._saturated = self._structure.saturated
        self._direct_cost = self._blocks * components * k * k * (k + components)
        self._kronecker_cost = k * k * (k * k * (self._blocks + components) + components**2)
        self._halves = np.where(self._structure.positive, 1.0, 0.5)  # a covariance stands in V twice
        self._cheap_step_is_exact = self._saturated and self._blocks == 1
        jacobian_size = 0 if self._saturated else components * k * k
        self.elements = max(self._y.size, self._x.size, len(grid) * k * k, q * q, jacobian_size)

    def _number_blocks(self, grid: Indices) -> None:
        """Block 0 is the whole of V, which must be positive definite even if nobody attended every occasion."""
        patterns, k = self.design.patterns, self.design.k
        self._unseen = int(not patterns.masks[0].all())
        masks = np.vstack([np.ones((self._unseen, k), dtype=bool), patterns.masks])
        self._block = patterns.index[grid[:, 0]] + self._unseen
        self._firsts = np.flatnonzero(np.diff(self._block, prepend=-1)) * grid.shape[1]
        self._masks, self._blocks = masks, len(masks)
        most_missed, self._missed = k - int(self.design.sizes.min()), None
        if k >= _CORRECT_FROM and 0 < 2 * most_missed < k:
            missed = np.argsort(masks, axis=1, kind="stable")[:, :most_missed]
            self._missed = missed, ~np.take_along_axis(masks, missed, axis=1)

    def by_block(self, weights: Array) -> Array:
        totals = np.zeros((*weights.shape[:-1], self._blocks))
        totals[..., self._unseen :] = np.add.reduceat(weights, self._firsts, axis=-1)
        return totals

    def geometry(self, theta: Array) -> Geometry:
        matrices, k = self._structure.matrix(theta)[:, None], self.design.k
        variances = matrices.diagonal(axis1=2, axis2=3)
        masks = self._masks if self._missed is None else self._masks[:1]
        scale = masks / np.sqrt(variances)
        outer = scale[..., None] * scale[..., None, :]
        correlations = np.multiply(matrices, outer, order="C")
        correlations.reshape(-1, k * k)[:, :: k + 1] = 1.0
        precision, pivots = invert(correlations)
        conditional = pivots * variances
        logdet = (np.log(conditional) * masks).sum(axis=2)
        if self._missed is not None:
            precision, change = _without(precision[:, 0], *self._missed)
            logdet = logdet + change - np.log(variances[:, 0]) @ ~self._masks.T
            precision *= self._masks[:, :, None] & self._masks[:, None, :]
        precision *= outer
        resolution = (conditional[:, 0] / self._typical).min(axis=1, keepdims=True)
        health = np.where(variances.min(axis=(1, 2)) > 0, pivots[:, 0].min(axis=1), 0.0)
        return Geometry(theta, precision, logdet, health, resolution)

    def _by_tile(self, geometry: Geometry) -> Array:
        precision: Array = geometry.precision
        return precision if self._blocks == 1 else precision[:, self._block]

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        fitted = (beta @ self._rows.T).reshape(len(beta), *self._x.shape[:3])
        # Without the response, all subjects in a tile with a shared X have the same residuals, so one is computed.
        residuals = self._y - fitted if response else -fitted
        pulled = self._by_tile(geometry) @ residuals
        squares = np.einsum("stkm,stkm->stm", pulled, residuals)
        if not response and self._shared:
            squares = squares.repeat(self._y.shape[2], axis=2)
        return Residuals(pulled, squares.reshape(len(beta), -1))

    def _tiled(self, weights: Array, summed: bool = False) -> Array:
        tiled = weights.reshape(len(weights), len(self._y), 1, -1)
        return tiled.sum(axis=3, keepdims=True) if summed else tiled

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        tiled = self._tiled(weights, self._shared)
        pulled = self._by_tile(geometry) @ self._x.reshape(*self._x.shape[:2], -1)
        weighted = pulled.reshape(-1, *self._x.shape) * tiled[..., None]
        normal: Array = self._rows.T @ weighted.reshape(len(weighted), *self._rows.shape)
        return normal

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        tiled = self._tiled(weights)
        pull = residuals.pulled @ tiled.swapaxes(2, 3) if self._shared else residuals.pulled * tiled
        score: Array = pull.reshape(len(pull), -1) @ self._rows
        return score

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        pulled = residuals.pulled
        moments = ((pulled * self._tiled(weights, pulled.shape[3] == 1)) @ pulled.swapaxes(2, 3)).sum(axis=1)
        flat = geometry.precision.reshape(*geometry.precision.shape[:2], -1)
        moments -= (blocks[:, None, :] @ flat).reshape(-1, *moments.shape[1:])
        return self._structure.gradient(geometry.theta, moments)

    def traces(self, geometry: Geometry) -> Array:
        return self._structure.gradient(geometry.theta[0], geometry.precision[0])

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        batch, k = max(len(weights), len(geometry.theta)), self.design.k
        jacobian = self._structure.jacobian(geometry.theta)
        if self._kronecker_cost < self._direct_cost and k <= _KRONECKER_UP_TO:
            flat = geometry.precision.reshape(-1, self._blocks, k * k)
            products = ((flat * weights[:, :, None]).swapaxes(1, 2) @ flat).reshape(batch, k, k, k, k)
            basis = jacobian.reshape(*jacobian.shape[:-2], k * k)
            gram: Array = basis @ products.swapaxes(2, 3).reshape(batch, k * k, -1) @ basis.swapaxes(-1, -2)
            return gram
        size = max(BATCH_ELEMENTS // (batch * jacobian.shape[-3] * k * k), 1)
        parts = (slice(start, start + size) for start in range(0, self._blocks, size))
        gram = np.zeros((batch, jacobian.shape[-3], jacobian.shape[-3]))
        for part in parts:
            gram += _gram(jacobian, geometry.precision[:, part], weights[:, part])
        return gram

    def theta_step(self, geometry: Geometry, score: Array, weights: Array, patient: bool) -> Array:
        cost = len(score) * min(self._kronecker_cost, self._direct_cost)
        if not self._cheap_step_is_exact and cost < (_PATIENT_STEP_COST if patient else _EXACT_STEP_COST):
            return super().theta_step(geometry, score, weights, patient)
        # The cheap step uses the information that complete subjects would have, so it is shorter than the exact
        # one. For an unstructured V, it is the step of the EM algorithm.
        total = (weights @ self._masks).max(axis=1, keepdims=True)
        if self._saturated:
            whole = self._structure.matrix(geometry.theta)
            moments = self._structure.matrix(score * self._halves)
            step: Array = self._structure.nearest(whole @ moments @ whole) / total
            return step
        return solve(_gram(self._structure.jacobian(geometry.theta), geometry.precision[:, :1], total), score)


def _without(precision: Array, missed: Indices, real: Mask) -> tuple[Array, Array]:
    """Return the inverses (S, blocks, k, k) and the changes of log|V| when occasions are left out.

    `missed` (blocks, m) lists them, padded where it is not `real`.
    """
    scale = real / np.sqrt(precision.diagonal(axis1=1, axis2=2)[:, missed])
    rows = precision[:, missed] * scale[..., None]
    corner = np.take_along_axis(rows, missed[None, :, None, :], axis=3) * scale[..., None, :]
    inverse, pivots = invert(corner + ~real[:, :, None] * np.eye(missed.shape[1]))
    change = np.log(pivots / np.where(real, scale**2, 1.0)).sum(axis=2)
    return precision[:, None] - rows.mT @ (inverse @ rows), change


def _gram(jacobian: Array, precision: Array, weights: Array) -> Array:
    """Return Σw tr(PLₐPL_b) over the precisions P (S, blocks, k, k)."""
    components, k = jacobian.shape[-3:-1]
    stacked = jacobian.reshape(-1, 1, components * k, k) @ precision
    products = stacked.reshape(*stacked.shape[:2], components, k, k).swapaxes(1, 2)
    left = np.multiply(products, weights[:, None, :, None, None], order="C")
    right = products.swapaxes(3, 4).reshape(len(products), components, -1)
    gram: Array = left.reshape(len(left), components, -1) @ right.swapaxes(1, 2)
    return gram
