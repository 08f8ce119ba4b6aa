"""P-values that allow for the other comparisons in their family."""

import numpy as np
from scipy.special import fdtrc

from ..types import Array
from .grid import Combinations

# Each keyword, with what a sentence calls it.
ADJUSTMENTS = {"holm": "Holm's", "dunnett": "Dunnett's", "tukey": "Tukey's", "none": "no"}

_DIRECTIONS, _MOST_PRODUCTS = 2**17, 20_000_000  # the first gives Dunnett's p to about 0.5% of itself
_NODES = 512  # into which the directions are gathered
_LEAST_RANGE_DF = 2  # the studentised range is not computed below it


def holm(p: Array) -> Array:
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted


def adjusted_p(adjust: str, model: Combinations, rows: Array, means: int) -> Array:
    """Return the p-values of one family. Under Tukey's adjustment it holds the pairs of so many `means`."""
    family = model.estimates(rows)
    p, t = family.p, np.abs(family.estimate / family.se_adjusted)
    if adjust == "none" or len(p) < 2:
        return p
    if adjust == "holm":
        return holm(p)
    found = (
        _largest_t(t, family.df, model.correlations(rows))
        if adjust == "dunnett"
        else _range(t, family.df, means)
    )
    # These bounds are exact, and hold the far tail where integration has no digits left.
    return np.clip(found, p, np.minimum(len(p) * p, 1.0))


def _range(t: Array, df: Array, means: int) -> Array:
    from scipy.stats import studentized_range  # slow to import

    return np.asarray(studentized_range.sf(np.sqrt(2) * t, means, np.maximum(df, _LEAST_RANGE_DF)))


def _largest_t(t: Array, df: Array, correlations: Array) -> Array:
    """Return the chance that the largest of the correlated |t| exceeds each one.

    A multivariate t of rank r is a direction times a length whose square is r·F(r, df). Only the direction is
    sampled, so that small p-values keep their digits, and the correlations may be singular.
    """
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-10]
    rank, per_node = root.shape[1], max(min(_DIRECTIONS, _MOST_PRODUCTS // len(t)) // _NODES, 1)
    directions = np.random.default_rng(0).standard_normal((_NODES * per_node, rank))
    reach = np.abs(directions @ root.T).max(axis=1) / np.linalg.norm(directions, axis=1)
    nodes = np.sort(reach).reshape(_NODES, per_node).mean(axis=1)
    p: Array = fdtrc(rank, df[:, None], (t[:, None] / nodes) ** 2 / rank).mean(axis=1)
    return p
