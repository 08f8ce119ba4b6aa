"""Keeping the blocks of G, the covariance matrix of the random effects, positive semi-definite.

The θ for which they are form a convex cone. A formula's random terms always keep θ in it. A structure chosen by
name needs only a positive definite V, as in the paper. But if subjects differ in their occasions, an indefinite G
can make V singular for a set of occasions that few subjects have, or none, and the objective may then have no
minimum. So the cone can be needed there too.
"""

from functools import cache

import numpy as np
from scipy.linalg import null_space

from ..models.design import Design
from ..structures import Structure
from ..structures.linear import unit_matrices
from ..types import Array, Indices, Mask
from .batched import solve

EDGE = 1e-7  # an eigenvalue below this share of the total variance is zero, to the descent's accuracy
_NEWTON_STEPS = 12  # a projection usually takes three to six
_SOLVED = 1e-10  # the finest accuracy asked of a projection, as a share of the distance to the cone
_FLATTEST = 1e-14  # `_even_units` raises smaller eigenvalues to this share of the largest, to stay invertible


def applies(design: Design) -> bool:
    structure = design.structure
    return bool(structure.cones) and (structure.confined or not design.balanced)


def _unit(structure: Structure, theta: Array, block: Indices) -> Array:
    """Return the size (S,) against which a block's eigenvalues are judged."""
    own = next(own for _, own, _ in structure.parts if block[0, 0] < own.stop)
    return (
        np.abs(theta[:, own]) @ structure.scales[own]
        if structure.scales[block[0, 0]]
        else np.ones(len(theta))
    )


def outside(structure: Structure, theta: Array, margin: float = 0.0) -> Mask:
    """Tell which rows (S, l) have an eigenvalue below `margin` times the total variance."""
    found = np.zeros(len(theta), dtype=bool)
    for block in structure.cones:
        least = _least_eigenvalue(theta[:, block])
        found |= least < (margin * _unit(structure, theta, block) if margin else 0.0)
    return found


def _least_eigenvalue(matrices: Array) -> Array:
    if matrices.shape[1] > 2:
        return np.linalg.eigvalsh(_finite(matrices))[:, 0]
    # The closed form is several times quicker, and an intercept with a slope is the commonest block.
    first, last = matrices[:, 0, 0], matrices[:, -1, -1]
    least: Array = (first + last) / 2 - np.hypot((first - last) / 2, matrices[:, 0, 1:].sum(axis=1))
    return least


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def clipped(structure: Structure, theta: Array) -> Array:
    """Return the components with each negative eigenvalue raised to zero."""
    if not outside(structure, theta).any():
        return theta
    theta = theta.copy()
    for block in structure.cones:
        values, vectors = np.linalg.eigh(_finite(theta[:, block]))
        theta[:, block] -= (vectors * np.minimum(values, 0)[:, None]) @ vectors.mT
    return theta


def nearest(structure: Structure, start: Array, target: Array, metric: Array, tolerance: float) -> Array:
    """Return the components in the cone that are nearest to `target` in a metric (S, l, l).

    They are no farther from it than `start`, which is in the cone.
    """
    finite = np.isfinite(metric).all(axis=(1, 2))
    rows, found = np.flatnonzero(outside(structure, target) & finite), target.copy()
    start, target, metric = start[rows], target[rows], metric[rows]
    bound = np.concatenate([np.unique(block) for block in structure.cones])
    free = np.setdiff1d(np.arange(target.shape[1]), bound)
    # For any move of the constrained components, the best move of the free ones is linear in it. Eliminating them
    # leaves a smaller problem, whose metric is the Schur complement.
    coupling = np.stack([solve(metric[:, free[:, None], free], metric[:, free, j]) for j in bound], axis=2)
    reduced = metric[:, bound[:, None], bound] - metric[:, bound[:, None], free] @ coupling
    forth = _even_units(structure, metric)
    back, sizes = np.linalg.inv(forth), [len(block) for block in structure.cones]
    within = _project(
        sizes,
        forth @ start[:, bound, None],
        forth @ target[:, bound, None],
        back.mT @ reduced @ back,
        tolerance,
    )
    change = back @ within - target[:, bound, None]
    found[rows[:, None], bound] += change[..., 0]
    found[rows[:, None], free] -= (coupling @ change)[..., 0]
    return found


@cache
def _orthonormal(size: int) -> Array:
    """Return an orthonormal basis of the symmetric matrices, in the order of a block's components."""
    units = unit_matrices(size)
    basis: Array = units / np.sqrt(units.sum(axis=(1, 2), keepdims=True))
    return basis


def _even_units(structure: Structure, metric: Array) -> Array:
    """Return a change of coordinates that keeps the cone, and makes the metric nearly Euclidean.

    Newton's method then needs few steps. It maps each block G to TGTᵀ, written in an orthonormal basis. A block's
    metric is about tr(M·dG·M·dG) for some M. Applying the metric to the identity gives M², and T is a root of M.
    """
    count, first = sum(len(np.unique(block)) for block in structure.cones), 0
    forth = np.zeros((len(metric), count, count))
    for block in structure.cones:
        squared = metric[:, :, block.diagonal()].sum(axis=2)[:, block] / (2 - np.eye(len(block)))
        values, vectors = np.linalg.eigh(squared)
        factor = (
            vectors * np.maximum(values, _FLATTEST * np.abs(values[:, -1:]) + 1e-300)[:, None] ** 0.25
        ).mT
        images = factor[:, None] @ unit_matrices(len(block)) @ factor.mT[:, None]
        own = slice(first, first := first + images.shape[1])
        forth[:, own, own] = np.einsum("aij,sbij->sab", _orthonormal(len(block)), images)
    return forth


def _clip(sizes: list[int], point: Array) -> tuple[Array, Array]:
    """Return the nearest point (S, m, 1) of the cone by Frobenius's norm, and its derivative (S, m, m)."""
    slopes, first = np.zeros((len(point), point.shape[1], point.shape[1])), 0
    for size in sizes:
        basis = _orthonormal(size)
        own = slice(first, first := first + len(basis))
        values, vectors = np.linalg.eigh(_finite(np.tensordot(point[:, own, 0], basis, 1)))
        kept, lengths = np.maximum(values, 0), np.abs(values) + 1e-300
        shares = (kept[:, :, None] + kept[:, None]) / (lengths[:, :, None] + lengths[:, None])
        turned = (vectors.mT[:, None] @ basis @ vectors[:, None]).reshape(len(point), len(basis), size**2)
        slopes[:, own, own] = (turned * shares.reshape(-1, 1, size**2)) @ turned.mT
    return slopes @ point, slopes  # clipping scales with its input, so it is its derivative times the point


def _project(sizes: list[int], start: Array, target: Array, metric: Array, tolerance: float) -> Array:
    """Return the point of the cone that is nearest to `target` in the `metric`.

    It is Π(x), where Π is `_clip` and x solves metric·(Π(x) − target) + x − Π(x) = 0. Newton's method finds x.
    """
    identity, point = np.eye(metric.shape[1]), target
    within, slopes = _clip(sizes, point)
    enough = max(tolerance**2, _SOLVED) * np.abs(within - target).max(axis=1, keepdims=True)
    for _ in range(_NEWTON_STEPS):
        excess = metric @ (within - target) + point - within
        if (np.abs(excess) <= enough).all():
            return within
        point = point - np.linalg.solve((metric - identity) @ slopes + identity * (1 + _SOLVED), excess)
        within, slopes = _clip(sizes, point)
    # Newton's method did not converge. A short gradient step from `start` is never worse than `start`, so take
    # whichever of the two is nearer.
    safe = _clip(sizes, start - metric @ (start - target) / metric.trace(axis1=1, axis2=2)[:, None, None])[0]
    losses = [(each - target).mT @ metric @ (each - target) for each in (within, safe)]
    return np.where(losses[0] <= losses[1], within, safe)


def covariance_on_face(structure: Structure, theta: Array, information: Array, score: Array) -> Array:
    """Return Cov(θ) when the singular blocks keep their rank, as they do in lme4's parameters.

    `information` (l, l) and `score` (l,) are the log-likelihood's negative Hessian and its gradient. The matrices
    of one rank form a curved surface, a face of the cone. At a minimum on it the gradient is not zero, so the
    surface's curvature adds a term to the information.
    """
    information, held = information.copy(), [np.zeros((0, len(theta)))]
    for block in structure.cones:
        values, vectors = np.linalg.eigh(theta[block])
        null, own = values < EDGE * _unit(structure, theta[None], block), np.unique(block)
        turned = vectors.T @ unit_matrices(len(block)) @ vectors
        held.append(np.zeros((int(null.sum()) ** 2, len(theta))))
        held[-1][:, own] = turned[:, null][:, :, null].reshape(len(own), -1).T
        pressure = vectors[:, null].T @ (score[block] / (2 - np.eye(len(block)))) @ vectors[:, null]
        tilts = turned[:, null][:, :, ~null] / np.sqrt(values[~null])
        information[np.ix_(own, own)] -= 2 * np.einsum("aik,ij,bjk->ab", tilts, pressure, tilts)
    along = null_space(np.vstack([*held, np.zeros(len(theta))]), rcond=EDGE)
    covariance: Array = along @ np.linalg.solve(along.T @ information @ along, along.T)
    return covariance
