"""A design with random effects as a plain list of its measurements, each with a level of every factor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...models.design import Design
from ...structures import Mixed
from ...structures.linear import unit_matrices
from ...types import Array, Indices, Mask


def loadings_of(blocks: Sequence[Indices], components: int) -> Array:
    """Return the loadings (l, p, p) of a G with these blocks, each given by its positions in θ, on its diagonal."""
    width, last = sum(map(len, blocks)), 0
    loadings = np.zeros((components, width, width))
    for positions in blocks:
        part = slice(last, last := last + len(positions))
        loadings[np.unique(positions), part, part] = unit_matrices(len(positions))
    return loadings


@dataclass(frozen=True)
class Factor:
    """One grouping, with all its p random effects. Some of its levels may have no rows."""

    name: str
    codes: Indices  # (N,)
    count: int  # of levels
    z: Array  # (N, p)
    loadings: Array  # (l, p, p): its G is θ @ loadings

    @property
    def width(self) -> int:
        return int(self.z.shape[1])

    @property
    def size(self) -> int:
        return self.count * self.width

    @cached_property
    def components(self) -> Indices:
        """The positions in θ of its own components."""
        return np.flatnonzero(self.loadings.any(axis=(1, 2)))

    @property
    def columns(self) -> Indices:
        """Where each entry of z stands in `matrix`."""
        return self.codes[:, None] * self.width + np.arange(self.width)

    @cached_property
    def matrix(self) -> csr_array:
        """Its columns of Z (N, count · p), level by level."""
        starts = np.arange(len(self.z) + 1) * self.width
        return csr_array((self.z.ravel(), self.columns.ravel(), starts), (len(self.z), self.size))

    def sums(self, values: Array) -> Array:
        """Return Zᵀ·`values` by level, as (count, p, …)."""
        sums: Array = self.matrix.T @ values
        return sums.reshape(self.count, self.width, *values.shape[1:])

    @cached_property
    def grams(self) -> Array:
        """ZᵀZ (count, p, p) of each level."""
        return self.sums(self.z)

    def spread(self, theta: Array) -> Array:
        """Return G (p, p)."""
        return np.tensordot(theta, self.loadings, 1)

    def tally(self, chosen: Mask) -> Indices:
        """Return each level's number of `chosen` rows."""
        return np.bincount(self.codes[chosen], minlength=self.count)


@dataclass(frozen=True)
class Rows:
    y: Array  # (N,)
    x: Array  # (N, q)
    factors: tuple[Factor, ...]  # the subject first
    structure: Mixed

    @classmethod
    def of(cls, design: Design) -> "Rows":
        """Return the observed measurements, in the order of the design's grid."""
        structure, sites = design.structure, design.sites
        assert isinstance(structure, Mixed)
        assert sites is not None
        who, when = np.nonzero(design.observed)
        z, factors = sites.z[who, when], []
        for level in sorted({block.level for block in structure.effects}):
            own = [i for i, block in enumerate(structure.effects) if block.level == level]
            columns = np.hstack([structure.effects[i].columns[0] for i in own])
            loadings = loadings_of([structure.blocks[i] for i in own], len(structure.components))
            groups = sites.units[who, when, level - 1] if level else who
            seen, codes = np.unique(groups, return_inverse=True)
            factors.append(Factor(structure.effects[own[0]].group, codes, len(seen), z @ columns, loadings))
        return cls(design.y[who, when], design.x[design.cell[who], when], tuple(factors), structure)

    def take(self, chosen: Mask) -> "Rows":
        """Return some rows. Every level keeps its number."""
        factors = tuple(replace(each, codes=each.codes[chosen], z=each.z[chosen]) for each in self.factors)
        return replace(self, y=self.y[chosen], x=self.x[chosen], factors=factors)
