"""Real studies under a straight line on the recorded scale, which is wrong for each of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.real_screen import with_slips
from benchmarks.studies import LONG, two_arms
from structcov_core import examples, fit

TEXTBOOK = Path(__file__).parents[3] / "inputs/textbook"
LINES = {
    "theophylline": "conc ~ Time + (1 | Subject)",
    "exercise": "exercise ~ age*group + (age | subject)",
    "chicks": "weight ~ day*diet + (day | chick)",
    "bilirubin": "bili ~ day*trt + (day | id)",
}


def study(name):
    return pd.read_csv((Path(examples.__file__).parent if name == "chicks" else TEXTBOOK) / f"{name}.csv")


def screened(data, formula):
    result = fit(data, formula, estimator="reml", screen=True)
    assert not [warning for warning in result.warnings if "screen" in warning]
    return np.isin(np.arange(len(data)), result.set_aside.row - 1)


@pytest.mark.parametrize("name", LINES)
def test_a_wrong_shape_or_scale_costs_few_true_values(name):
    assert screened(study(name), LINES[name]).mean() <= 0.04


def test_a_wrong_scale_is_seen_under_a_close_curve_too():
    assert screened(study("chicks"), "weight ~ ns(day, df = 5)*diet + (day | chick)").mean() <= 0.04


@pytest.mark.parametrize(
    ("name", "found"), [("theophylline", 1), ("exercise", 0.5), ("chicks", 1), ("bilirubin", 0.7)]
)
def test_tenfold_slips_are_found_all_the_same(name, found):
    data, slipped = with_slips(study(name), LINES[name].split()[0], np.random.default_rng(1))
    assert screened(data, LINES[name])[slipped].mean() >= found


@pytest.mark.parametrize("seed", range(3))
def test_forty_patients_keep_their_high_bilirubin(seed):
    data = study("bilirubin")
    patients = np.random.default_rng(seed).choice(data.id.unique(), 40, replace=False)
    assert screened(data[data.id.isin(patients)], LINES["bilirubin"]).mean() <= 0.05


def test_a_code_for_a_missing_value_does_not_rule_out_the_log():
    data = study("bilirubin")
    data.loc[[5, 500], "bili"] = -99
    aside = screened(data, LINES["bilirubin"])
    assert aside[[5, 500]].all()
    assert aside.mean() <= 0.04


def test_a_slip_that_hides_beside_a_steep_curve_is_found():
    data = two_arms(30, 6, np.random.default_rng(1), covariance=2 + np.eye(6))
    data["y"] += 100 * (data.time % 2)
    data.loc[8, "y"] += 30
    result = fit(data, **LONG, structure="compound-symmetry", estimator="reml", screen=True)
    assert result.set_aside.row.tolist() == [9]
