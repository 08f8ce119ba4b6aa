"""The algebra of nested random effects, level by level.

A group's V is B + zGzᵀ, where B is block-diagonal with the V of the groups within it. Woodbury's identity carries
the u × u matrix zᵀV⁻¹z from the innermost groups up to the subject, so no larger matrix is ever inverted.
Small matrices are held as (S, u, u, groups).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.design import Design
from ...types import Array, Indices

_SPANNED = 1e-13  # a Cholesky pivot below this share of its diagonal entry is rounding


def product(left: Array, right: Array) -> Array:
    found: Array = np.einsum("...ijn,...jkn->...ikn", left, right)
    return found


def applied(matrices: Array, vectors: Array) -> Array:
    found: Array = np.einsum("...ijn,...jn->...in", matrices, vectors)
    return found


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-2, -3)


def triangular_root(matrices: Array) -> Array:
    """Return triangular R with RᵀR = `matrices`, which may be singular."""
    root = np.zeros_like(matrices)
    for j in range(matrices.shape[1]):
        row = matrices[:, j, j:] - (root[:, :j, j, None] * root[:, :j, j:]).sum(axis=1)
        pivot = np.where(row[:, 0] > _SPANNED * matrices[:, j, j], row[:, 0], np.inf)
        root[:, j, j:] = row / np.sqrt(pivot)[:, None]
    return root


@dataclass(frozen=True)
class Level:
    """The groups at one depth."""

    components: Indices  # the positions in θ of this level's G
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
        return (theta[:, self.components] @ self.flat).reshape(len(theta), *self.loadings.shape[1:], 1)

    @cached_property
    def flat(self) -> Array:
        return self.loadings.reshape(len(self.loadings), self.loadings.shape[1] ** 2)

    def traces(self, matrices: Array) -> Array:
        """Return tr(Eₐ · M) as (S, components), for symmetric M (S, u, u)."""
        return matrices.reshape(len(matrices), -1) @ self.flat.T


@dataclass(frozen=True)
class Step:
    """What a level's random effects do to its groups, given R with RᵀR = zᵀB⁻¹z, and S = I + RGRᵀ.

    J and K below are computed from R, since the direct formula I − MG loses all its digits when G is far larger
    than σ². If R is singular they are right only for vectors in the range of Rᵀ, and no others occur.
    """

    spread: Array  # G
    root: Array  # R
    inverse: Array  # S⁻¹

    @cached_property
    def information(self) -> Array:
        """M = zᵀV⁻¹z."""
        return product(transposed(self.root), product(self.inverse, self.root))

    @cached_property
    def _unroot(self) -> Array:
        """R⁻ᵀ, with a row of zeros where R has one."""
        found, identity = np.zeros_like(self.root), np.eye(self.root.shape[1])[..., None]
        for j in range(self.root.shape[1]):
            row = identity[j] - (self.root[:, :j, j, None] * found[:, :j]).sum(axis=1)
            found[:, j] = row / np.where(self.root[:, j, j] > 0, self.root[:, j, j], np.inf)[:, None]
        return found

    @cached_property
    def damping(self) -> Array:
        """J = I − MG, for which zᵀV⁻¹ = J·zᵀB⁻¹."""
        return product(transposed(self.root), product(self.inverse, self._unroot))

    @cached_property
    def gain(self) -> Array:
        """K = GJ, for which V⁻¹ = B⁻¹ − B⁻¹zKzᵀB⁻¹."""
        return product(transposed(self._unroot), self._unroot - product(self.inverse, self._unroot))


@dataclass(frozen=True)
class Inverse:
    """Every subject's V⁻¹, held as one `Step` for each level."""

    levels: list[Level]
    # From the subject down. At the innermost level, R is z in the coordinates of its plane, and S = σ²I + RGRᵀ.
    steps: list[Step]

    @property
    def plane(self) -> Array:
        """The inverse of each innermost group's covariance matrix in its plane."""
        return self.steps[-1].inverse

    @cached_property
    def outer(self) -> list[Array]:
        """For each level below the subject, W: the variance, given y, of the sum of the effects above it."""
        found = [self.steps[0].gain] if len(self.steps) > 1 else []
        for level, step in zip(self.levels[1:-1], self.steps[1:-1], strict=True):
            above = found[-1].take(level.parent, axis=-1)
            found.append(product(transposed(step.damping), product(above, step.damping)) + step.gain)
        return [each.take(level.parent, axis=-1) for each, level in zip(found, self.levels[1:], strict=True)]

    @cached_property
    def exposures(self) -> list[Array]:
        """For each group, zᵀV⁻¹z with the V of the whole subject: M − MWM."""
        top, *lower = (step.information for step in self.steps)
        return [
            top,
            *(own - product(own, product(w, own)) for own, w in zip(lower, self.outer, strict=True)),
        ]


def levels_of(design: Design, loadings: Array, depths: Indices) -> tuple[list[Level], Indices]:
    """Return the levels from the subject down, and the first measurement of each innermost group."""
    who, when = np.nonzero(design.observed)
    begins, levels = np.diff(who, prepend=-1) != 0, []
    for depth in range(depths.max(initial=0) + 1):
        above = begins
        if depth and design.sites is not None:
            begins = begins | (np.diff(design.sites.units[who, when, depth - 1], prepend=-1) != 0)
        own, parents = np.flatnonzero(depths == depth), above[begins]
        levels.append(Level(own, loadings[own], who[begins], np.cumsum(parents) - 1, np.flatnonzero(parents)))
    return levels, np.flatnonzero(begins)


def effects_gram(inverse: Inverse, weights: Array, count: int) -> Array:
    """Return Σw tr(V⁻¹LₐV⁻¹L_b) for the components of G, as the sum of what each level adds.

    It goes from the innermost level outward. `deeper` lists the components of the levels already passed, and
    `pulls` holds zᵀB⁻¹LₐB⁻¹z for each of them, in each group of the present level.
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
                middle = middle + 2 * product(transposed(damping), product(outer, damping))
                shrink = shrink - 2 * product(outer, information)
            left, right = product(pulls, step.gain[:, None]), product(pulls, (middle * weight)[:, None])
            gram[:, deeper[:, None], deeper] += np.einsum("saijn,sbjin->sab", left, right)
            pulls = product(damping[:, None], product(pulls, transposed(damping)[:, None]))
            across = np.einsum("aij,sbjin->sab", level.loadings, product(pulls, (shrink * weight)[:, None]))
            gram[:, own[:, None], deeper], gram[:, deeper[:, None], own] = across, across.mT
        if depth:
            added = product(information[:, None], product(level.loadings[..., None], information[:, None]))
            pulls = level.up(np.concatenate([pulls, added], axis=1) if len(deeper) else added)
            deeper = np.append(deeper, own)
    return (gram + gram.mT) / 2


def _own_gram(level: Level, left: Array, right: Array) -> Array:
    """Return Σ tr(Eₐ·left·E_b·right) over the groups, for symmetric matrices."""
    u, flat = left.shape[1], level.flat
    products = left.reshape(len(left), u * u, -1) @ right.reshape(len(right), u * u, -1).mT
    return flat @ products.reshape(-1, u, u, u, u).swapaxes(2, 3).reshape(-1, u * u, u * u) @ flat.T
