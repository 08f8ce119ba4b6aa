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


def textbook(name):
    return pd.read_csv(Path(__file__).parents[2] / f"inputs/textbook/{name}.csv")


def names(result):
    return [check.name for check in result.checks]


@pytest.mark.parametrize("options", [KEYWORDS, FORMULA | SCREENED], ids=["keywords, S", "formula, screened"])
@pytest.mark.parametrize(
    ("fault", "name", "words"),
    [
        ("spread", "spread", '"B" are 2.'),
        ("log-normal", "skew", "Try a log"),
        ("bump", "curve", 'straight line in "time"'),
        ("bump in B", "curve", "a mean for each occasion"),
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
        assert set(names(fit(study("bump in B", seed=seed), **KEYWORDS))) == {"curve"}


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
    assert names(result) == ["curve"]
    assert fit(table, **result.options | result.checks[0].remedy).checks == ()
    assert fit(study("zeros"), **KEYWORDS).checks[0].remedy == {"transform": "log1p"}


def test_a_response_that_has_no_log_gets_other_advice():
    data = study("log-normal")
    check = fit(data.assign(y=data.y - 20), **KEYWORDS, categorical=["time"]).checks[0]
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
    result = fit(textbook("exercise"), formula="exercise ~ age*group + (age | subject)")
    assert (result.checks[0].name, result.checks[0].remedy) == ("skew", {"transform": "log1p"})
    assert result.checks[0].plain


@pytest.mark.parametrize("method", [RECOMMENDED, {"estimator": "reml"}], ids=["recommended", "reml"])
@pytest.mark.parametrize(
    ("name", "model", "label"),
    [
        ("theophylline", {"formula": "conc ~ Time + (1 | Subject)"}, "Fit a curve"),
        (
            "theophylline",
            {
                "subject": "Subject",
                "time": "Time",
                "response": "conc",
                "fixed": "Time",
                "structure": "random-slope",
            },
            "Fit a curve",
        ),
        ("uptake", {"formula": "uptake ~ conc*Treatment + Type + (1 | Plant)"}, "Fit a mean per occasion"),
    ],
)
def test_a_line_through_a_real_curve_is_plainly_wrong_and_no_log_is_advised(name, model, label, method):
    result = fit(data := textbook(name), **model, **method)
    assert [(check.name, check.plain, check.label) for check in result.checks] == [("curve", True, label)]
    mended = fit(data, **result.options | result.checks[0].remedy)
    assert "curve" not in names(mended)
    assert not any(check.plain for check in mended.checks)
    means = mended.means().means["estimate"]
    assert means.iloc[-1] > means.iloc[0]  # as in the raw data, where the line through theophylline falls


def test_a_slight_misfit_in_a_large_study_is_not_plain():
    data = study(n=3000)
    for bend, expected in ((0.05, []), (0.22, [("curve", False)])):
        result = fit(data.assign(y=data.y + bend * (data.time - 2) ** 2), **FORMULA, estimator="reml")
        assert [(check.name, check.plain) for check in result.checks] == expected


def test_samples_of_forty_patients_are_told_to_take_the_log_of_bilirubin():
    data = textbook("bilirubin")
    for seed in range(6):
        chosen = np.random.default_rng(seed).choice(data.id.unique(), 40, replace=False)
        result = fit(data[data.id.isin(chosen)], "bili ~ day*trt + (day | id)", **RECOMMENDED)
        assert result.checks[0].remedy == {"transform": "log"}


def test_a_curve_in_a_covariate():
    data = study()
    data["age"] = np.random.default_rng(3).uniform(20, 80, 200)[data.id - 1]
    data["y"] += ((data.age - 50) / 10) ** 2
    result = fit(data, "y ~ time*arm + age + (1 | id)", estimator="reml")
    assert [(check.name, '"age"' in check.message) for check in result.checks] == [("curve", True)]
    assert "ns(age, df = 5)" in result.checks[0].remedy["formula"]
    assert fit(data, **result.options | result.checks[0].remedy).checks == ()


def test_a_wild_covariate_is_no_curve():
    data = study()
    data["age"] = np.random.default_rng(3).normal(50, 8, 200)[data.id - 1]
    data["y"] += data.age / 2
    data.loc[data.id == 7, "age"] *= 10
    assert "curve" not in names(fit(data, "y ~ time*arm + age + (1 | id)", estimator="reml"))


@pytest.mark.parametrize(
    ("column", "effects", "expected"),
    [
        ("x", [0, 5, 0, 2], [("codes", True)]),
        ("diet", [0, 1, 2, 3], [("codes", False)]),
        ("dose", [0, 1, 2, 3], []),
    ],
)
def test_codes_of_groups_that_are_fitted_as_a_number(column, effects, expected):
    data = study()
    data[column] = data.id // 2 % 4 + 1
    data["y"] += np.array(effects)[data[column] - 1]
    result = fit(data, **KEYWORDS | {"fixed": f"time*arm + {column}"}, estimator="reml")
    assert [(check.name, check.plain) for check in result.checks] == expected
    for check in result.checks:
        assert fit(data, **result.options | check.remedy).checks == ()


@pytest.mark.parametrize("method", [RECOMMENDED, {"estimator": "reml"}], ids=["recommended", "reml"])
def test_one_tenfold_slip_raises_no_check(method):
    for seed in range(8):
        data = study(n=20, seed=seed)
        data.loc[11 * seed, "y"] *= 10
        assert fit(data, **KEYWORDS, **method).checks == ()


def test_a_log_that_would_not_help_is_not_offered():
    data = study()
    errors = np.random.default_rng(4).exponential(1.0, len(data))
    (check,) = fit(data.assign(y=1 + 30 * data.time + errors), **KEYWORDS, **RECOMMENDED).checks
    assert (check.name, check.remedy, check.plain, "Look at" in check.message) == ("skew", {}, False, True)
