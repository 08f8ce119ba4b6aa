"""Each check fires on its fault, its remedy cures it, and clean data pass."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import LONG, two_arms, wide
from structcov_core import example, fit, guess_options
from structcov_core.estimation import RECOMMENDED

KEYWORDS = {**LONG, "structure": "compound-symmetry"}
FORMULA = {"formula": "y ~ time*arm + (1 | id)"}
SCREENED = {"estimator": "reml", "screen": True}


def study(fault=None, n=200, seed=1):
    random = np.random.default_rng(seed)
    data = two_arms(n, 5, random, covariance=2 + np.eye(5))
    b, mean = data.arm == "B", 10 + data.time + (data.arm == "B") * (2 + data.time / 2)
    faults = {
        "spread": lambda: mean + (data.y - mean) * (1 + b),
        "log-normal": lambda: np.exp(data.y / 4),
        "zeros": lambda: np.exp(data.y / 4) - np.exp(data.y / 4).min(),
        "bump": lambda: data.y + 3.0 * (data.time == 2),
        "bump in B": lambda: data.y + 5.0 * (data.time == 2) * b,
        "tails": lambda: mean + random.normal(0, 1.4, n)[data.id - 1] + random.standard_t(3, len(data)),
        "typos": lambda: data.y + 40 * (random.random(len(data)) < 0.04),
        "wild subjects": lambda: data.y + 14 * (data.id <= n // 10),
    }
    return data.assign(y=faults[fault]()) if fault else data


def names(result):
    return [check.name for check in result.checks]


@pytest.mark.parametrize("options", [KEYWORDS, FORMULA | SCREENED], ids=["keywords, S", "formula, screened"])
@pytest.mark.parametrize(
    ("fault", "name", "words"),
    [
        ("spread", "spread", '"B" are 2.'),
        ("log-normal", "skew", "Try a log"),
        ("bump", "gathering", 'at occasion "2"'),
        ("bump in B", "gathering", "model of the mean"),
        ("tails", "tails", "t estimator"),
    ],
)
def test_the_first_check_names_the_fault_and_its_remedy_cures_it(fault, name, words, options):
    result = fit(data := study(fault), **options)
    check = result.checks[0]
    assert (check.name, words in check.message, bool(check.label)) == (name, True, True), result.checks
    assert fit(data, **result.options | check.remedy).checks == ()


def test_a_wrong_mean_in_one_group_is_not_taken_for_a_want_of_a_log():
    for seed in range(6):
        assert set(names(fit(study("bump in B", seed=seed), **KEYWORDS))) == {"gathering"}


def test_a_group_with_a_course_of_its_own():
    data = study()
    data["arm"] = np.where(data.id <= 30, "B", "A")
    data["y"] = np.random.default_rng(2).normal(10, 1, len(data)) + 2 * data.time * (data.arm == "B")
    result = fit(data, **KEYWORDS | {"fixed": "time + arm"})
    assert 'gather in "arm", at level "B"' in result.checks[0].message
    assert result.checks[0].remedy == {"fixed": "time + arm + time:arm"}


def test_remedies_for_wide_data_and_for_zeros():
    table = wide(study("bump").query("arm == 'A'"))
    result = fit(table, columns=list(table), times=range(5), fixed="time", structure="compound-symmetry")
    assert names(result) == ["gathering"]
    assert fit(table, **result.options | result.checks[0].remedy).checks == ()
    assert fit(study("zeros"), **KEYWORDS).checks[0].remedy == {"transform": "log1p"}


def test_a_response_that_has_no_log_gets_other_advice():
    data = study("log-normal")
    check = fit(data.assign(y=data.y - 20), **KEYWORDS).checks[0]
    assert (check.name, check.remedy) == ("skew", {"inference": "sandwich"})


@pytest.mark.parametrize("method", [{}, SCREENED], ids=["s", "screened"])
@pytest.mark.parametrize("fault", ["typos", "wild subjects"])
def test_outliers_are_no_fault_of_the_model(fault, method):
    assert fit(study(fault), **KEYWORDS, **method).checks == ()


def test_clean_studies_pass():
    fits = [
        fit(study(n=n, seed=seed), **KEYWORDS, estimator="reml") for n in (12, 40, 400) for seed in range(8)
    ]
    assert sum(bool(each.checks) for each in fits) <= 1


def test_growing_chicks_are_told_to_take_a_log_in_the_summary_and_the_json():
    result = fit(example("chicks"), **guess_options(example("chicks")), **RECOMMENDED)
    assert "Check: The residuals grow with the mean" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["checks"][0]["remedy"] == {"transform": "log"}


def test_the_hours_of_exercise_get_their_warning():
    """Davis, Blackmore, Katzman and Fox (2005): `Blackmore` in the R package carData."""
    data = pd.read_csv(Path(__file__).parents[2] / "inputs/textbook/exercise.csv")
    result = fit(data, formula="exercise ~ age*group + (age | subject)")
    assert (result.checks[0].name, result.checks[0].remedy) == ("skew", {"transform": "log1p"})
