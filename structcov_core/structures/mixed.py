"""Mixed models, V = ZGZᵀ + R. Compound symmetry and the random slope are two cases.

Z is never written out. Each measurement has a row z of u numbers, such as (1, time), and every random effect is a
combination of those. Component a of G then adds θₐ·zᵢEₐzⱼᵀ to the covariance of two measurements in the same group.
The u × u matrices Eₐ are the `loadings`.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..types import Array, Indices
from .base import STILL_HOLDS, Structure, negative_variances
from .linear import Independent, Linear, triangle, triangle_names, unit_matrices
from .sites import Occasions, Sites


@dataclass(frozen=True)
class Effects:
    """Random effects that may be correlated with each other: one block of G."""

    level: int  # 0 for the subject, 1 for the groups nested in it, and so on
    group: str  # the level's name
    terms: tuple[str, ...]
    # (copies, u, p): z @ columns gives the columns of Z for these p effects. Usually there is one copy. A grouping
    # that is crossed with another inside this level has one for each of its groups: independent, with the same G.
    columns: Array


class Mixed(Structure):
    """θ holds the lower triangle of each block of G, and then the components of R.

    Attributes:
        count: how many components belong to G.
        blocks: for each of the `effects`, the positions (p, p) in θ of its block of G.
        levels: for each component of G, the level of its groups.
        residual_level: R correlates only measurements in the same group of this level.
    """

    name, title = "mixed", "Random effects"
    anywhere = confined = True
    boundary_note = (
        "The random effects would need a negative variance. They are held at the boundary (a variance of zero, "
        "or a correlation of ±1), so the intervals of the components are rough. A simpler structure may do as well."
    )

    def __init__(
        self, effects: Sequence[Effects], residual: Structure, z: Array, residual_level: int = 0
    ) -> None:
        """`z` has a row for each occasion (k, u), or for each measurement of the study if subjects differ in it."""
        super().__init__(residual.occasions)
        self.residual, self.residual_level = residual, residual_level
        if not residual.plain:
            self.title = f"{self.title} + {residual.title}"
        self.own_variances, self.plain = residual.own_variances, residual.random_powers == 0
        self._take(effects, z[: self.k], z.T @ z / len(z))
        counts = [len(block.terms) * (len(block.terms) + 1) // 2 for block in effects]
        *firsts, self.count = np.cumsum([0, *counts]).tolist()
        self.blocks = tuple(
            first + triangle(len(each.terms)) for first, each in zip(firsts, effects, strict=True)
        )
        self.cones = (*self.blocks, *(self.count + cone for cone in residual.cones))
        self.levels: Indices = np.repeat([block.level for block in effects], counts).astype(np.intp)
        self.scales = np.append(np.ones(self.count, dtype=bool), residual.scales)
        self.positive = np.append(np.zeros(self.count, dtype=bool), residual.positive)
        names = [name for block in effects for name in triangle_names(block.terms, f" | {block.group}")]
        rest = ["residual" if name == "variance" else name for name in residual.components]
        self.components = (*names, *rest)

    def _take(self, effects: Sequence[Effects], z: Array, moments: Array) -> None:
        """Set the effects, z and the mean of zᵀz (u, u), and forget whatever was computed from the old ones."""
        self.effects, self.z, self._moments = tuple(effects), z, moments
        blocks = [_loadings(block.columns) for block in effects]
        self.loadings: Array = np.concatenate([np.empty((0, *moments.shape)), *blocks])  # Lₐ = z Eₐ zᵀ
        self.__dict__.pop("_grid", None)

    @cached_property
    def _grid(self) -> Linear:
        """The linear structure ZGZᵀ + σ²I on the common occasions. Without its last matrix, it gives ZGZᵀ alone."""
        basis = np.concatenate([self.z @ self.loadings @ self.z.T, np.eye(self.k)[None]])
        return Linear(self.occasions, basis, self.components[: len(basis)], np.zeros(len(basis)))

    def matrix(self, theta: Array) -> Array:
        if self.plain:
            return self._grid.matrix(theta)
        effects = np.tensordot(theta[..., : self.count], self._grid.basis[:-1], 1)
        return effects + self.residual.matrix(theta[..., self.count :])

    def jacobian(self, theta: Array) -> Array:
        if self.plain:
            return self._grid.basis
        return _side_by_side(self._grid.basis[:-1], self.residual.jacobian(theta[..., self.count :]))

    def nearest(self, matrix: Array) -> Array:
        theta = self._grid.nearest(matrix)
        if self.plain:
            return theta
        rest = matrix - np.tensordot(theta[..., :-1], self._grid.basis[:-1], 1)
        return np.concatenate([theta[..., :-1], self.residual.nearest(rest)], axis=-1)

    def matrix_at(self, theta: Array, sites: Sites) -> Array:
        total = self.residual.matrix_at(theta[..., self.count :], sites) * sites.together(self.residual_level)
        for level in np.unique(self.levels).tolist():
            own = np.flatnonzero(self.levels == level)
            spread = np.tensordot(theta[..., own], self.loadings[own], 1)[..., None, :, :]
            total += sites.z @ spread @ sites.z.mT * sites.together(level)
        return total

    def jacobian_at(self, theta: Array, sites: Sites) -> Array:
        effects = sites.z[:, None] @ self.loadings @ sites.z[:, None].mT
        for position, level in enumerate(self.levels.tolist()):
            effects[:, position] *= sites.together(level)
        residual = self.residual.jacobian_at(theta[..., self.count :], sites)
        return _side_by_side(effects, residual * sites.together(self.residual_level)[:, None])

    def variances_at(self, theta: Array, sites: Sites) -> Array:
        spread = np.tensordot(theta[: self.count], self.loadings, 1)
        effects: Array = np.einsum("mku,mku->mk", sites.z @ spread, sites.z)
        return effects + self.residual.variances_at(theta[self.count :], sites)

    def mean_variances(self, theta: Array) -> Array:
        effects = np.tensordot(self.loadings, self._moments, 2)
        return np.append(effects, self.residual.mean_variances(theta[self.count :]))

    def start(self, spread: Array) -> Array:
        return np.append(np.zeros(self.count), self.residual.start(spread))

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        if not self.effects:
            return self.residual.exactly_fitted(regressors, mean_size, q)
        return regressors + max(len(block.terms) for block in self.effects) - 1

    @property
    def singular_from(self) -> int:
        return self.residual.singular_from + sum(len(block.terms) for block in self.effects)

    def conditioned(self, z_factor: Array | None) -> tuple[Self, Array]:
        """Make z orthonormal, and then each block's columns of Z. For a random slope, this standardises the times."""
        assert z_factor is not None
        theta_map, effects = np.eye(len(self.components)), []
        for block, positions in zip(self.effects, self.blocks, strict=True):
            columns, factor = np.linalg.qr((z_factor @ block.columns).reshape(-1, len(positions)))
            back = np.linalg.inv(factor)
            # The user's G is back @ G @ backᵀ. That is linear in G, so it fills this block's part of the map.
            own, entries = np.unique(positions, return_index=True)
            images = back @ unit_matrices(len(back)) @ back.T
            theta_map[np.ix_(own, own)] = images.reshape(len(own), -1)[:, entries].T
            effects.append(replace(block, columns=columns.reshape(block.columns.shape)))
        whitening, working = np.linalg.inv(z_factor), copy(self)
        working._take(effects, self.z @ whitening, whitening.T @ self._moments @ whitening)
        return working, theta_map

    def doubts(self, theta: Array) -> list[str]:
        variances = (j for block in self.blocks for j in block.diagonal().tolist())
        return negative_variances(
            [self.components[j] for j in variances if theta[j] < 0 and not self.confined]
        )


def _loadings(columns: Array) -> Array:
    """Return Eₐ (components, u, u) for each entry in the lower triangle of one block of G."""
    loadings: Array = (columns[:, None] @ unit_matrices(columns.shape[-1]) @ columns[:, None].mT).sum(axis=0)
    return loadings


def _side_by_side(effects: Array, residual: Array) -> Array:
    """Join the Jacobians of ZGZᵀ and of R. The first does not depend on θ, so it is repeated for a batch of θ."""
    return np.concatenate(
        [np.broadcast_to(effects, residual.shape[:-3] + effects.shape[-3:]), residual], axis=-3
    )


class Polynomial(Mixed):
    """A random intercept, with or without a slope in time. As in the paper, only V need be positive definite, not G."""

    confined, plain = False, True
    names: tuple[str, ...]

    def __init__(self, occasions: Occasions) -> None:
        count = self.random_powers or 0
        effects = Effects(0, "subject", ("Intercept", "time")[:count], np.eye(count)[None])
        super().__init__([effects], Independent(occasions), occasions.times[:, None] ** np.arange(count))
        self.components = self.names


class CompoundSymmetry(Polynomial):
    name, title, formula_name = "compound-symmetry", "Compound symmetry", "cs"
    random_powers, least_occasions = 1, 2
    names = ("between subjects", "residual")


class RandomSlope(Polynomial):
    name, title, formula_name = "random-slope", "Random intercept and slope", "rs"
    random_powers, least_occasions, needs_times = 2, 3, True
    names = ("intercept", "covariance", "slope", "residual")

    def example(self) -> Array:
        return np.array([1.0, 0.1, 0.2, 0.5])

    def doubts(self, theta: Array) -> list[str]:
        if (negative := super().doubts(theta)) or abs(theta[1]) <= np.sqrt(theta[0]) * np.sqrt(theta[2]):
            return negative
        return [
            "The correlation of intercept and slope came out beyond ±1, so a combination of them has a negative "
            f"variance. {STILL_HOLDS}"
        ]
