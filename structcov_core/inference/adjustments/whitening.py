"""Subjects' own matrices, in the coordinates where V is I, for a batch of subjects at a time."""

from collections.abc import Iterator

import numpy as np

from ...models.design import Design
from ...types import Array, Indices, Mask

_BATCH_ELEMENTS = 500_000  # per array; several are alive at once, and longer batches are no quicker


def kinds(design: Design) -> Indices:
    return np.arange(design.n) if design.own_times else design.patterns.index


def _jacobians(design: Design, theta: Array, subjects: Indices) -> Array:
    if design.times is None or not design.own_times:
        jacobian = design.structure.jacobian(theta)
        return np.broadcast_to(jacobian, (len(subjects), *jacobian.shape))
    rows, columns = design.times[subjects, :, None], design.times[subjects, None, :]
    parts = [np.ones(1), rows + columns, rows * columns][: len(theta) - 1]
    return np.stack(np.broadcast_arrays(rows, *parts, np.eye(design.k))[1:], axis=1)


def in_batches(design: Design, wanted: Mask, copies: int = 1) -> Iterator[Indices]:
    """Yield the `wanted` subjects in batches that have room for some `copies` of their V and X."""
    subjects = np.flatnonzero(wanted)
    length = max(_BATCH_ELEMENTS // (copies * design.k * (design.k + design.q)), 1)
    yield from (subjects[start : start + length] for start in range(0, len(subjects), length))


class Whitened:
    """Arrays are (m, k, ·) for m subjects. A row that was not observed is zero."""

    def __init__(self, design: Design, theta: Array, subjects: Indices) -> None:
        self._design, self._theta, self._subjects = design, theta, subjects
        _, firsts, kind = np.unique(kinds(design)[subjects], return_index=True, return_inverse=True)
        jacobians = _jacobians(design, theta, subjects[firsts])
        covariances = np.einsum("makl,a->mkl", jacobians, design.structure.radial(theta))
        seen = design.observed[subjects[firsts]]
        covariances = np.where(seen[:, :, None] & seen[:, None, :], covariances, np.eye(design.k))
        self._roots = (np.linalg.inv(np.linalg.cholesky(covariances)) * seen[:, None, :])[kind]
        self.x, self.y = design.x[design.cell[subjects]], design.y[subjects]

    def whiten(self, columns: Array, twice: bool = False) -> Array:
        """Return V^(−1/2) · columns, or V⁻¹ · columns if `twice`."""
        whitened = self._roots @ columns
        return self._roots.mT @ whitened if twice else whitened

    def jacobians(self) -> Array:
        return _jacobians(self._design, self._theta, self._subjects)
