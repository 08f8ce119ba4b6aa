"""A linear structure made of the user's own matrices."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..types import Array
from .base import negative_variances
from .linear import Linear
from .sites import Occasions

_ASYMMETRY = 1e-10  # of the largest entry: what rounding in a file may leave
_DEPENDENT = 1e-7  # a matrix this close, for its size, to a combination of the earlier ones is redundant
_ALTERNATIONS = 2000  # projections in `start`; many are needed if few of the structure's V are valid
_OVERSHOOT = 1.9  # a projection that goes too far by a factor under 2 still converges, and sooner
_REGULAR = 1e-6  # a starting V's smallest eigenvalue must exceed this share of its largest
_ROUNDING = 1e-10  # a negative eigenvalue within this share of the largest is zero


class Custom(Linear):
    name, title, formula_name = "custom", "Your own matrices", "custom"
    needs_basis = needs_order = True

    def __init__(self, occasions: Occasions) -> None:
        basis = _checked_basis(occasions.basis, occasions.k)
        super().__init__(occasions, basis, [f"L{j + 1}" for j in range(len(basis))], np.zeros(len(basis)))

    def exactly_fitted(self, regressors: int, mean_size: float, q: int) -> int:
        return regressors + len(self.components) // self.k

    def conditioned(self, z_factor: Array | None) -> tuple[Self, Array]:
        sizes = np.abs(self.basis).max(axis=(1, 2))
        basis = self.basis / sizes[:, None, None]
        return type(self)(Occasions.at(self.k, basis=basis)), np.diag(1 / sizes)

    def start(self, spread: Array) -> Array:
        # Project in turns on the structure, and on the matrices with no eigenvalue below 1. Both sets are convex,
        # so this finds a positive definite V if the structure has one.
        matrix = np.eye(self.k)
        for _ in range(_ALTERNATIONS):
            theta = self.nearest(matrix)
            values, vectors = np.linalg.eigh(self.matrix(theta))
            if values[0] > _REGULAR * values[-1] > 0:
                scaled: Array = theta * np.sort(spread)[len(spread) // 2] ** 2 / values.mean()
                return scaled
            matrix = (vectors * (values + _OVERSHOOT * np.maximum(1 - values, 0))) @ vectors.T
        raise StructcovError(
            "No combination of the matrices L₁…Lₗ is positive definite, so none is a covariance matrix. "
            "Add the identity matrix, for the residual variance.",
            "basis",
        )

    def doubts(self, theta: Array) -> list[str]:
        # A component can be read as a variance only if its matrix is positive semi-definite.
        values = np.linalg.eigvalsh(self.basis)
        negative = (theta < 0) & (values[:, 0] > -_ROUNDING * values[:, -1])
        return negative_variances([self.components[j] for j in np.flatnonzero(negative)])


def _checked_basis(basis: ArrayLike | None, k: int) -> Array:
    shape = f"Give one or more {k} × {k} matrices, a row and a column for each occasion."
    if basis is None:
        raise StructcovError(f"The custom structure needs its matrices L₁…Lₗ. {shape}", "basis")
    try:
        matrices = np.asarray(basis, dtype=float)
    except (TypeError, ValueError):
        raise StructcovError(f"The matrices differ in size or hold text. {shape}", "basis") from None
    if matrices.ndim != 3 or matrices.shape[1:] != (k, k) or not len(matrices):
        size = " × ".join(map(str, matrices.shape[-2:]))
        raise StructcovError(f"The matrices are {size}, and the data have {k} occasions. {shape}", "basis")
    spanned = np.zeros((0, k * k))
    for number, matrix in enumerate(matrices, 1):
        if not np.isfinite(matrix).all():
            raise StructcovError(f"Matrix L{number} has a missing or infinite entry. Fill it in.", "basis")
        gap = np.abs(matrix - matrix.T)
        if gap.max() > _ASYMMETRY * np.abs(matrix).max():
            row, column = (int(index) + 1 for index in np.unravel_index(gap.argmax(), gap.shape))
            raise StructcovError(
                f"Matrix L{number} is not symmetric: its entry in row {row}, column {column} differs from that in "
                f"row {column}, column {row}. Make them equal.",
                "basis",
            )
        rest = matrix.ravel() - spanned.T @ (spanned @ matrix.ravel())
        if np.linalg.norm(rest) <= _DEPENDENT * np.linalg.norm(matrix):
            raise StructcovError(
                f"Matrix L{number} is zero or a combination of those before it, so the set lacks full rank. Remove it.",
                "basis",
            )
        spanned = np.vstack([spanned, rest / np.linalg.norm(rest)])
    symmetric: Array = (matrices + matrices.mT) / 2
    return symmetric
