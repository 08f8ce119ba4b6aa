"""The numbers that an estimator sees: responses, design matrices and a structure."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import StructcovError
from ..structures import Crossed, Sites, Structure
from ..types import Array, Indices, Mask
from .rank import triangular_factor

_BATCH_NUMBERS = 2_000_000  # in the covariance matrices of a batch of subjects
_SIZE_STEP = 1.3  # the sizes in a batch are within about this factor, so padding costs little


@dataclass(frozen=True)
class Patterns:
    """The distinct sets of observed occasions, the fullest first in lexical order."""

    masks: Mask  # (patterns, k)
    index: Indices  # (n,) each subject's pattern


@dataclass(frozen=True)
class Design:
    """n subjects with up to k measurements each. Subjects with equal covariates share a cell of `x`."""

    y: Array  # (n, k), zero where not observed
    observed: Mask  # (n, k)
    x: Array  # (cells, k, q)
    cell: Indices  # (n,)
    structure: Structure
    sites: Sites | None = None  # (n, k), unless the columns are occasions common to all
    stratum: Indices | None = None  # (n,) which of the structure's `parts` each has, if there are several
    groups: tuple[Indices, ...] = ()  # the subjects of each factor level
    # No copy inherits it.
    _recipe: "Callable[[], Design] | None" = field(default=None, init=False, repr=False)

    def pickled_as(self, recipe: "Callable[[], Design]") -> "Design":
        """Have a pickle hold, in place of this design, the call that makes it again."""
        object.__setattr__(self, "_recipe", recipe)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out what is cached, and the zeros of X, which with a factor of many levels are nearly all."""
        if self._recipe:
            return self._recipe, ()
        others = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        nonzero = others.pop("x") != 0
        return _unpickled, (self.x.shape, np.packbits(nonzero), self.x[nonzero], others)

    @classmethod
    def from_arrays(cls, y: ArrayLike, x: ArrayLike, structure: Structure) -> "Design":
        """Return the design of responses (n, k), NaN where missed, and matrices (k, q) or (n, k, q)."""
        responses, matrices = np.asarray(y, dtype=float), np.asarray(x, dtype=float)
        n, k = len(responses), structure.k
        if responses.shape != (n, k) or matrices.shape[:-1] not in ((k,), (n, k)):
            raise StructcovError(
                f"With {k} occasions, y must be n × {k} and x must be {k} × q or n × {k} × q, "
                f"not {responses.shape} and {matrices.shape}."
            )
        observed = ~np.isnan(responses)
        cell = np.arange(n) if matrices.ndim == 3 else np.zeros(n, dtype=np.intp)
        matrices = matrices.reshape(-1, *matrices.shape[-2:])
        return cls(np.where(observed, responses, 0.0), observed, matrices, cell, structure)

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def k(self) -> int:
        return int(self.y.shape[1])

    @property
    def q(self) -> int:
        return int(self.x.shape[2])

    @property
    def member(self) -> Structure:
        """The structure of one subject's V. Every stratum has the same."""
        return self.structure.parts[0][2]

    @property
    def stratum_codes(self) -> Indices:
        """Each subject's stratum, also where there is only one."""
        return np.zeros(self.n, dtype=np.intp) if self.stratum is None else self.stratum

    @property
    def own_sites(self) -> bool:
        return self.sites is not None

    @property
    def crossed(self) -> bool:
        """Whether the subjects share random effects, and so are not independent."""
        return isinstance(self.structure, Crossed)

    @cached_property
    def complete(self) -> bool:
        return bool(self.observed.all())

    @property
    def balanced(self) -> bool:
        """Whether all subjects of a stratum share one covariance matrix."""
        return self.complete and self.sites is None

    @cached_property
    def sizes(self) -> Indices:
        """Each subject's number of measurements."""
        return np.full(self.n, self.k) if self.complete else self.observed.sum(axis=1)

    @cached_property
    def patterns(self) -> Patterns:
        if self.complete:
            return Patterns(self.observed[:1], np.zeros(self.n, dtype=np.intp))
        packed = np.ascontiguousarray(np.packbits(~self.observed, axis=1))
        keys = packed[:, 0] if self.k <= 8 else packed.view(f"V{packed.shape[1]}")[:, 0]
        _, first, index = np.unique(keys, return_index=True, return_inverse=True)
        return Patterns(self.observed[first], index)

    @cached_property
    def x_factor(self) -> Array:
        """The triangular factor (q, q) of the observed rows of X."""
        return triangular_factor(self.observed_rows())

    def observed_rows(self) -> Array:
        """Return the rows (m, q) of the cells' matrices that some subject was measured at."""
        if self.complete:
            return self.x.reshape(-1, self.q)
        used = np.zeros(self.x.shape[:2], dtype=bool)
        subject, occasion = np.nonzero(self.observed)
        used[self.cell[subject], occasion] = True
        return self.x[used]

    def residuals(self, beta: Array) -> Array:
        """Return y − Xβ as (n, k), zero where not observed."""
        residuals: Array = (self.y - (self.x @ beta)[self.cell]) * self.observed
        return residuals

    @property
    def strata(self) -> "list[tuple[Indices, slice, Design]]":
        """The subjects, the components and the design of each group with a covariance matrix of its own."""
        if self.stratum is None:
            return [(np.arange(self.n), self.structure.parts[0][1], self)]
        return self._strata

    @cached_property
    def _strata(self) -> "list[tuple[Indices, slice, Design]]":
        strata = []
        for position, (_, own, member) in enumerate(self.structure.parts):
            subjects = np.flatnonzero(self.stratum == position)
            strata.append((subjects, own, replace(self.take(subjects), structure=member, stratum=None)))
        return strata

    @cached_property
    def kinds(self) -> Indices:
        """A number for each subject, shared by those with the same V and the same observed columns."""
        if self.sites is not None:
            return np.arange(self.n)
        index = self.patterns.index
        return index if self.stratum is None else index + self.stratum * len(self.patterns.masks)

    @cached_property
    def widths(self) -> Indices:
        """How many columns each subject needs."""
        if self.sites is None:
            return np.full(self.n, self.k)
        widths: Indices = self.k - self.observed[:, ::-1].argmax(axis=1)
        return widths

    def by_size(self) -> list[Indices]:
        """Return the subjects in batches of like width, whose covariance matrices fit in memory."""
        classes = np.ceil(np.log(self.widths) / np.log(_SIZE_STEP))
        batches = []
        for each in np.unique(classes):
            subjects = np.flatnonzero(classes == each)
            size = max(_BATCH_NUMBERS // int(self.widths[subjects].max()) ** 2, 1)
            batches += np.split(subjects, range(size, len(subjects), size))
        return batches

    def covariances(self, theta: Array, subjects: Indices) -> Array:
        """Return the V (m, width, width) of some subjects. Rows that they did not observe mean nothing."""
        width = int(self.widths[subjects].max())
        found = np.empty((len(subjects), width, width))
        for chosen, own, member in self._by_stratum(subjects):
            found[chosen] = (
                member.matrix(theta[own])
                if self.sites is None
                else member.matrix_at(theta[own], self.sites[subjects[chosen], :width])
            )
        return found

    def jacobians(self, theta: Array, subjects: Indices) -> Array:
        """Return, likewise, their Jacobians (m, l, width, width)."""
        width = int(self.widths[subjects].max())
        found = np.zeros((len(subjects), len(theta), width, width))
        for chosen, own, member in self._by_stratum(subjects):
            found[chosen, own] = (
                member.jacobian(theta[own])
                if self.sites is None
                else member.jacobian_at(theta[own], self.sites[subjects[chosen], :width])
            )
        return found

    def variances(self, theta: Array) -> Array:
        """Return the diagonals of all V, as (n, k)."""
        found = np.empty(self.y.shape)
        for chosen, own, member in self._by_stratum(np.arange(self.n)):
            found[chosen] = (
                member.matrix(theta[own]).diagonal()
                if self.sites is None
                else member.variances_at(theta[own], self.sites[chosen])
            )
        return found

    def _by_stratum(self, subjects: Indices) -> list[tuple[Indices, slice, Structure]]:
        """Return the positions among `subjects` of each stratum that is there, with its components."""
        stratum = np.zeros(len(subjects)) if self.stratum is None else self.stratum[subjects]
        return [
            (chosen, own, member)
            for position, (_, own, member) in enumerate(self.structure.parts)
            if len(chosen := np.flatnonzero(stratum == position))
        ]

    def take(self, subjects: Indices) -> "Design":
        """Return the design of some subjects."""
        cells, cell = np.unique(self.cell[subjects], return_inverse=True)
        return replace(
            self,
            y=self.y[subjects],
            observed=self.observed[subjects],
            x=self.x[cells],
            cell=cell,
            sites=None if self.sites is None else self.sites[subjects],
            stratum=None if self.stratum is None else self.stratum[subjects],
            groups=(),
        )

    def hiding(self, hidden: Mask) -> "tuple[Design, Indices]":
        """Return the design without some measurements (n, k), and the subjects that are left in it."""
        observed = self.observed & ~hidden
        design, left = replace(self, y=self.y * observed, observed=observed), observed.sum(axis=1) > 0
        if not left.all():
            renumbered = np.cumsum(left) - 1
            groups = tuple(renumbered[members[left[members]]] for members in self.groups)
            design = replace(design.take(np.flatnonzero(left)), groups=groups)
        return design, np.flatnonzero(left)


def _unpickled(shape: tuple[int, ...], nonzero: NDArray[np.uint8], values: Array, others: Any) -> Design:
    x = np.zeros(shape)
    x[np.unpackbits(nonzero, count=x.size).view(bool).reshape(shape)] = values
    return Design(x=x, **others)
