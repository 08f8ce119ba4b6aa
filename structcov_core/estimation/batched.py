"""Linear algebra on batches in which some matrices may be singular or indefinite."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..types import Array


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread. The products here are thin, and on a busy machine more threads only wait."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def invert(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses (..., k, k) and Cholesky pivots (..., k) of matrices with a unit diagonal.

    A matrix that is not positive definite gets a pivot that is not positive, and spoils no other.
    """
    k = matrices.shape[-1]
    if k > 12 or matrices.size < 20 * k * k:
        try:
            return np.linalg.inv(matrices), np.linalg.cholesky(matrices).diagonal(axis1=-2, axis2=-1) ** 2
        except np.linalg.LinAlgError:
            pass
    # Goodnight's sweep, with the batch as the fast axis: for many small matrices it also beats LAPACK.
    swept = matrices.reshape(-1, k, k).transpose(1, 2, 0).copy()
    pivots = np.empty(swept.shape[1:])
    for j in range(k):
        pivots[j] = swept[j, j]
        row = swept[j] / pivots[j]
        swept -= swept[j, :, None] * row
        swept[j] = swept[:, j] = row
        swept[j, j] = -1 / pivots[j]
    inverses = np.negative(swept.transpose(2, 0, 1), order="C")
    return inverses.reshape(matrices.shape), pivots.T.reshape(matrices.shape[:-1])


def solve(matrices: Array, vectors: Array) -> Array:
    """Solve semi-definite systems (S, p, p) for (S, p). What a system leaves undetermined stays near zero."""
    diagonal = matrices.diagonal(axis1=1, axis2=2)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    balanced = matrices * scale[:, :, None] * scale[:, None, :]
    balanced.reshape(len(balanced), -1)[:, :: matrices.shape[1] + 1] = 1 + 1e-12
    try:
        solution: Array = np.linalg.solve(balanced, (vectors * scale)[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        solution = (invert(balanced)[0] @ (vectors * scale)[:, :, None])[:, :, 0]
    return solution * scale


def inverse(matrix: Array) -> Array:
    """Return the inverse of one matrix with a positive diagonal, whatever the units of its rows."""
    scale = 1 / np.sqrt(np.abs(matrix.diagonal()))
    outer = np.outer(scale, scale)
    result: Array = np.linalg.inv(matrix * outer) * outer
    return result
