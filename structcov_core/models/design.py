"""The numbers that an estimator sees: responses, design matrices and a structure."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..structures import Structure
from ..types import Array, Indices, Mask

# Where subjects have times of their own, the structure stands on three times with their mean and variance.
STANDARD_TIMES = np.sqrt(1.5) * np.array([-1.0, 0.0, 1.0])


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
    times: Array | None = None  # (k,) or (n, k), for a structure of random effects
    groups: tuple[Indices, ...] = ()  # the subjects of each factor level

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
    def own_times(self) -> bool:
        return self.times is not None and self.times.ndim == 2

    @cached_property
    def complete(self) -> bool:
        return bool(self.observed.all())

    @property
    def balanced(self) -> bool:
        """Whether all subjects share one covariance matrix."""
        return self.complete and not self.own_times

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

    def variances(self, theta: Array) -> Array:
        """Return the diagonal of V as (k,), or as (n, k) with times of their own."""
        if self.times is None or not self.own_times:
            return self.structure.matrix(theta).diagonal()
        variances: Array = theta[-1] + np.polyval(
            [0.0, *(theta[:-1] * [1, 2, 1][: len(theta) - 1])[::-1]], self.times
        )
        return variances

    def take(self, subjects: Indices) -> "Design":
        """Return the design of some subjects."""
        cells, cell = np.unique(self.cell[subjects], return_inverse=True)
        times = self.times[subjects] if self.times is not None and self.own_times else self.times
        return replace(
            self,
            y=self.y[subjects],
            observed=self.observed[subjects],
            x=self.x[cells],
            cell=cell,
            times=times,
            groups=(),
        )


def typical_sizes(rows: Array, sampled: int) -> Array:
    """Return each column's median size, zeros aside, among about `sampled` of the rows. It is zero if all are."""
    sample = np.sort(np.abs(rows[:: 1 + len(rows) // sampled]), axis=0)
    typical: Array = sample[(len(sample) - 1 + (sample == 0).sum(axis=0)) // 2, np.arange(rows.shape[1])]
    return typical


def triangular_factor(rows: Array) -> Array:
    """Return R (q, q) such that rows · R⁻¹ is about orthonormal, however far out some rows lie.

    Columns are judged by their typical entry and rows are scaled to one length, which changes no rank.
    """
    q = rows.shape[1]
    typical = typical_sizes(rows, 1000)
    if not typical.all():
        typical = np.where(typical > 0, typical, np.abs(rows).max(axis=0))
        typical[typical == 0] = 1.0
    factor = np.zeros((q, q))
    for start in range(0, len(rows), 20_000):
        block = rows[start : start + 20_000] / typical
        block /= np.maximum(np.abs(block) @ np.ones(q), 1.0)[:, None]
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    scaled: Array = factor * (typical / np.sqrt(len(rows)))
    return scaled
