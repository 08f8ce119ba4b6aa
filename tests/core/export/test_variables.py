"""Unrelated variables, against the sample's own moments and least squares."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.export import odd_variables, variable_summary

NAMES = ["height", "income", "steps"]


@pytest.fixture
def table():
    normal = np.random.default_rng(0).normal(size=(300, 3)) @ [[1, 0.8, 0], [0, 0.6, 0.5], [0, 0, 1]]
    return pd.DataFrame(normal * [7, 1e4, 700] + [170, 5e4, 7000], columns=NAMES)


def test_classical_centre_and_spread_are_the_samples(table):
    summary = variable_summary(fit(table, columns=NAMES, estimator="reml"))
    np.testing.assert_allclose(summary["mean"], table.mean())
    np.testing.assert_allclose(summary["sd"], table.std(), rtol=1e-6)


def test_what_was_expected_is_the_regression_on_the_other_variables(table):
    table.loc[4, "income"] += 6e4
    (odd,) = odd_variables(fit(table, columns=NAMES, estimator="ml"), ["5"]).to_dict("records")
    others = np.column_stack([np.ones(300), table[["height", "steps"]]])
    assert odd["occasion"] == "income"
    assert odd["expected"] == pytest.approx((others @ np.linalg.lstsq(others, table["income"])[0])[4])


def test_two_slips_in_one_row_are_both_named(table):
    table.loc[0, ["height", "steps"]] = [1.7, 70_000]
    odd = odd_variables(fit(table, columns=NAMES), ["1"])
    assert list(odd["occasion"]) == ["steps", "height"]
