"""What an estimator's tuning buys at the normal law."""

import math

import numpy as np
from scipy.special import chdtri

from ..estimation.method import Method
from ..theory.asymptotics import Index, Radial
from ..theory.laws import NORMAL
from ..theory.limit import limit_constants
from ..theory.sensitivity import sensitivity_index
from ..types import Array, Indices

OUTLIER_LEVEL = 0.975


def scatter_ratios(method: Method, sizes: Indices) -> Array:
    """Return V̂'s limit over the covariance matrix of normal data. The t estimator's V is a smaller scatter matrix."""
    ratios = np.ones(sizes.max() + 1)
    for k in np.flatnonzero(np.bincount(sizes)).tolist() if method.law != NORMAL else ():
        ratios[k] = limit_constants(method.weights(k), k).inflation
    return ratios[sizes]


def outlier_cutoffs(method: Method, sizes: Indices) -> Array:
    """Return, for each subject, the distance that 2.5% of normal data exceed."""
    distinct, quantiles = np.flatnonzero(np.bincount(sizes)), np.zeros(sizes.max() + 1)
    quantiles[distinct] = chdtri(distinct, 1 - OUTLIER_LEVEL)
    return np.sqrt(quantiles[sizes] / scatter_ratios(method, sizes))


def efficiencies(method: Method, k: int) -> dict[str, float | None]:
    constants = limit_constants(method.weights(k), k)
    shape = 1 / constants.sigma1 if k > 1 else None
    return {"regression": 1 / constants.lam, "shape": shape, "scale": 1 / (2 * k * constants.sigma3)}


def sensitivities(method: Method, k: int) -> dict[str, float | None]:
    model = Radial(method.weights(k), k)

    def index(name: Index) -> float | None:
        value = sensitivity_index(model, name).value
        return value if math.isfinite(value) else None

    return {"regression": index("g1"), "shape": index("g2") if k > 1 else None, "scale": index("g3")}
