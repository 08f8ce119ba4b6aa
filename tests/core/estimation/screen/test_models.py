"""The screen for clusters, nested groups, serial errors and a covariance per group, and on published data."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import example, fit, guess_options


def rows_aside(data, formula):
    found = fit(data, formula=formula, estimator="reml", screen=True).set_aside
    return dict(zip(found.row - 1, found.reason, strict=True))


def schools(sizes, seed=1):
    random = np.random.default_rng(seed)
    school = np.repeat(np.arange(len(sizes)), sizes)
    x = random.standard_normal(len(school))
    y = 50 + 2 * x + random.normal(0, 2, len(sizes))[school] + random.normal(0, 3, len(school))
    return pd.DataFrame({"school": school, "class": np.arange(len(school)) // 5, "x": x, "y": y})


@pytest.mark.parametrize("random", ["(1 | school)", "(x | school)", "(1 | school/class)"])
def test_one_typo_costs_a_school_of_300_one_pupil(random):
    data = schools([300, 1, 2, *range(5, 30)])
    data.loc[17, "y"] *= 10
    assert rows_aside(data, f"y ~ x + {random}") == {17: "wild measurement"}


def test_a_school_is_wild_by_its_level_and_not_by_a_slightly_wider_spread():
    data = schools([200, 200, *range(5, 30)])
    data.loc[data.school == 0, "y"] += 15
    wider = data[data.school == 1]
    data.loc[wider.index, "y"] += 0.25 * (wider.y - 2 * wider.x - wider.y.mean())
    aside = rows_aside(data, "y ~ x + (1 | school)")
    assert {row for row, reason in aside.items() if reason == "wild subject"} == set(range(200))
    assert len(aside) < 205


@pytest.mark.parametrize("residual", ["ar1(time | id)", "sp_exp(time | id)", "(1 | id) + ar1(time | id)"])
def test_a_value_that_is_wild_only_beside_its_neighbours(residual):
    lags = np.abs(np.subtract.outer(range(8), range(8)))
    data = two_arms(50, 8, np.random.default_rng(2), covariance=4 * 0.97**lags)
    data.loc[43, "y"] += 2.5  # 1.25 standard deviations, but 7 given the neighbours
    aside = rows_aside(data, f"y ~ time*arm + {residual}")
    assert aside.pop(43) == "wild measurement"
    assert len(aside) <= 1  # by design, one study in twenty loses a good value


def test_each_group_is_judged_by_its_own_covariance():
    data = two_arms(80, 4, np.random.default_rng(4), covariance=2 + np.eye(4))
    data.loc[data.arm == "B", "y"] *= 10
    data.loc[1, "y"] += 9  # less than one standard deviation of arm B
    assert rows_aside(data, "y ~ time*arm + us(time | arm / id)") == {1: "wild measurement"}


def test_times_of_their_own_and_a_typo_in_one_of_them():
    data = two_arms(60, 5, np.random.default_rng(4), own_times=True)
    data.loc[12, "y"] += 30
    data.loc[101, "time"] += 400
    assert rows_aside(data, "y ~ time*arm + (time | id)") == {12: "wild measurement", 101: "wild covariate"}


@pytest.mark.parametrize(
    ("name", "known", "borderline"),
    [
        ("hbk", range(1, 15), []),  # planted by Hawkins, Bradu and Kass (1984)
        # rrcov::CovSest flags the first list, and covMcd of robustbase 0.95.0 flags both.
        ("bushfire", [*range(7, 12), *range(31, 39)], [12, 29, 30]),
    ],
)
def test_the_known_outliers_of_multivariate_data(name, known, borderline):
    found = fit(example(name), **guess_options(example(name)), screen=True).set_aside
    assert set(found.id.astype(int)) - set(borderline) == set(known)


def test_data_whose_bulk_has_no_spread_are_fitted_whole_with_a_warning():
    data = two_arms(20, 4, np.random.default_rng(5))
    data["y"] = 0.1 * data.id + np.sqrt(data.time) + 5.0 * (data.index == 9)
    result = fit(
        data, **LONG | {"fixed": "factor(time)"}, structure="compound-symmetry", estimator="reml", screen=True
    )
    assert result.set_aside.empty
    assert "no spread to judge by" in result.warnings[0]


def test_a_wild_class_goes_and_its_school_stays():
    data = schools([40] * 20)
    data["y"] += np.random.default_rng(2).normal(0, 1, 160)[data["class"]] + 10 * (data["class"] == 11)
    assert rows_aside(data, "y ~ x + (1 | school/class)") == dict.fromkeys(range(55, 60), "wild measurement")
    data.loc[data.school == 3, "y"] += 30
    assert rows_aside(data, "y ~ x + (1 | school/class)")[120] == "wild subject"


def test_slips_in_every_large_subject_cost_none_of_them_whole():
    data = schools([300] * 30)
    slipped = np.random.default_rng(3).random(len(data)) < 0.04
    aside = rows_aside(data.assign(y=data.y * (1 + 9 * slipped)), "y ~ x + (x | school)")
    assert set(np.flatnonzero(slipped)) <= set(aside)
    assert len(aside) < slipped.sum() + 15
