"""The Plan tab's settings, and the plans that they describe."""

from typing import Any

import numpy as np

from structcov_core.errors import StructcovError
from structcov_core.estimation import ESTIMATORS, RECOMMENDED
from structcov_core.planning import ANALYSES, FAULTS, MOST_MEMBERS, MOST_RATIO, Plan, plan
from structcov_core.types import Array

from ..url_state import Choice, Integer, Number, Settings, Several, Values

MAX_OCCASIONS = 12
_HUGE = 1e12

_TARGETS = {
    "last": "The last occasion",
    "change": "The change from baseline",
    "slope": "The slope in time",
    "clusters": "The mean, in arms of clusters",
}
_STRUCTURES = {
    "compound-symmetry": "Equal correlations",
    "ar1": "Fading correlations, AR(1)",
    "random-slope": "Slopes that vary",
    "matrix": "A matrix of my own",
}


def _list(name: str, label: str, default: list[float], each: Number, most: int = MAX_OCCASIONS) -> Several:
    return Several(name, label, default, each, most)


def _shown(raw: Values) -> Values:
    structure = raw["structure"] if (repeated := raw["target"] != "clusters") else None
    return {
        "sd": structure != "matrix",
        "times": repeated,
        "slope-sd": structure == "random-slope",
        "covariance": structure == "matrix",
        "retained": repeated and raw["leaving"] == "listed",
    }


SETTINGS = Settings(
    "plan",
    Choice("target", "Compare two arms in", "last", _TARGETS),
    Number("difference", "Difference that matters", 5.0, -_HUGE, _HUGE),
    Choice("scale", "The values are", "own", {"own": "As measured", "transformed": "Transformed"}),
    Number("sd", "Standard deviation", 10.0, 1e-9, _HUGE),
    _list("times", "Times of the occasions", [0, 4, 8, 12], Number("times", "Each time", 0, -_HUGE, _HUGE)),
    Choice("structure", "Covariance", "compound-symmetry", _STRUCTURES),
    Number("correlation", "Correlation", 0.5, 0, 0.99),
    Number("slope-sd", "Standard deviation of the slopes", 0.5, 0, _HUGE),
    _list(
        "covariance",
        "Covariance matrix",
        [100, 60, 100, 50, 60, 100, 40, 50, 60, 100],
        Number("covariance", "Each entry", 0, -_HUGE, _HUGE),
        MAX_OCCASIONS * (MAX_OCCASIONS + 1) // 2,
    ),
    Choice("leaving", "Dropout", "steady", {"steady": "Steady", "listed": "By occasion"}),
    Number("dropout", "Share lost by the end", 0.0, 0, 0.9),
    _list("retained", "Shares still seen", [1, 0.9, 0.85, 0.8], Number("retained", "Each share", 1, 0, 1)),
    Integer("members", "Members of a cluster", 10, 2, MOST_MEMBERS),
    Number("icc", "Intraclass correlation", 0.05, 0, 0.99),
    Choice("find", "Find", "size", {"size": "The size", "power": "The power"}),
    Number("power", "Power", 0.8, 0.5, 0.99),
    Integer("per_arm", "Size of an arm", 50, 2, 100_000),
    Number("alpha", "Level, two-sided", 0.05, 0.001, 0.2, 0.001),
    Number("ratio", "Second arm ÷ first", 1.0, 1 / MOST_RATIO, MOST_RATIO, 0.1),
    Choice("fault", "The fault", "wild", {name: fault.title for name, fault in FAULTS.items()}),
    Integer("runs", "Simulated studies", 100, 2, 1000, 2),
    Choice(
        "estimator",
        "Analysis to pre-specify",
        RECOMMENDED["estimator"],
        {name: ESTIMATORS[name].short for name in ANALYSES},
    ),
    shown=_shown,
)


def plan_of(values: Values, estimator: str) -> Plan:
    goal = {"power": values["power"]} if values["find"] == "size" else {"per_arm": values["per_arm"]}
    test = {name: values[name] for name in ("difference", "target", "alpha", "ratio")}
    return plan(**_measurements(values), **goal, **test, **ANALYSES[estimator])


def _measurements(values: Values) -> dict[str, Any]:
    if values["target"] == "clusters":
        icc = values["icc"]
        return {"covariance": values["sd"] ** 2 * (icc + (1 - icc) * np.eye(values["members"]))}
    times = np.array(values["times"])
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise StructcovError("Give at least two times, each later than the one before.", "times")
    steady = 1 - values["dropout"] * (times - times[0]) / np.ptp(times)
    retained = steady if values["leaving"] == "steady" else values["retained"]
    return {"covariance": _covariance(values, times - times[0]), "times": times, "retained": retained}


def _covariance(values: Values, elapsed: Array) -> Array:
    k, name = len(elapsed), values["structure"]
    if name == "matrix":
        if (given := len(values["covariance"])) != (needed := k * (k + 1) // 2):
            raise StructcovError(
                f"For {k} occasions the lower triangle has {needed} entries, not {given}.", "covariance"
            )
        lower = np.zeros((k, k))
        lower[np.tril_indices(k)] = values["covariance"]
        return lower + np.tril(lower, -1).T
    lags = np.abs(np.subtract.outer(np.arange(k), np.arange(k)))
    matrix: Array = values["sd"] ** 2 * values["correlation"] ** (lags if name == "ar1" else lags > 0)
    if name == "random-slope":
        matrix += values["slope-sd"] ** 2 * np.outer(elapsed, elapsed)
    return matrix
