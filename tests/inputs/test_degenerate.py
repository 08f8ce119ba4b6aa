"""Degenerate data end in a sound result or in our own error, under every estimator and structure."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.command import run_fit

ESTIMATORS = ["s", "s", "mm", "t", "huber", "ml", "reml"]
STRUCTURES = [
    *["independent", "diagonal", "compound-symmetry", "random-slope", "toeplitz", "unstructured", "ar1"],
    *["ar1-heterogeneous", "compound-symmetry-heterogeneous", "toeplitz-heterogeneous"],
]
FORMULAS = [None, None, "1", "week", "week*arm", "arm+x", "0+x", "week*arm*x"]


def share(values, rng):
    return rng.random(values.shape) < rng.choice([0.1, 0.5, 0.9])


def first(y):
    return np.arange(y.shape[1]) == 0


# Each spoils the responses (subjects, occasions).
FAULTS = {
    "none": lambda y, rng: y,
    "constant": lambda y, rng: np.full_like(y, rng.choice([0, 0.1])),
    "one constant occasion": lambda y, rng: np.where(first(y), 0, y),
    "constant within subjects": lambda y, rng: y[:, :1] + 0 * y,
    "nearly constant within subjects": lambda y, rng: y[:, :1] + 10.0 ** -rng.integers(4, 15) * y,
    "equal subjects": lambda y, rng: np.where(share(y[:, :1], rng), y[0], y),
    "exact lines": lambda y, rng: y[:, :1] + y[:, -1:] * np.arange(y.shape[1]),
    "constant sum": lambda y, rng: y - y.mean(axis=1, keepdims=True),
    "two values": lambda y, rng: share(y, rng).astype(float),
    "a floor": lambda y, rng: np.maximum(y, rng.choice([-1, 0, 1])),
    "extreme units": lambda y, rng: y * 10.0 ** rng.choice([-300, -160, -100, -30, 30, 100, 160, 300]),
    "one occasion in other units": lambda y, rng: np.where(first(y), y * 10.0 ** rng.integers(-20, 20), y),
    "far from zero": lambda y, rng: y + 10.0 ** rng.integers(6, 18),
    "one vast value": lambda y, rng: np.where(y == y.max(), 10.0 ** rng.choice([10, 30, 150, 300]), y),
    "missing at random": lambda y, rng: np.where(share(y, rng), np.nan, y),
    "an occasion seen once": lambda y, rng: np.where(first(y) & (y != y[0, 0]), np.nan, y),
    "occasions never together": lambda y, rng: np.where(np.indices(y.shape).sum(axis=0) % 2, np.nan, y),
}


def degenerate_study(rng):
    n, k = rng.choice([1, 2, 3, *[5, 8, 12, 20, 40] * 4]), rng.choice([1, *[2, 3, 3, 4] * 4])
    y = rng.normal(size=(n, k)) + rng.normal(size=(n, 1))
    with np.errstate(all="ignore"):
        for fault in rng.choice(list(FAULTS), rng.choice([1, 1, 1, 2])):
            y = FAULTS[fault](y, rng)
    subject, week, x = np.repeat(np.arange(n), k), np.tile(np.arange(k), n), rng.normal(size=n * k)
    weeks = [*[week] * 12, week + 1e9, week * 1e-12, week * 1e200, week + rng.random(n * k)]
    arms = [*[subject % 2] * 8, subject == 0, subject * 0, subject]
    covariates = [*[x] * 8, x * 0, x * 1e200, x * 1e-200, week + 1e-9 * x, y.ravel(), x == x.max()]

    def pick(choices):
        return choices[rng.integers(len(choices))]

    frame = pd.DataFrame({"id": subject, "week": pick(weeks), "x": pick(covariates), "y": y.ravel()})
    frame["arm"] = [f"arm {int(arm)}" for arm in pick(arms)]
    arguments = ["--subject", "id", "--time", "week", "--response", "y"]
    arguments += ["--estimator", pick(ESTIMATORS), "--structure", pick(STRUCTURES)]
    return frame, arguments + (["--fixed", formula] if (formula := pick(FORMULAS)) else [])


def check_degenerate(seed, path):
    frame, arguments = degenerate_study(np.random.default_rng(seed))
    frame.to_csv(path, index=False)
    outcome = run_fit(path, *arguments)
    if (fit := outcome.fit) is None:
        return outcome
    # JSON would hide a NaN as null.
    numbers = [row[key] for row in fit["fixed"] for key in ("estimate", "se", "df", "p", "lower", "upper")]
    numbers += [row[key] for row in fit["components"] for key in ("estimate", "se")]
    numbers += [row[key] for row in fit["subjects"] for key in ("distance", "weight")]
    assert None not in numbers
    if fit["covariance"] is not None:
        deviations = np.sqrt(np.diag(fit["covariance"]))
        assert np.linalg.eigvalsh(fit["covariance"] / deviations / deviations[:, None]).min() > 0
    assert fit["converged"] or "converge" in fit["warnings"][0]
    return outcome


@pytest.mark.parametrize("start", range(0, 200, 50))
def test_degenerate_data(start, tmp_path):
    outcomes = [check_degenerate(seed, tmp_path / "study.csv") for seed in range(start, start + 50)]
    assert {outcome.fit is None for outcome in outcomes} == {True, False}


def test_ties_at_a_floor_leave_the_search_a_finalist(tmp_path):
    assert check_degenerate(231, tmp_path / "study.csv").fit["converged"]


def test_an_unbounded_restricted_likelihood_is_refused(tmp_path):
    assert "exact fit" in check_degenerate(4809, tmp_path / "study.csv").message
