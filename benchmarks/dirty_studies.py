"""Studies with known faults, and the loss by which an estimate of V is judged."""

import numpy as np
import pandas as pd
from scipy.special import expit

from structcov_core.types import Array, Mask

from .studies import two_arms

BETWEEN, RESIDUAL = 2.0, 1.0
OFF = 6.0  # residual standard deviations, by which a wild measurement is too high


def symmetric(k: int) -> Array:
    return BETWEEN + RESIDUAL * np.eye(k)


def spoil(y: Array, fault: str, share: float, run: int, random: np.random.Generator) -> Mask:
    """Make some "measurements" or "subjects" of y (n, k) wild, in place, and return which entries are.

    From run to run, the wild subjects are in turn all 10 too high, 6 up and down, and noisy with a deviation of 10.
    """
    n, k = y.shape
    if fault == "measurements":
        wild = random.random(y.shape) < share
        y += OFF * wild
        return wild
    wild = np.broadcast_to((random.permutation(n) < round(share * n))[:, None], y.shape)
    y += wild * (10.0, OFF * (-1.0) ** np.arange(k), 10 * random.standard_normal(y.shape))[run % 3]
    return wild


def dirty(
    n: int, k: int, fault: str, share: float, run: int, random: np.random.Generator
) -> tuple[pd.DataFrame, Mask]:
    """Return a long table under compound symmetry, and its wild rows."""
    data = two_arms(n, k, random, covariance=symmetric(k))
    y = data.y.to_numpy(copy=True).reshape(n, k)
    wild = spoil(y, fault, share, run, random)
    return data.assign(y=y.ravel()), wild.ravel()


def dropping_out(n: int, k: int, random: np.random.Generator) -> pd.DataFrame:
    """Return a long table in which high values drive subjects out: about 25% of arm A, and 60% of arm B."""
    data = two_arms(n, k, random, covariance=symmetric(k))
    above = (data.y - data.time).to_numpy().reshape(n, k) - 10
    leaves = random.random((n, k)) < expit(0.5 * above - 2.8)
    return data[(np.cumsum(leaves, axis=1) == leaves).ravel()]


def kullback_leibler(estimate: Array, truth: Array) -> float:
    ratio = np.linalg.solve(truth, estimate)
    return float(np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(truth))
