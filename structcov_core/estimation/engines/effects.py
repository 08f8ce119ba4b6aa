"""The engine for Vᵢ = σ²I + ZᵢGZᵢᵀ, with any random effects, nested to any depth.

`planes` reduces each group to a few numbers, and `nested` has the algebra that joins the levels. Scores and traces
are computed for the components of G only. Those for σ² follow from them, since V = ΣθₐLₐ.
"""

import numpy as np

from ...models.design import Design
from ...structures import Mixed
from ...types import Array
from ..batched import sweep
from .base import Engine, Geometry, Residuals, typical_squares
from .nested import Inverse, Step, applied, effects_gram, levels_of, product, transposed, triangular_root
from .planes import split

_COPIES = 4  # about this many arrays as large as the residuals are in memory at once
_PASSES = 8  # `normal` reads X in parts this many times smaller than a batch, so that they stay in the cache


class EffectsEngine(Engine):
    def __init__(self, design: Design) -> None:
        self.design, structure = design, design.structure
        self.subjects, self.count = np.arange(design.n), np.ones(design.n)
        if isinstance(structure, Mixed):
            loadings, depths = structure.loadings, structure.levels
            z = (
                np.broadcast_to(structure.z, (design.n, *structure.z.shape))
                if design.sites is None
                else design.sites.z
            )
        else:
            loadings = np.empty((0, 1, 1))
            depths = np.empty(0, dtype=np.intp)
            z = np.ones((*design.y.shape, 1))
        self._levels, starts = levels_of(design, loadings, depths)
        self._planes = planes = split(design, z[design.observed], starts)
        self._inner, self._u = self._levels[-1], z.shape[-1]
        self._x = planes.x.reshape(design.q, -1)
        self._rest_x = planes.rest_x.reshape(len(planes.varying), planes.rest_y.size)
        # Each subject's dimensions outside the planes, which add log σ² each to log|V|. A group with fewer than u
        # measurements is padded with dimensions of variance σ², and a negative count takes those out again.
        self._rest = design.sizes - self._u * np.bincount(self._inner.subject)
        basis = product(planes.z, product(self._inner.loadings[..., None], transposed(planes.z)))
        identity = np.broadcast_to(np.eye(self._u)[..., None], (1, *planes.z.shape))
        self._basis = np.concatenate([basis, identity]).reshape(len(basis) + 1, -1)
        self._typical = float(typical_squares(design).max())
        self.elements = max(design.q**2, self._x.size, self._rest_x.size, self._basis.size)

    @property
    def residual_elements(self) -> int:
        return _COPIES * (self._planes.y.size * len(self._levels) + self._planes.rest_y.size)

    def by_block(self, weights: Array) -> Array:
        return weights

    def _by_subject(self, values: Array, depth: int) -> Array:
        for level in self._levels[depth:0:-1]:
            values = level.up(values)
        return values

    def geometry(self, theta: Array) -> Geometry:
        residual, root = theta[:, -1:], self._planes.z
        covariance = (theta[:, [*self._inner.components, -1]] @ self._basis).reshape(len(theta), *root.shape)
        total = covariance.trace(axis1=1, axis2=2)
        plane, pivots = sweep(covariance)
        health = (np.minimum(pivots.min(axis=1), residual) / np.abs(total)).min(axis=1)
        logdet = np.log(pivots).sum(axis=1)
        steps = [Step(self._inner.spread(theta), root, plane)]
        for below, level in zip(self._levels[:0:-1], self._levels[-2::-1], strict=True):
            root, spread = triangular_root(below.up(steps[0].information)), level.spread(theta)
            widened = np.eye(self._u)[..., None] + product(root, product(spread, transposed(root)))
            inverse, pivots = sweep(widened)
            health = np.minimum(health, (pivots.min(axis=1) / np.abs(pivots).max(axis=1) ** 2).min(axis=1))
            logdet = below.up(logdet) + np.log(pivots).sum(axis=1)
            steps.insert(0, Step(spread, root, inverse))
        logdet += np.log(residual) * self._rest
        return Geometry(theta, Inverse(self._levels, steps), logdet, health, residual / self._typical)

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        inverse, planes, residual = geometry.precision, self._planes, geometry.theta[:, -1:]
        plane = (-beta @ self._x).reshape(len(beta), *planes.y.shape)
        rest = (-beta[:, planes.varying] @ self._rest_x).reshape(len(beta), *planes.rest_y.shape)
        if response:
            plane += planes.y
            rest += planes.rest_y
        pulled = applied(inverse.plane, plane)
        squares, sums = np.einsum("sin,sin->sn", pulled, plane), [applied(transposed(planes.z), pulled)]
        for below, step in zip(self._levels[:0:-1], inverse.steps[-2::-1], strict=True):
            total = below.up(sums[0])
            squares = below.up(squares) - np.einsum("sin,sin->sn", applied(step.gain, total), total)
            sums.insert(0, applied(step.damping, total))
        if len(sums) > 1:
            pulled -= applied(inverse.plane, applied(planes.z, self._remove_outer_effects(inverse, sums)))
        squares += np.einsum("skn,skn->sn", rest, rest) / residual
        return Residuals((pulled, rest / residual[:, None], sums), squares)

    def _remove_outer_effects(self, inverse: Inverse, sums: list[Array]) -> Array:
        """Subtract the predicted effects of the enclosing groups from each group's zᵀV⁻¹r, in place.

        `sums` comes with each group's own V, and leaves with the whole subject's. Return the total of those
        effects for each innermost group.
        """
        effects: Array = np.zeros(1)
        for depth, level in enumerate(self._levels[1:], 1):
            effects = (effects + applied(inverse.steps[depth - 1].spread, sums[depth - 1])).take(
                level.parent, -1
            )
            sums[depth] -= applied(inverse.steps[depth].information, effects)
        return effects

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        inverse, planes, q = geometry.precision, self._planes, self.design.q
        batch, inner_weights = max(len(weights), len(geometry.theta)), self._inner.weigh(weights)
        normal, parts = np.zeros((batch, q, q)), []
        for groups in self.batches(planes.y.shape[1], _PASSES * batch * q * self._u):
            x = np.ascontiguousarray(planes.x[..., groups])
            pulled = applied(inverse.plane[:, None, ..., groups], x)
            normal += _summed(pulled, x, inner_weights[:, groups])
            if len(self._levels) > 1:
                parts.append(applied(transposed(planes.z[..., groups]), pulled))
        if parts:
            normal -= self._explained(inverse, np.concatenate(parts, axis=-1), weights)
        if len(varying := planes.varying):
            rest = _summed(planes.rest_x, planes.rest_x, weights / geometry.theta[:, -1:])
            normal[:, varying[:, None], varying] += rest
        return normal

    def _explained(self, inverse: Inverse, sums: Array, weights: Array) -> Array:
        """Return what the outer levels' effects take from XᵀV⁻¹X, given each innermost group's zᵀV⁻¹X."""
        explained = np.zeros(())
        for depth in range(len(self._levels) - 2, -1, -1):
            total, step = self._levels[depth + 1].up(sums), inverse.steps[depth]
            explained = explained + _summed(
                applied(step.gain[:, None], total), total, self._levels[depth].weigh(weights)
            )
            sums = applied(step.damping[:, None], total)
        return explained

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        pulled, rest, _ = residuals.pulled
        pulled, rest = pulled * self._inner.weigh(weights)[:, None], rest * weights[:, None]
        score: Array = pulled.reshape(len(pulled), -1) @ self._x.T
        score[:, self._planes.varying] += rest.reshape(len(rest), -1) @ self._rest_x.T
        return score

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        along_theta = (weights * residuals.squares).sum(axis=1) - blocks @ self.design.sizes
        score = np.empty((len(along_theta), geometry.theta.shape[1]))
        each = zip(self._levels, residuals.pulled[2], geometry.precision.exposures, strict=True)
        for level, sums, exposure in each:
            moments = (sums * level.weigh(weights)[:, None]) @ sums.mT
            moments -= (exposure @ level.weigh(blocks)[:, None, :, None])[..., 0]
            score[:, level.components] = level.traces(moments)
        return _with_residual(score, along_theta, geometry.theta)

    def traces(self, geometry: Geometry) -> Array:
        traces = np.empty((self.design.n, geometry.theta.shape[1]))
        for depth, (level, exposure) in enumerate(
            zip(self._levels, geometry.precision.exposures, strict=True)
        ):
            traces[:, level.components] = self._by_subject(
                np.tensordot(level.loadings, exposure[0], 2), depth
            ).T
        return _with_residual(traces, 1.0 * self.design.sizes, geometry.theta)

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        theta = geometry.theta
        gram = effects_gram(geometry.precision, weights, theta.shape[1])
        traces = np.empty(gram.shape[:2])
        for level, exposure in zip(self._levels, geometry.precision.exposures, strict=True):
            total = (exposure @ level.weigh(weights)[:, None, :, None])[..., 0]
            traces[:, level.components] = level.traces(total)
        _with_residual(traces, weights @ self.design.sizes, theta)
        gram[:, -1] = _with_residual(gram, traces, theta[:, None])[:, :, -1]
        _with_residual(gram[:, -1], traces[:, -1], theta)
        return gram


def _with_residual(values: Array, along_theta: Array, theta: Array) -> Array:
    """Fill in the entry for σ² of something linear in Lₐ, given its value at V = ΣθₐLₐ."""
    values[..., -1] = (along_theta - (values[..., :-1] * theta[..., :-1]).sum(axis=-1)) / theta[..., -1]
    return values


def _summed(left: Array, right: Array, weights: Array) -> Array:
    """Return the weighted sums of products (S, q, q) of two sets of columns (..., q, rows, groups)."""
    weighted = left * weights[:, None, None]
    return weighted.reshape(len(weighted), left.shape[-3], -1) @ right.reshape(*right.shape[:-2], -1).mT
