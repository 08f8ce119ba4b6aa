"""The link that plans a new study like one that was fitted. It holds numbers only, and no name from the data."""

from typing import Any

import numpy as np

from structcov_core import Fit
from structcov_core.errors import StructcovError

from .settings import MAX_OCCASIONS, SETTINGS

_DIGITS = 7  # enough for a matrix to keep its structure
_MEDIUM = 0.5  # standard deviations: a difference to start from, since a fit cannot say which one matters


def link_from(fit: Fit) -> str | None:
    """Return the link to the Plan tab, or None if the fit has no one covariance that a plan can take."""
    settings = _of_occasions(fit) or _of_clusters(fit)
    scale = {"scale": "transformed"} if fit.transform else {}
    try:
        return SETTINGS.link(**settings, **scale) if settings else None
    except StructcovError:  # a number lies beyond what the tab takes
        return None


def _rounded(values: Any, digits: int = _DIGITS) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _of_occasions(fit: Fit) -> dict[str, Any] | None:
    k = len(fit.occasions)
    if fit.covariance is None or _is_clustered(fit) or not 2 <= k <= MAX_OCCASIONS:
        return None
    times = fit.measurements.groupby("occasion")["time"].first().reindex(fit.occasions).to_numpy(dtype=float)
    # Labels have no times. Numbers count from the first, so that no date goes into the link.
    times = times - times[0] if (np.diff(times) > 0).all() else np.arange(k)
    patterns = fit.patterns
    # A subject that misses an occasion and comes back has not dropped out.
    staying = np.logical_or.accumulate(np.array(patterns["observed"].tolist())[:, ::-1], axis=1)[:, ::-1]
    retained = np.average(staying, axis=0, weights=patterns["subjects"])
    dropout = {"leaving": "listed", "retained": _rounded(retained, 3)} if retained[-1] < 1 else {}
    return {
        "difference": _rounded([_MEDIUM * np.sqrt(fit.covariance[-1, -1])], 2)[0],
        "times": _rounded(times),
        "structure": "matrix",
        "covariance": _rounded(fit.covariance[np.tril_indices(k)]),
        **dropout,
    }


def _is_clustered(fit: Fit) -> bool:
    return fit.time is None and fit.options["columns"] is None


def _of_clusters(fit: Fit) -> dict[str, Any] | None:
    if not _is_clustered(fit) or fit.nested or len(fit.components) != 2 or len(fit.levels) != 2:
        return None
    between, within = fit.levels["variance"]
    sd, icc = _rounded([np.sqrt(between + within), max(between, 0) / (between + within)], 3)
    return {
        "target": "clusters",
        "difference": _rounded([_MEDIUM * sd], 2)[0],
        "sd": sd,
        "members": round(fit.n_observations / fit.n_subjects),
        "icc": icc,
    }
