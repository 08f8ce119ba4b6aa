"""How the precision of β depends on θ, which REML and the small-sample corrections need."""

import numpy as np

from ..types import Array
from .engines import Engine, Geometry

_SINGULAR = 1e-15  # the least eigenvalue that rounding leaves of a matrix with a unit diagonal


def design_scores(engine: Engine, geometry: Geometry, directions: Array, weights: Array) -> Array:
    """Return Σwᵢ (Xᵢb)ᵀVᵢ⁻¹LₐVᵢ⁻¹(Xᵢb) as (m, l), for each of the directions b (m, q) and one geometry.

    This is the rate at which bᵀ(ΣwᵢXᵢᵀVᵢ⁻¹Xᵢ)b falls as θₐ grows.
    """
    nothing = np.zeros((1, geometry.logdet.shape[1]))
    parts = (
        engine.residuals(geometry, directions[part], False)
        for part in engine.batches(len(directions), engine.residual_elements)
    )
    return np.concatenate([engine.theta_score(geometry, part, weights[None], nothing) for part in parts])


def leverage(engine: Engine, geometry: Geometry, normal: Array, weights: Array) -> Array:
    """Return −∂log|A|/∂θ for one geometry, where A = `normal` is ΣwᵢXᵢᵀVᵢ⁻¹Xᵢ."""
    scale = 1 / np.sqrt(normal.diagonal())
    values, vectors = np.linalg.eigh(normal * np.outer(scale, scale))
    directions = (vectors * scale[:, None] / np.sqrt(np.maximum(values, _SINGULAR))).T
    total: Array = design_scores(engine, geometry, directions, weights).sum(axis=0)
    return total
