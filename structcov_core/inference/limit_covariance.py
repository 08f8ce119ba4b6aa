"""The limit covariance of θ, summed over the subjects' numbers of measurements.

With d a subject's distance, e its direction and g = tr(V⁻¹L), every estimating function for θ has the form

    w(d)·(eᵀΛe − g/k) + A(d)·g/k + B(d)·ḡ,    Λ = V^(−1/2) L V^(−1/2),

where ḡ is an average of g over the subjects. So has the law's own score, and the derivative of an estimating
function is its covariance with that score. On complete data all this reduces to Theorem 1.
"""

from functools import lru_cache

import numpy as np

from ..estimation.batched import inverse
from ..estimation.engines import Engine, Geometry
from ..estimation.method import Method
from ..theory.constants import s_constants
from ..theory.losses import Loss
from ..types import Array, Indices

SCORE, ESTIMATOR, MM_STEP = range(3)  # the functions: the law's score, the estimator's, and that of MM's step
SHAPE, OWN, POOLED = range(3)  # the parts of each: w, A and B


@lru_cache(maxsize=4096)
def _moments(method: Method, size: int, fullest: int) -> tuple[Array, Array]:
    """Return the second moments by (function, function, part, part), and each function's volume weight."""
    weights = method.weights(size, fullest)
    rule = method.law.rule(size, weights.kinks)
    square, zero = rule.distance**2, np.zeros_like(rule.distance)

    def bounded(loss: Loss, constrained: bool) -> tuple[list[Array], float]:
        constants, pull = s_constants(loss, size), loss.weight_of_square(square) * square
        excess = constrained * (loss.rho_of_square(square) - constants.b0)
        return [pull, pull - constants.delta2, excess - pull + constants.delta2], constants.delta2 / size

    score = method.law.ml_weight(square, size) * square
    functions = [([score / 2, (score - size) / 2, zero], 1.0)]
    if method.high_breakdown:
        functions += [
            bounded(method.scale_loss(size, fullest), constrained=True),
            bounded(method.final_loss(size, fullest), constrained=False),
        ]
    else:
        pull = weights.w2(rule.distance) * square
        functions += 2 * [([pull, pull - size, zero], 1.0)]
    values = np.array([parts for parts, _ in functions]).reshape(9, -1)
    moments = rule.mean(values[:, None] * values).reshape(3, 3, 3, 3).swapaxes(1, 2)
    return moments, np.array([weight for _, weight in functions])


def block_sizes(engine: Engine) -> Indices:
    """Return the number of measurements of each block's subjects. A block with nobody gets the least."""
    counts = engine.by_block(engine.count)
    sizes = engine.by_block(engine.count * engine.design.sizes[engine.subjects]) / np.maximum(counts, 1)
    rounded: Indices = np.rint(np.maximum(sizes, sizes[counts > 0].min())).astype(np.intp)
    return rounded


class _Functions:
    """The estimating functions of one stratum, summed over its subjects."""

    def __init__(self, engine: Engine, geometry: Geometry, method: Method, fullest: int) -> None:
        self._engine, self._geometry = engine, geometry
        counts, self._sizes = engine.by_block(engine.count), block_sizes(engine)
        distinct, index = np.unique(self._sizes, return_inverse=True)
        by_size = [_moments(method, size, fullest) for size in distinct.tolist()]
        self._moments, volume_weights = (np.array(part) for part in zip(*by_size, strict=True))
        self._counts, self._index = counts, index
        traces, weighted = engine.traces(geometry), volume_weights[index] * counts[:, None]
        self._own_traces = traces / self._sizes[:, None]  # g/k of each block
        self.pooled_traces = weighted.T @ traces / (self._sizes @ weighted)[:, None]  # ḡ of each function
        self.measurements = float(self._sizes @ counts)

    def covariance(self, left: int, right: int) -> Array:
        moments = self._moments[:, left, right][self._index] * self._counts[:, None, None]
        sizes, own, pooled = self._sizes, self._own_traces, self.pooled_traces
        shape = moments[:, SHAPE, SHAPE] * 2 / (sizes * (sizes + 2))
        total: Array = (
            self._engine.gram(self._geometry, shape[None])[0]
            + (own.T * (moments[:, OWN, OWN] - shape * sizes)) @ own
            + np.outer(moments[:, OWN, POOLED] @ own, pooled[right])
            + np.outer(pooled[left], moments[:, POOLED, OWN] @ own)
            + np.outer(pooled[left], pooled[right]) * moments[:, POOLED, POOLED].sum()
        )
        return total


def _of_estimator(functions: _Functions) -> Array:
    bread = inverse(functions.covariance(ESTIMATOR, SCORE))
    return bread @ functions.covariance(ESTIMATOR, ESTIMATOR) @ bread.T


def _of_mm(functions: _Functions) -> Array:
    """The MM step fixes the shape, and takes its volume from the S-estimate: ḡᵀ(θ − θ_S) = 0."""
    volume = functions.pooled_traces[MM_STEP]
    tie = np.outer(volume, volume) * functions.measurements
    bread = inverse(functions.covariance(MM_STEP, SCORE) + tie)
    borrowed = bread @ tie @ inverse(functions.covariance(ESTIMATOR, SCORE))
    covariance: Array = (
        bread @ functions.covariance(MM_STEP, MM_STEP) @ bread.T
        + 2 * bread @ functions.covariance(MM_STEP, ESTIMATOR) @ borrowed.T
        + borrowed @ functions.covariance(ESTIMATOR, ESTIMATOR) @ borrowed.T
    )
    return covariance


def theta_covariance(engine: Engine, geometry: Geometry, method: Method) -> Array:
    """Return the covariance matrix of the estimate of θ. Strata have their own scales, and are independent."""
    fullest, covariance = int(engine.design.sizes.max()), np.zeros(2 * geometry.theta.shape[1:])
    for part, own in engine.strata:
        own_geometry = geometry if part is engine else part.geometry(geometry.theta[:, own])
        functions = _Functions(part, own_geometry, method, fullest)
        covariance[own, own] = _of_mm(functions) if method.tuned.two_steps else _of_estimator(functions)
    return (covariance + covariance.T) / 2
