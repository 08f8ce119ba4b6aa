"""The limit covariance of θ, as a sandwich over the subjects' numbers of measurements.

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
from ..types import Array

SCORE, FIRST, SECOND = 0, 1, 2  # the law's score, the estimator's function, and that of the MM step


@lru_cache(maxsize=4096)
def _moments(method: Method, size: int, fullest: int) -> tuple[Array, Array]:
    """Return the second moments (3, 3, 3, 3) of each function's (w, A, B), and its volume weight (3,)."""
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
            bounded(method.scale_loss(size, fullest), True),
            bounded(method.final_loss(size, fullest), False),
        ]
    else:
        pull = weights.w2(rule.distance) * square
        functions += 2 * [([pull, pull - size, zero], 1.0)]
    values = np.array([parts for parts, _ in functions]).reshape(9, -1)
    moments = rule.mean(values[:, None] * values).reshape(3, 3, 3, 3).swapaxes(1, 2)
    return moments, np.array([weight for _, weight in functions])


def theta_covariance(engine: Engine, geometry: Geometry, method: Method) -> Array:
    """Return the covariance matrix of the estimate of θ, by the limit theory."""
    counts = engine.by_block(engine.count)
    sizes = np.rint(
        engine.by_block(engine.count * engine.design.sizes[engine.subjects]) / np.maximum(counts, 1)
    )
    sizes = np.maximum(sizes, sizes[counts > 0].min()).astype(np.intp)  # a block may hold nobody
    distinct, index = np.unique(sizes, return_inverse=True)
    by_size = [_moments(method, int(size), int(distinct[-1])) for size in distinct]
    moments, volume = (np.array(part) for part in zip(*by_size, strict=True))
    traces = engine.traces(geometry)
    weighted = volume[index] * counts[:, None]
    means = weighted.T @ traces / (sizes @ weighted)[:, None]  # ḡ of each function
    directions = traces / sizes[:, None]

    def covariance(a: int, b: int) -> Array:
        moment = moments[:, a, b][index] * counts[:, None, None]
        shape = moment[:, 0, 0] * 2 / (sizes * (sizes + 2))
        total: Array = (
            engine.gram(geometry, shape[None])[0]
            + (directions.T * (moment[:, 1, 1] - shape * sizes)) @ directions
            + np.outer(moment[:, 1, 2] @ directions, means[b])
            + np.outer(means[a], moment[:, 2, 1] @ directions)
            + np.outer(means[a], means[b]) * moment[:, 2, 2].sum()
        )
        return total

    first = inverse(covariance(FIRST, SCORE))
    if method.estimator != "mm":
        return _symmetric(first @ covariance(FIRST, FIRST) @ first.T)
    # The MM step fixes the shape, and takes its volume from the S-estimate: ḡᵀ(θ − θ_S) = 0.
    tie = np.outer(means[SECOND], means[SECOND]) * float(sizes @ counts)
    second = inverse(covariance(SECOND, SCORE) + tie)
    borrowed = second @ tie @ first
    return _symmetric(
        second @ covariance(SECOND, SECOND) @ second.T
        + 2 * second @ covariance(SECOND, FIRST) @ borrowed.T
        + borrowed @ covariance(FIRST, FIRST) @ borrowed.T
    )


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
