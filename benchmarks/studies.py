"""Simulated studies, shared by the benchmarks and the tests."""

import numpy as np
import pandas as pd

from structcov_core.types import Array

BETA = np.array([10.0, 1.0, 2.0, 0.5])  # (Intercept), time, armB, time:armB
RANDOM_SLOPE = np.array([2.0, 0.2, 0.3, 1.0])
LONG = {"subject": "id", "time": "time", "response": "y", "fixed": "time*arm"}


def two_arms(
    n: int,
    k: int,
    random: np.random.Generator,
    *,
    covariance: Array | None = None,
    outliers: float = 0.0,
    dropouts: float = 0.0,
    own_times: bool = False,
) -> pd.DataFrame:
    """Return a long table with the means of BETA, and a random slope unless a `covariance` is given.

    Outlying subjects are moved 15 residual standard deviations up and down in turn. A dropout leaves after a
    visit chosen at random.
    """
    times = np.arange(float(k)) + own_times * random.uniform(-0.4, 0.4, (n, k))
    arm = (np.arange(n) % 2)[:, None]
    y = BETA[0] + BETA[1] * times + arm * (BETA[2] + BETA[3] * times)
    if covariance is None:
        effects = random.multivariate_normal([0, 0], RANDOM_SLOPE[[[0, 1], [1, 2]]], n)
        y += effects[:, :1] + effects[:, 1:] * times + RANDOM_SLOPE[3] ** 0.5 * random.standard_normal((n, k))
    else:
        # The default, an SVD, draws other data on another processor if V has equal eigenvalues.
        y += random.multivariate_normal(np.zeros(k), covariance, n, method="cholesky")
    y[random.permutation(n)[: round(outliers * n)]] += 15 * (-1.0) ** np.arange(k)
    visits = np.full(n, k)
    leaving = random.permutation(n)[: round(dropouts * n)]
    visits[leaving] = random.integers(1, k, len(leaving))
    who, when = np.nonzero(np.arange(k) < visits[:, None])
    return pd.DataFrame(
        {"id": who + 1, "arm": np.array(["A", "B"])[who % 2], "time": times[who, when], "y": y[who, when]}
    )


def wide(long: pd.DataFrame) -> pd.DataFrame:
    table = long.pivot(index="id", columns="time", values="y")
    return pd.DataFrame(table.to_numpy(), columns=[f"y{j + 1}" for j in range(table.shape[1])])
