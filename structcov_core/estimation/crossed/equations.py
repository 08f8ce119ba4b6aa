"""Henderson's mixed-model equations, with the largest factor eliminated.

That factor's part of the equations is block-diagonal, a small block for each level. Eliminating it leaves one dense
matrix, for the effects of the other factors and for β. Everything here is in units of σ²: the `ratios` are θ/σ², and
P = V⁻¹ − V⁻¹X(XᵀV⁻¹X)⁻¹XᵀV⁻¹ turns the responses into their residuals from all fixed and random effects.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...types import Array, Indices
from .rows import Factor, Rows

Matrix = Any  # dense or sparse, whichever is quicker

_DENSE = 0.08  # the share of nonzero entries from which a dense product is the quicker
# A variance of zero is raised until it adds this share to the variance of the fullest level's mean. That changes
# no result, and gives G a root with an inverse.
_FLOOR = 1e-13
_PART = 2**21  # numbers at a time, in a product that is needed only in part


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray(order="C"))


def _block_diagonal(stacks: Sequence[Array]) -> sparse.csr_array:
    """Return the matrix with all the blocks of some stacks (count, p, p) on its diagonal."""
    columns, lengths, size = [], [np.zeros(1, np.intp)], 0
    for count, width, _ in (stack.shape for stack in stacks):
        columns.append((size + np.arange(count * width)).reshape(count, 1, width).repeat(width, 1).ravel())
        lengths.append(np.full(count * width, width))
        size += count * width
    values = np.concatenate([stack.ravel() for stack in stacks])
    return sparse.csr_array((values, np.concatenate(columns), np.concatenate(lengths).cumsum()), (size, size))


class Equations:
    """The sums of products that do not depend on θ. W holds the `others`' columns of Z, and then X."""

    def __init__(self, rows: Rows, ridge: float = 0.0) -> None:
        """A `ridge` on XᵀX lets the rows leave a coefficient open."""
        self.rows = rows
        self.first, *self.others = sorted(rows.factors, key=lambda each: -each.size)
        ends = np.cumsum([0, *(each.size for each in self.others)]).tolist()
        self.parts = list(map(slice, ends, ends[1:]))  # of W, for each of the others
        self.random, self.fixed = slice(ends[-1]), slice(ends[-1], None)
        z1, x = self.first.matrix, rows.x
        self.z = z = sparse.hstack([each.matrix for each in self.others], format="csr")
        zx, xx = sparse.csr_array(z.T @ x), sparse.csr_array(x.T @ x + ridge * np.eye(x.shape[1]))
        self.shared: Matrix = sparse.hstack([z1.T @ z, sparse.csr_array(z1.T @ x)], format="csr")  # Z₁ᵀW
        self.rest: Matrix = sparse.block_array([[z.T @ z, zx], [zx.T, xx]], format="csr")
        if self.shared.nnz > _DENSE * np.prod(self.shared.shape, dtype=float):
            self.shared, self.rest = self.shared.toarray(), self.rest.toarray()

    def sums(self, values: Array) -> tuple[Array, Array]:
        """Return Z₁ᵀ·`values` and Wᵀ·`values`."""
        return self.first.matrix.T @ values, np.concatenate([self.z.T @ values, self.rows.x.T @ values])

    def sums_over(self, rows: Rows, values: Array) -> tuple[Array, Array]:
        """Return the same for other `rows`, with the same levels."""
        sums = {each.name: each.matrix.T @ values for each in rows.factors}
        return sums[self.first.name], np.concatenate(
            [*(sums[each.name] for each in self.others), rows.x.T @ values]
        )

    def by_factor(self, of_first: Array, of_rest: Array) -> list[Array]:
        """Return the effects in the order of the rows' factors."""
        found = {each.name: of_rest[part] for each, part in zip(self.others, self.parts, strict=True)}
        return [found.get(each.name, of_first) for each in self.rows.factors]

    def fitted(self, of_first: Array, of_rest: Array) -> Array:
        fitted: Array = self.first.matrix @ of_first + self.z @ of_rest[self.random]
        return fitted + self.rows.x @ of_rest[self.fixed]


def _root(factor: Factor, ratios: Array) -> Array:
    lengths = np.sqrt(factor.grams.max(axis=0).diagonal())
    lengths = np.where(lengths > 0, lengths, 1.0)
    values, vectors = np.linalg.eigh(factor.spread(ratios) * np.outer(lengths, lengths))
    root: Array = vectors * np.sqrt(np.maximum(values, _FLOOR)) / lengths[:, None]
    return root


class Factored:
    """The equations at some `ratios`, ready to solve.

    The others' effects are written Λu, where ΛΛᵀ = G, so that G may be singular. `inverse` is for u and β.
    """

    def __init__(self, equations: Equations, ratios: Array) -> None:
        self.equations, self.ratios = equations, ratios
        first, q = equations.first, equations.rows.x.shape[1]
        spread = first.spread(ratios)
        grown = np.eye(first.width) + first.grams @ spread
        self._left = np.linalg.inv(grown)  # of a level's sums Z₁ᵀv, once its own effects are taken out
        self._own = spread @ self._left  # from those sums to its effects
        self._own_matrix = _block_diagonal([self._own])

        self._roots = [_root(each, ratios) for each in equations.others]
        stacks = [np.tile(root, (each.count, 1, 1)) for each, root in self._rooted]
        self._scaling = scaling = _block_diagonal([*stacks, np.ones((q, 1, 1))])
        self._shared: Matrix = equations.shared @ scaling
        self._coupling: Matrix = self._own_matrix @ self._shared
        self._normal = _dense(scaling.T @ equations.rest @ scaling) - _dense(self._shared.T @ self._coupling)

        penalised = np.array(self._normal.T, order="F")
        penalised[np.diag_indices(len(penalised) - q)] += 1
        self._triangle, failed = lapack.dpotrf(penalised, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        pivots = 2 * np.log(self._triangle.diagonal())
        of_first = np.linalg.slogdet(grown)[1].sum()
        self.log_determinant = float(of_first + pivots[equations.random].sum())  # of V
        self.log_determinant_of_x = float(pivots[equations.fixed].sum())  # of XᵀV⁻¹X
        self._root_of_x = self._triangle[equations.fixed, equations.fixed].copy()

    @property
    def _rooted(self) -> Iterator[tuple[Factor, Array]]:
        return zip(self.equations.others, self._roots, strict=True)

    @property
    def normal_of_x(self) -> Array:
        """XᵀV⁻¹X."""
        return np.asarray(self._root_of_x @ self._root_of_x.T)

    @cached_property
    def inverse(self) -> Array:
        lower = lapack.dpotri(self._triangle, lower=True)[0]
        inverse: Array = np.ascontiguousarray(lower.T + lower)
        np.fill_diagonal(inverse, lower.diagonal())
        return inverse

    def solve(self, of_first: Array, of_rest: Array) -> tuple[Array, Array]:
        """Return the effects of the first factor, and those of the others with β, for right-hand sides `sums`."""
        reduced = self._scaling.T @ of_rest - self._coupling.T @ of_first
        scaled = lapack.dpotrs(self._triangle, reduced, lower=True)[0]
        return self._own_matrix @ of_first - self._coupling @ scaled, self._scaling @ scaled

    def pulled(self, values: Array) -> Array:
        """Return P·`values`, for a vector or for columns."""
        return values - self.equations.fitted(*self.solve(*self.equations.sums(values)))

    @cached_property
    def beta_slopes(self) -> Array:
        """The derivatives (l, q, q) of (XᵀV⁻¹X)⁻¹ in θ."""
        equations, q = self.equations, len(self._root_of_x)
        unit = np.eye(len(self._normal), q, q - len(self._normal))
        weights = equations.fitted(*self.solve(np.zeros((equations.first.size, q)), unit))  # β̂ = weightsᵀy
        slopes = np.zeros((len(self.ratios), q, q))
        slopes[-1] = weights.T @ weights
        for factor in equations.rows.factors:
            sums = factor.sums(weights)
            for a in factor.components.tolist():
                slopes[a] = sums.reshape(-1, q).T @ (factor.loadings[a] @ sums).reshape(-1, q)
        return slopes

    def precisions(self, factor: Factor) -> Array:
        """Return ZᵀPZ (count, p, p) of each level: the covariance matrix of its sums of residuals."""
        equations, p = self.equations, factor.width
        if factor is equations.first:
            absorbed = np.concatenate([blocks for _, _, blocks in self._by_level(self._remainder)])
            return np.asarray(self._left @ factor.grams - absorbed)
        position = [each is factor for each in equations.others].index(True)
        part, back = equations.parts[position], np.linalg.inv(self._roots[position])
        # This equals I − inverse on the diagonal blocks, but keeps its digits where a variance is zero.
        inverse, normal = (each[part].reshape(factor.count, p, -1) for each in (self.inverse, self._normal))
        return np.asarray(back.T @ np.einsum("gam,gbm->gab", inverse, normal) @ back)

    def total_precision(self, factor: Factor) -> Array:
        """Return the sum of the `precisions`, which for the first factor is much quicker to find."""
        if factor is not self.equations.first:
            return np.asarray(self.precisions(factor).sum(axis=0))
        total, p = (self._left @ factor.grams).sum(axis=0), factor.width
        by_effect = [self._remainder[a::p] for a in range(p)]
        for a, b in combinations_with_replacement(range(p), 2):
            total[a, b] -= np.vdot(_dense(by_effect[a].T @ by_effect[b]), self.inverse)
            total[b, a] = total[a, b]
        return np.asarray(total)

    @cached_property
    def _remainder(self) -> Matrix:
        return _block_diagonal([self._left]) @ self._shared

    def _by_level(self, matrix: Matrix) -> Iterator[tuple[int, Array, Array]]:
        """Take a `matrix` C with a row for each effect of the first factor, some levels at a time.

        Yield the first of those levels, their rows of C·inverse, and their diagonal blocks of C·inverse·Cᵀ.
        """
        first, m = self.equations.first, len(self.inverse)
        step, p = max(_PART // (m * first.width), 1), first.width
        for level in range(0, first.count, step):
            own = matrix[level * p : (level + step) * p]
            product = own @ self.inverse
            blocks = np.einsum("gam,gbm->gab", product.reshape(-1, p, m), _dense(own).reshape(-1, p, m))
            yield level, product, blocks

    def leverages(self, rows: Rows) -> Array:
        """Return the variance of the error in each row's fitted value. The `rows` need not be among those fitted."""
        equations, inverse = self.equations, self.inverse
        by_name = {each.name: each for each in rows.factors}
        first, others = by_name[equations.first.name], [by_name[each.name] for each in equations.others]
        columns = np.hstack(
            [each.columns + part.start for each, part in zip(others, equations.parts, strict=True)]
        )
        values = np.hstack([each.z @ root for each, root in zip(others, self._roots, strict=True)])

        def times_w(matrix: Array, which: Indices, chosen: Indices | slice) -> Array:
            """Multiply one row of the `matrix` by each chosen row of W."""
            random = np.einsum("na,na->n", matrix[which[:, None], columns[chosen]], values[chosen])
            return np.asarray(random + np.einsum("nq,nq->n", matrix[which, equations.fixed], rows.x[chosen]))

        of_x = inverse[:, equations.fixed]
        found = np.einsum("nq,nq->n", rows.x @ of_x[equations.fixed], rows.x)
        for which, value in zip(columns.T, values.T, strict=True):
            found += value * (
                times_w(inverse, which, slice(None)) + np.einsum("nq,nq->n", of_x[which], rows.x)
            )
        for level, product, blocks in self._by_level(self._coupling):
            chosen = np.flatnonzero((first.codes >= level) & (first.codes < level + len(blocks)))
            z, own = first.z[chosen], first.codes[chosen] - level
            found[chosen] += np.einsum("na,nab,nb->n", z, blocks[own] + self._own[own + level], z)
            for a in range(first.width):
                found[chosen] -= 2 * z[:, a] * times_w(product, own * first.width + a, chosen)
        return np.asarray(found)
