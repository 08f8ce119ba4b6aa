"""Subjects' own matrices, in the coordinates where V is I, for a batch of subjects at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...models.design import Design
from ...types import Array, Indices, Mask

_BATCH_ELEMENTS = 500_000  # per array; several are alive at once, and longer batches are no quicker
_WIDE = 16  # from this width on, a call for each triangular matrix beats one general call for all


def in_batches(design: Design, wanted: Mask, copies: int = 1) -> Iterator[Indices]:
    """Yield the `wanted` subjects in batches of like width, with room for some `copies` of their V and X."""
    for alike in design.by_size():
        subjects, width = alike[wanted[alike]], int(design.widths[alike].max())
        length = max(_BATCH_ELEMENTS // (copies * width * (width + design.q)), 1)
        yield from (subjects[start : start + length] for start in range(0, len(subjects), length))


def _inverse_roots(covariances: Array) -> Array:
    roots = np.linalg.cholesky(covariances)
    if roots.shape[1] < _WIDE:
        return np.linalg.inv(roots)
    return np.array([dtrtri(root, lower=1)[0] for root in roots])


class Whitened:
    """Arrays are (m, width, ·) for m subjects. Whitening drops the rows that were not observed."""

    def __init__(self, design: Design, theta: Array, subjects: Indices) -> None:
        _, firsts, kind = np.unique(design.kinds[subjects], return_index=True, return_inverse=True)
        covariances = design.covariances(theta, subjects[firsts])
        width = covariances.shape[1]
        seen = design.observed[subjects[firsts], :width]
        if not seen.all():
            covariances = np.where(seen[:, :, None] & seen[:, None, :], covariances, np.eye(width))
        self._roots = (_inverse_roots(covariances) * seen[:, None, :])[kind]
        self.x, self.y = design.x[design.cell[subjects], :width], design.y[subjects, :width]

    def whiten(self, columns: Array) -> Array:
        """Return V^(−1/2) · columns."""
        return self._roots @ columns

    def solve(self, columns: Array) -> Array:
        """Return V⁻¹ · columns."""
        return self._roots.mT @ self.whiten(columns)
