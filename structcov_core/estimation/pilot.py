"""A rough, outlier-resistant first guess, from which every estimator sets out."""

from dataclasses import dataclass

import numpy as np

from ..errors import StructcovError
from ..structures import Structure
from ..types import Array, Mask
from .batched import solve
from .engines import Engine

_ROUNDS = 3
_TIED = 1e-6  # a residual below this share of the spread is a tie, and must not set the scale


@dataclass(frozen=True)
class Pilot:
    beta: Array
    theta: Array  # of a V that is as near to diagonal as the structure allows
    spread: Array  # (k,) the typical size of a residual
    remoteness: Array  # (n,) each subject's mean squared residual, in that metric


def _medians(values: Array, used: Mask) -> Array:
    """Return the median of each column's `used` entries, and zero where there are none."""
    counts = used.sum(axis=0)
    ordered = np.sort(np.where(used, values, np.inf), axis=0)
    medians: Array = np.where(
        counts > 0, ordered[np.maximum(counts - 1, 0) // 2, np.arange(len(counts))], 0.0
    )
    return medians


def _spread(residuals: Array, floor: Array, otherwise: float | Array) -> Array:
    sizes = np.abs(residuals)
    spread = 1.5 * _medians(sizes, sizes > floor)
    known = spread > 0
    return np.where(known, spread, np.sort(spread[known])[known.sum() // 2] if known.any() else otherwise)


def pilot(engine: Engine) -> Pilot:
    """Reweight the subjects by their distance in a diagonal metric."""
    design, structure = engine.design, engine.design.structure
    some = slice(None, None, 1 + design.n // 500 | 1)  # an odd stride, since groups often alternate
    centre = _medians(design.y[some], design.observed[some])
    centred = (design.y - centre) * design.observed
    spread = _spread(centred[some], 1e-13 * np.abs(centre), 1.0)
    standardised = centred / spread
    squares = np.einsum("nk,nk->n", standardised, standardised)[None, engine.subjects]
    sizes = design.sizes[engine.subjects]
    beta, theta = np.zeros((1, design.q)), start_for(structure, spread)
    geometry = engine.geometry(theta[None])
    for round_ in range(_ROUNDS):
        residuals = engine.residuals(geometry, beta)
        relative = (residuals.squares if round_ else squares) / sizes
        middle = np.sort(relative[0, some])
        weights = engine.tempered / (1 + np.minimum(relative / (middle[len(middle) // 3] + _TIED**2), 1e145))
        beta = beta + solve(engine.normal(geometry, weights), engine.beta_score(residuals, weights))
    spread = _spread(design.residuals(beta[0])[some], _TIED * spread, spread)
    return Pilot(beta[0], start_for(structure, spread), spread, engine.by_subject(relative[0]))


def start_for(structure: Structure, spread: Array) -> Array:
    """Return components with a positive definite V that resembles diag(spread²)."""
    identity = np.eye(structure.k)
    if "heterogeneous" in structure.name or structure.name in ("diagonal", "unstructured"):
        return structure.nearest(np.diag(spread**2))
    typical = float(np.sort(spread)[len(spread) // 2]) ** 2
    if structure.name != "custom":
        return structure.nearest(identity * typical)
    # Alternate between the structure and the matrices with no eigenvalue below 1. They meet if any V will do.
    matrix = identity
    for _ in range(2000):
        theta = structure.nearest(matrix)
        values, vectors = np.linalg.eigh(structure.matrix(theta))
        if values[0] > 1e-6 * values[-1] > 0:
            scaled: Array = theta * typical / values.mean()
            return scaled
        matrix = (vectors * (values + 1.9 * np.maximum(1 - values, 0))) @ vectors.T
    raise StructcovError(
        "No combination of the matrices L₁…Lₗ is positive definite, so none is a covariance matrix. "
        "Add the identity matrix, for the residual variance.",
        "basis",
    )
