"""Each subject's p-value: the chance that some subject of a clean normal study lies as far out.

To second order, the error of V̂ acts on a distance as that of a Wishart matrix with ν degrees of freedom. A subject
that helped to estimate V then has a beta law, and a rejected one an F law (Hardin and Rocke, 2005). Its weight
places a subject between the two. For REML with an unstructured V and one mean per occasion, this is Wilks's test.
"""

import numpy as np
from scipy.special import fdtrc

from ..types import Array
from .performance import scatter_ratios
from .small_sample import MOST_LOST, SmallSample, quadratic_forms

_SIZE_STEP = 1.2  # subjects share ν if their sizes are within about this factor
_MOST_DF = 1e9  # also where V is all but singular, and rounding makes a variance negative
_MOST_OWN = 1 - 1e-9  # of its own variance that a subject can have made


def _wishart_df(fit: SmallSample) -> tuple[Array, Array]:
    """Return by slot ν, and the share of the error of V̂ that is one of shape: 1 if unstructured, 0 for σ²I.

    With E = V⁻¹(V̂ − V) and a random direction u, 2/ν is E(uᵀEu)² = (2 tr E² + (tr E)²) / (k(k + 2)).
    """
    engine, sizes = fit.engine, fit.criterion.sizes
    keys = np.rint(np.log(sizes) / np.log(_SIZE_STEP))
    if engine.design.stratum is not None:
        keys += engine.design.stratum[engine.subjects] * (keys.max() + 1)
    classes = np.unique(keys, return_inverse=True)[1]
    members = np.equal.outer(np.arange(classes.max() + 1), classes) * engine.count
    means = engine.by_block(members / (sizes * (sizes + 2.0))) / members.sum(axis=1, keepdims=True)
    covariance = fit.theta_covariance * np.outer(fit.theta_inflation, fit.theta_inflation)
    shape = np.array([np.sum(engine.gram(fit.geometry, each[None])[0] * covariance) for each in means])[
        classes
    ]
    volume = (means @ quadratic_forms(engine.traces(fit.geometry), covariance))[classes]
    df = 2 / np.maximum(2 * shape + volume, 2 / _MOST_DF)
    # Without an error of shape, (tr E)² is k·tr E². For a Wishart matrix it is 2/(k + 1) of it.
    share = (sizes * shape - volume) * df / np.maximum(sizes - 1, 1)
    return df, np.clip(share, 0, 1)


def subject_p_values(fit: SmallSample) -> Array:
    """Return them in the design's order of subjects, with Šidák's adjustment for their number."""
    engine, sizes, method = fit.engine, fit.criterion.sizes, fit.estimate.method
    measurements = float(sizes @ engine.count)
    lost = min(float(np.mean(fit.lam)) * len(fit.beta) / measurements, MOST_LOST)
    df, shape_share = _wishart_df(fit)
    df = df * (1 - lost)

    # Fitting β draws a subject's residuals in by its leverage, but a rejected subject's grow by as much.
    beta_pull = np.minimum(fit.weights * engine.count.sum() / (fit.weights @ engine.count), 1.0)
    squares = fit.squares * scatter_ratios(method, sizes) / (1 + lost * (1 - 2 * beta_pull))
    weights = fit.weights
    if not method.classical:
        weights = fit.criterion.weights(fit.squares[None])[1][0]
        weights = weights * measurements / ((weights * fit.squares) @ engine.count)
    if not fit.criterion.restricted:
        squares = squares * (1 - lost)
    own = np.minimum(weights * squares / df, _MOST_OWN)
    left = df - sizes + (1 - np.minimum(weights, 1)) * (sizes - (sizes - 1) * shape_share)
    left = np.maximum(left, 1.0)
    single = fdtrc(sizes, left, squares / (df * (1 - own)) * left / sizes)
    with np.errstate(divide="ignore"):
        return engine.by_subject(-np.expm1(engine.design.n * np.log1p(-single)))
