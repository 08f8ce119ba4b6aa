"""The engine for Vᵢ = σ²I + ZᵢGZᵢᵀ, with any random effects, nested to any depth.

A group's V is that of the groups within it, B, plus its own zGzᵀ. Woodbury's identity carries the u × u
matrix zᵀV⁻¹z from the innermost groups up to the subject, so no larger matrix is ever inverted.
Small matrices are held as (S, u, u, groups). What concerns σ² follows from the rest, since V is linear in θ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.design import Design
from ...structures import Mixed
from ...types import Array, Indices
from ..batched import sweep
from .base import Engine, Geometry, Residuals, typical_squares
from .planes import split

_SPANNED = 1e-13  # a Cholesky pivot below this share of its diagonal entry is rounding


def _product(left: Array, right: Array) -> Array:
    product: Array = np.einsum("...ijn,...jkn->...ikn", left, right)
    return product


def _times(matrices: Array, vectors: Array) -> Array:
    product: Array = np.einsum("...ijn,...jn->...in", matrices, vectors)
    return product


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-2, -3)


def _root(matrices: Array) -> Array:
    """Return triangular R with RᵀR = `matrices`, which may be singular."""
    root = np.zeros_like(matrices)
    for j in range(matrices.shape[1]):
        row = matrices[:, j, j:] - (root[:, :j, j, None] * root[:, :j, j:]).sum(axis=1)
        pivot = np.where(row[:, 0] > _SPANNED * matrices[:, j, j], row[:, 0], np.inf)
        root[:, j, j:] = row / np.sqrt(pivot)[:, None]
    return root


@dataclass(frozen=True)
class _Level:
    """The groups at one depth."""

    components: Indices
    loadings: Array  # (components, u, u): Lₐ = zEₐzᵀ within each group
    subject: Indices  # of each group
    parent: Indices  # each group's group at the level above
    starts: Indices  # each parent's first group

    def up(self, values: Array) -> Array:
        """Sum over the groups of each parent."""
        return (
            values if len(self.starts) == len(self.parent) else np.add.reduceat(values, self.starts, axis=-1)
        )

    def weigh(self, weights: Array) -> Array:
        """Give each group its subject's weight."""
        return weights if weights.shape[1] == len(self.subject) else weights.take(self.subject, axis=1)

    def spread(self, theta: Array) -> Array:
        """Return G, as (S, u, u, 1)."""
        return np.tensordot(theta[:, self.components], self.loadings, 1)[..., None]


@dataclass(frozen=True)
class _Step:
    """What a level's random effects do to its groups."""

    spread: Array  # G
    information: Array  # M = zᵀV⁻¹z

    @cached_property
    def damping(self) -> Array:
        """J = I − MG, for which zᵀV⁻¹ = J·zᵀB⁻¹."""
        return np.eye(self.spread.shape[1])[..., None] - _product(self.information, self.spread)

    @cached_property
    def gain(self) -> Array:
        """K = GJ, for which V⁻¹ = B⁻¹ − B⁻¹zKzᵀB⁻¹."""
        return _product(self.spread, self.damping)


@dataclass(frozen=True)
class _Inverse:
    levels: list[_Level]
    plane: Array  # the inverse of each innermost group's covariance matrix in its plane
    steps: list[_Step]  # from the subject down

    @cached_property
    def outer(self) -> list[Array]:
        """For each level below the subject, W: the variance, given y, of the sum of the effects above it."""
        found = [self.steps[0].gain] if len(self.steps) > 1 else []
        for level, step in zip(self.levels[1:-1], self.steps[1:-1], strict=True):
            above = found[-1].take(level.parent, axis=-1)
            found.append(_product(_transposed(step.damping), _product(above, step.damping)) + step.gain)
        return [each.take(level.parent, axis=-1) for each, level in zip(found, self.levels[1:], strict=True)]

    @cached_property
    def exposures(self) -> list[Array]:
        """For each group, zᵀV⁻¹z with the V of the whole subject: M − MWM."""
        top, *lower = (step.information for step in self.steps)
        return [
            top,
            *(own - _product(own, _product(w, own)) for own, w in zip(lower, self.outer, strict=True)),
        ]


def _levels(design: Design, loadings: Array, depths: Indices) -> tuple[list[_Level], Indices]:
    """Return the levels from the subject down, and the first measurement of each innermost group."""
    who, when = np.nonzero(design.observed)
    begins, levels = np.diff(who, prepend=-1) != 0, []
    for depth in range(depths.max(initial=0) + 1):
        above = begins
        if depth and design.sites is not None:
            begins = begins | (np.diff(design.sites.units[who, when, depth - 1], prepend=-1) != 0)
        own, parents = np.flatnonzero(depths == depth), above[begins]
        levels.append(
            _Level(own, loadings[own], who[begins], np.cumsum(parents) - 1, np.flatnonzero(parents))
        )
    return levels, np.flatnonzero(begins)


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
            loadings, depths, z = (
                np.empty((0, 1, 1)),
                np.empty(0, dtype=np.intp),
                np.ones((*design.y.shape, 1)),
            )
        self._levels, starts = _levels(design, loadings, depths)
        self._planes = planes = split(design, z[design.observed], starts)
        self._inner, self._u = self._levels[-1], z.shape[-1]
        self._x = planes.x.reshape(design.q, -1)
        self._rest_x = planes.rest_x.reshape(len(planes.varying), planes.rest_y.size)
        # Axes with nothing on them have the variance σ² too, so this count can be negative.
        self._rest = design.sizes - self._u * np.bincount(self._inner.subject)
        basis = _product(planes.z, _product(self._inner.loadings[..., None], _transposed(planes.z)))
        identity = np.broadcast_to(np.eye(self._u)[..., None], (1, *planes.z.shape))
        self._basis = np.concatenate([basis, identity]).reshape(len(basis) + 1, -1)
        self._typical = float(typical_squares(design).max())
        self.elements = max(design.q**2, self._x.size, self._rest_x.size, self._basis.size)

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
        steps = [_Step(self._inner.spread(theta), _product(_transposed(root), _product(plane, root)))]
        for below, level in zip(self._levels[:0:-1], self._levels[-2::-1], strict=True):
            root, spread = _root(below.up(steps[0].information)), level.spread(theta)
            widened = np.eye(self._u)[..., None] + _product(root, _product(spread, _transposed(root)))
            inverse, pivots = sweep(widened)
            health = np.minimum(health, (pivots.min(axis=1) / np.abs(pivots).max(axis=1) ** 2).min(axis=1))
            logdet = below.up(logdet) + np.log(pivots).sum(axis=1)
            steps.insert(0, _Step(spread, _product(_transposed(root), _product(inverse, root))))
        logdet += np.log(residual) * self._rest
        return Geometry(theta, _Inverse(self._levels, plane, steps), logdet, health, residual / self._typical)

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        inverse, planes, residual = geometry.precision, self._planes, geometry.theta[:, -1:]
        plane = (-beta @ self._x).reshape(len(beta), *planes.y.shape)
        rest = (-beta[:, planes.varying] @ self._rest_x).reshape(len(beta), *planes.rest_y.shape)
        if response:
            plane += planes.y
            rest += planes.rest_y
        pulled = _times(inverse.plane, plane)
        squares, sums = np.einsum("sin,sin->sn", pulled, plane), [_times(_transposed(planes.z), pulled)]
        for below, step in zip(self._levels[:0:-1], inverse.steps[-2::-1], strict=True):
            total = below.up(sums[0])
            squares = below.up(squares) - np.einsum("sin,sin->sn", _times(step.gain, total), total)
            sums.insert(0, _times(step.damping, total))
        if len(sums) > 1:
            pulled -= _times(inverse.plane, _times(planes.z, self._remove_outer_effects(inverse, sums)))
        squares += np.einsum("skn,skn->sn", rest, rest) / residual
        return Residuals((pulled, rest / residual[:, None], sums), squares)

    def _remove_outer_effects(self, inverse: _Inverse, sums: list[Array]) -> Array:
        """Turn each group's zᵀV⁻¹r into that under the subject's V. Return the outer effects on the innermost."""
        effects: Array = np.zeros(1)
        for depth, level in enumerate(self._levels[1:], 1):
            effects = (effects + _times(inverse.steps[depth - 1].spread, sums[depth - 1])).take(
                level.parent, -1
            )
            sums[depth] -= _times(inverse.steps[depth].information, effects)
        return effects

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        inverse, planes, q = geometry.precision, self._planes, self.design.q

        def summed(left: Array, right: Array, weights: Array) -> Array:
            weighted = left * weights[:, None, None]
            return (
                weighted.reshape(len(weighted), left.shape[-3], -1) @ right.reshape(*right.shape[:-2], -1).mT
            )

        pulled = _times(inverse.plane[:, None], planes.x)
        normal = summed(pulled, planes.x, self._inner.weigh(weights))
        if len(self._levels) > 1:
            sums = _times(_transposed(planes.z), pulled)
            for depth in range(len(self._levels) - 2, -1, -1):
                total, step = self._levels[depth + 1].up(sums), inverse.steps[depth]
                normal -= summed(_times(step.gain[:, None], total), total, self._levels[depth].weigh(weights))
                sums = _times(step.damping[:, None], total)
        if len(planes.varying):
            corner = planes.varying[:, None] * q + planes.varying
            normal.reshape(-1, q * q)[:, corner] += summed(
                planes.rest_x, planes.rest_x, weights / geometry.theta[:, -1:]
            )
        return normal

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
            score[:, level.components] = np.tensordot(moments, level.loadings, ((1, 2), (1, 2)))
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
        gram = _effects_gram(geometry.precision, weights, theta.shape[1])
        traces = np.empty(gram.shape[:2])
        for level, exposure in zip(self._levels, geometry.precision.exposures, strict=True):
            total = (exposure @ level.weigh(weights)[:, None, :, None])[..., 0]
            traces[:, level.components] = np.tensordot(total, level.loadings, ((1, 2), (1, 2)))
        _with_residual(traces, weights @ self.design.sizes, theta)
        gram[:, -1] = _with_residual(gram, traces, theta[:, None])[:, :, -1]
        _with_residual(gram[:, -1], traces[:, -1], theta)
        return gram


def _with_residual(values: Array, along_theta: Array, theta: Array) -> Array:
    """Fill in the entry for σ² of something linear in Lₐ, given its value at V = ΣθₐLₐ."""
    values[..., -1] = (along_theta - (values[..., :-1] * theta[..., :-1]).sum(axis=-1)) / theta[..., -1]
    return values


def _effects_gram(inverse: _Inverse, weights: Array, count: int) -> Array:
    """Return Σw tr(V⁻¹LₐV⁻¹L_b) for the components of G, as the sum of what each level adds.

    `pulls` holds Qₐ = zᵀB⁻¹LₐB⁻¹z for the components `deeper` than the level at hand.
    """
    gram = np.zeros((max(len(weights), len(inverse.plane)), count, count))
    deeper = np.empty(0, dtype=np.intp)
    pulls: Array = np.empty(0)
    for depth in range(len(inverse.levels) - 1, -1, -1):
        level, step = inverse.levels[depth], inverse.steps[depth]
        own, information, weight = level.components, step.information, level.weigh(weights)[:, None, None]
        gram[:, own[:, None], own] = _own_gram(
            level, information, (2 * inverse.exposures[depth] - information) * weight
        )
        if len(deeper):
            damping, middle, shrink = step.damping, step.gain, np.eye(information.shape[1])[..., None]
            if depth:
                outer = inverse.outer[depth - 1]
                middle = middle + 2 * _product(_transposed(damping), _product(outer, damping))
                shrink = shrink - 2 * _product(outer, information)
            left, right = _product(pulls, step.gain[:, None]), _product(pulls, (middle * weight)[:, None])
            gram[:, deeper[:, None], deeper] += np.einsum("saijn,sbjin->sab", left, right)
            pulls = _product(damping[:, None], _product(pulls, _transposed(damping)[:, None]))
            across = np.einsum("aij,sbjin->sab", level.loadings, _product(pulls, (shrink * weight)[:, None]))
            gram[:, own[:, None], deeper], gram[:, deeper[:, None], own] = across, across.mT
        if depth:
            added = _product(information[:, None], _product(level.loadings[..., None], information[:, None]))
            pulls = level.up(np.concatenate([pulls, added], axis=1) if len(deeper) else added)
            deeper = np.append(deeper, own)
    return (gram + gram.mT) / 2


def _own_gram(level: _Level, left: Array, right: Array) -> Array:
    """Return Σ tr(Eₐ·left·E_b·right) over the groups, for symmetric matrices."""
    u, flat = left.shape[1], level.loadings.reshape(-1, left.shape[1] ** 2)
    products = left.reshape(len(left), u * u, -1) @ right.reshape(len(right), u * u, -1).mT
    return flat @ products.reshape(-1, u, u, u, u).swapaxes(2, 3).reshape(-1, u * u, u * u) @ flat.T
