"""Subjects' own matrices, in the coordinates where V is I, for a batch of subjects at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...limits import MAX_MEASUREMENTS
from ...models.design import Design
from ...types import Array, Indices, Mask
from ..asymptotic import Asymptotic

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


def whitened_rows(fit: Asymptotic, basis: Array, wanted: Mask) -> Iterator[tuple[Indices, Array]]:
    """Yield batches of the `wanted` subjects, each with rows (m, r, q + 1) that stand for V^(−1/2)(X·basis, r).

    They have the same cross-products, and there are at most q + 1 of them.
    """
    design = fit.engine.design
    # Per measurement, the engine's distances cost about (q + 1)³ and a Cholesky factor about k².
    if design.k > MAX_MEASUREMENTS or (design.q + 1) ** 3 < np.average(
        design.sizes**2.0, weights=design.sizes
    ):
        yield np.flatnonzero(wanted), _square_roots(_cross_products(fit, basis)[wanted])
        return
    for subjects in in_batches(design, wanted):
        batch = Whitened(design, fit.geometry.theta[0], subjects)
        columns = (batch.x.reshape(-1, design.q) @ basis).reshape(batch.x.shape)
        rows = batch.whiten(np.dstack([columns, batch.y - batch.x @ fit.beta]))
        yield subjects, np.asarray(np.linalg.qr(rows, mode="r")) if rows.shape[1] > rows.shape[2] else rows


def _cross_products(fit: Asymptotic, basis: Array) -> Array:
    """Return each subject's (X·basis, r)ᵀV⁻¹(X·basis, r), from distances alone: 2aᵀb = ‖a + b‖² − ‖a‖² − ‖b‖²."""
    engine, q = fit.engine, len(basis)

    def squares(betas: Array, response: bool) -> Array:
        parts = (engine.residuals(fit.geometry, betas[part], response) for part in engine.batches(len(betas)))
        return engine.by_subject(np.concatenate([part.squares for part in parts])).T

    first, second = np.triu_indices(q)
    sums = np.empty((engine.design.n, q + 1, q + 1))
    sums[:, first, second] = sums[:, second, first] = squares(basis.T[first] + basis.T[second], False)
    sums[:, q, :q] = sums[:, :q, q] = squares(fit.beta - basis.T, True)
    sums[:, q, q] = 4 * engine.by_subject(fit.squares)
    own = sums.diagonal(axis1=1, axis2=2) / 4
    products: Array = (sums - own[:, :, None] - own[:, None, :]) / 2
    return products


def _square_roots(products: Array) -> Array:
    """Return R with RᵀR = `products`, which may be singular. A wild residual costs the columns of X no digit."""
    lengths = np.ones(products.shape[:2])
    lengths[:, -1] += np.sqrt(products[:, -1, -1])
    values, vectors = np.linalg.eigh(products / lengths[:, :, None] / lengths[:, None, :])
    roots: Array = np.sqrt(np.maximum(values, 0))[:, :, None] * vectors.mT * lengths[:, None, :]
    return roots
