"""Predict each measurement from the same subject's other measurements.

Shapes have m subjects of one batch, and the k' ≤ k columns that the largest of them needs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from ...models.design import Design
from ...types import Array, Indices, Mask
from ..batched import invert
from ..crossed import Conditional, Rows, left_out
from .effects import effects_batches, is_quicker

_LARGE = 20  # with more measurements than this, it is faster to invert the matrices one at a time


@dataclass(frozen=True)
class Predictions:
    """How far each measurement lies from its prediction. The arrays (n, k) mean nothing where not observed."""

    errors: Array  # the response less its expected value
    sds: Array  # the standard deviation of that error
    squares: Array  # (n,) the squared Mahalanobis distance of each subject's kept measurements


def covariances(design: Design, theta: Array, subjects: Indices, allowance: Array | None) -> Array:
    """Return V (m, k', k') of some subjects, with the `allowance` for ties on its diagonal."""
    matrices = design.covariances(theta, subjects)
    return matrices if allowance is None else matrices + np.diag(allowance[: matrices.shape[-1]])


def precisions(matrices: Array, kept: Mask) -> Array:
    """Return the inverses of the `kept` (m, k) rows and columns of `matrices` (m, k, k), and zero in the rest."""
    k = kept.shape[1]
    scale = kept / np.sqrt(np.where(kept, matrices.diagonal(axis1=1, axis2=2), 1.0))
    outer = scale[:, :, None] * scale[:, None, :]
    correlations = matrices * outer
    correlations.reshape(-1, k * k)[:, :: k + 1] = 1.0
    inverses: Array = (_invert_large(correlations) if k > _LARGE else invert(correlations)[0]) * outer
    return inverses


def _invert_large(matrices: Array) -> Array:
    """Invert by Cholesky's method, in a third of the time. A matrix that is not positive definite gets NaN."""
    for matrix in matrices:
        factor, failed = dpotrf(matrix, lower=True)
        matrix[:] = np.nan if failed else dpotri(factor, lower=True)[0]
    return matrices + np.tril(matrices, -1).mT


def times(matrices: Array, vectors: Array) -> Array:
    """Return each of the matrices (m, k, k) times its own vector (m, k)."""
    products: Array = np.einsum("mij,mj->mi", matrices, vectors)
    return products


def whole_precisions(design: Design, theta: Array, subjects: Indices, allowance: Array | None) -> Array:
    """Return V⁻¹ (m, k', k') of some subjects, with nothing left out. Equal matrices are inverted only once."""
    _, first, kind = np.unique(design.kinds[subjects], return_index=True, return_inverse=True)
    matrices = covariances(design, theta, subjects[first], allowance)
    return precisions(matrices, design.observed[subjects[first], : matrices.shape[-1]])[kind]


def predictions(design: Design, beta: Array, theta: Array, kept: Mask) -> Predictions:
    """Predict every measurement, kept or not, from the same subject's other `kept` (n, k) ones."""
    residuals = design.residuals(beta)
    if design.crossed:
        return _given_all(design, residuals, theta, kept)
    errors, variances, squares = residuals.copy(), np.ones_like(residuals), np.zeros(design.n)
    if is_quicker(design):
        for each in effects_batches(design, np.ones(design.n, dtype=bool), np.zeros(design.k)):
            place = each.subjects, slice(each.width)
            given = each.given(theta[None, each.own], kept[place], residuals[place][None])
            errors[place], variances[place] = given.errors[0, 0], given.variances[0]
            squares[each.subjects] = (given.pulled[0, 0] * residuals[place]).sum(axis=1)
        return Predictions(errors, np.sqrt(np.maximum(variances, 0.0)), np.maximum(squares, 0.0))
    intact = (kept == design.observed).all(axis=1)
    for batch in design.by_size():
        for subjects in (batch[intact[batch]], batch[~intact[batch]]):
            if not len(subjects):
                continue
            if intact[subjects[0]]:
                matrices, precision = None, whole_precisions(design, theta, subjects, None)
            else:
                matrices = design.covariances(theta, subjects)
                precision = precisions(matrices, kept[subjects, : matrices.shape[-1]])
            place = subjects, slice(precision.shape[-1])
            used = residuals[place] * kept[place]
            # With P = V⁻¹, a kept measurement has the error (Pr)ⱼ / Pⱼⱼ and the variance 1 / Pⱼⱼ.
            pulled = times(precision, used)
            variance = 1 / np.where(kept[place], precision.diagonal(axis1=1, axis2=2), 1.0)
            error = pulled * variance
            if matrices is not None:
                # A measurement that was left out is predicted by its regression on the kept ones.
                left = (matrices - matrices @ precision @ matrices).diagonal(axis1=1, axis2=2)
                variance = np.where(kept[place], variance, left)
                error = np.where(kept[place], error, residuals[place] - times(matrices, pulled))
            errors[place], variances[place], squares[subjects] = error, variance, (pulled * used).sum(axis=1)
    return Predictions(errors, np.sqrt(np.maximum(variances, 0.0)), np.maximum(squares, 0.0))


def _given_all(design: Design, residuals: Array, theta: Array, kept: Mask) -> Predictions:
    """Under crossed effects the other subjects' measurements count too. `squares` sums the standardised errors'."""
    rows, observed, used = Rows.of(design), design.observed, kept[design.observed]
    given, errors, sds = Conditional(rows.take(used), theta), residuals.copy(), np.ones_like(residuals)
    missed = residuals[observed] - given.means(residuals[kept], rows)
    errors[observed], variances = left_out(missed, given.variances(rows) / theta[-1], used)
    sds[observed] = np.sqrt(theta[-1] * variances)
    return Predictions(errors, sds, ((errors / sds) ** 2 * kept).sum(axis=1))
