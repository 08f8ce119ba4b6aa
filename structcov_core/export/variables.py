"""Columns read as unrelated variables: their centre and spread, and what makes a row odd."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..errors import StructcovError
from ..result import Fit
from ..types import Array

_ORDINARY = 0.025  # the tail probability of a row that needs explaining


def _covariance(fit: Fit) -> Array:
    if fit.covariance is None:
        raise StructcovError(
            "The subjects share no one covariance matrix. Choose a column for each variable."
        )
    return fit.covariance


def variable_summary(fit: Fit) -> pd.DataFrame:
    """Return a row for each variable: variable, mean, sd."""
    means = fit.measurements.groupby("occasion")["fitted"].mean().reindex(list(fit.occasions))
    spread = np.sqrt(_covariance(fit).diagonal())
    return pd.DataFrame({"variable": list(fit.occasions), "mean": means.to_numpy(), "sd": spread})


def odd_variables(fit: Fit, subjects: list[str]) -> pd.DataFrame:
    """Return the fewest values that make each of these subjects odd: id, occasion, response, expected.

    The value that the others explain worst is taken out until the rest is ordinary. `expected` is
    given that rest.
    """
    covariance = _covariance(fit)
    place = {occasion: position for position, occasion in enumerate(fit.occasions)}
    scales = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(scales, scales)
    measurements = fit.measurements
    by_subject = dict(list(measurements[measurements["id"].isin(subjects)].groupby("id")))
    found = []
    for subject in subjects:
        rows = by_subject[subject]
        at = rows["occasion"].map(place).to_numpy()
        own, residuals = correlation[np.ix_(at, at)], rows["residual"].to_numpy() / scales[at]
        kept = list(range(len(at)))
        odd: list[int] = []
        while kept:
            precision = np.linalg.inv(own[np.ix_(kept, kept)])
            pull = precision @ residuals[kept]
            if odd and chdtrc(len(kept), pull @ residuals[kept]) > _ORDINARY:
                break
            odd.append(kept.pop(int(np.argmax(pull**2 / precision.diagonal()))))
        predicted = own[np.ix_(odd, kept)] @ np.linalg.solve(own[np.ix_(kept, kept)], residuals[kept])
        for (_, row), shift in zip(rows.iloc[odd].iterrows(), predicted * scales[at[odd]], strict=True):
            found.append((subject, row["occasion"], row["response"], row["fitted"] + shift))
    return pd.DataFrame(found, columns=["id", "occasion", "response", "expected"])
