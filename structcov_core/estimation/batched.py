"""Linear algebra on batches in which some matrices may be singular or indefinite."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from ..types import Array

# LAPACK beats the sweep on matrices larger than this, and on batches smaller than this.
_SWEEP_UP_TO, _SWEEP_FROM_BATCH = 12, 20
_RIDGE = 1e-12  # on a unit diagonal: keeps what a system leaves open near zero, and changes nothing else


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread. The products here are thin, and on a busy machine more threads only wait."""
    changed = [(each, count) for each in _libraries() if (count := each.num_threads) != 1]
    for library, _ in changed:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in changed:
            library.set_num_threads(count)


def invert(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses (..., k, k) and Cholesky pivots (..., k) of matrices with a unit diagonal.

    A matrix that is not positive definite gets a pivot that is not positive, and spoils no other.
    """
    k = matrices.shape[-1]
    if matrices.size == k * k:  # for one small matrix, numpy's wrappers take longer than LAPACK
        root, failed = lapack.dpotrf(matrices.reshape(k, k))
        if not failed:
            unroot = lapack.dtrtri(root)[0]
            return (unroot @ unroot.T).reshape(matrices.shape), root.diagonal().reshape(
                matrices.shape[:-1]
            ) ** 2
    elif k > _SWEEP_UP_TO or matrices.size < _SWEEP_FROM_BATCH * k * k:
        try:
            return np.linalg.inv(matrices), np.linalg.cholesky(matrices).diagonal(axis1=-2, axis2=-1) ** 2
        except np.linalg.LinAlgError:
            pass
    inverses, pivots = sweep(matrices.reshape(-1, k, k).transpose(1, 2, 0).copy())
    return np.ascontiguousarray(inverses.transpose(2, 0, 1)).reshape(matrices.shape), pivots.T.reshape(
        matrices.shape[:-1]
    )


def sweep(matrices: Array) -> tuple[Array, Array]:
    """Invert matrices (..., k, k, batch) in place by Goodnight's sweep, and return them with their pivots.

    The batch is the fast axis, which for many small matrices beats LAPACK.
    """
    if matrices.shape[-2] == 2:
        return _two_by_two(matrices)
    pivots = np.empty(matrices[..., 0, :].shape)
    for j in range(matrices.shape[-2]):
        pivots[..., j, :] = matrices[..., j, j, :]
        row = matrices[..., j, :, :] / pivots[..., j, None, :]
        matrices -= matrices[..., j, :, None, :] * row[..., None, :, :]
        matrices[..., j, :, :] = matrices[..., j, :] = row
        matrices[..., j, j, :] = -1 / pivots[..., j, :]
    return np.negative(matrices, out=matrices), pivots


def _two_by_two(matrices: Array) -> tuple[Array, Array]:
    """The sweep written out, which takes half the time for the commonest case: an intercept with a slope."""
    first = matrices[..., 0, 0, :]
    across = matrices[..., 0, 1, :]
    pivots = np.empty(matrices[..., 0, :].shape)
    slope = across / first
    pivots[..., 0, :], pivots[..., 1, :] = first, matrices[..., 1, 1, :] - slope * across
    matrices[..., 1, 1, :] = last = 1 / pivots[..., 1, :]
    matrices[..., 0, 1, :] = matrices[..., 1, 0, :] = -slope * last
    matrices[..., 0, 0, :] = 1 / first + slope**2 * last
    return matrices, pivots


def solve(matrices: Array, vectors: Array) -> Array:
    """Solve semi-definite systems (S, p, p) for (S, p). What a system leaves undetermined stays near zero."""
    diagonal = matrices.diagonal(axis1=1, axis2=2)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    balanced = matrices * scale[:, :, None] * scale[:, None, :]
    balanced.reshape(len(balanced), -1)[:, :: matrices.shape[1] + 1] = 1 + _RIDGE
    scaled = vectors * scale
    if len(scaled) == 1 and not (found := lapack.dgesv(balanced[0], scaled[0]))[-1]:  # as in `invert`
        solution: Array = found[-2]
        return solution * scale
    try:
        solution = np.linalg.solve(balanced, scaled[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        solution = (invert(balanced)[0] @ scaled[:, :, None])[:, :, 0]
    return solution * scale


def inverse(matrix: Array) -> Array:
    """Return the inverse of one matrix with a positive diagonal, whatever the units of its rows."""
    scale = 1 / np.sqrt(np.abs(matrix.diagonal()))
    outer = np.outer(scale, scale)
    result: Array = np.linalg.inv(matrix * outer) * outer
    return result
