"""Wrong values are named as the data hold them, whichever fit was asked for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit, guess_options
from structcov_core.estimation import RECOMMENDED
from structcov_core.export import wrong_values

MODEL = {"columns": ["pre", "post", "late"], "structure": "compound-symmetry"}


@pytest.fixture
def clean():
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        45 + 4 * rng.normal(size=(60, 1)) + rng.normal(size=(60, 3)), columns=MODEL["columns"]
    )


@pytest.mark.parametrize(
    "options",
    [{"estimator": "s"}, {"estimator": "reml"}, {"screen": True}, {"screen": True, "transform": "log"}],
)
def test_a_typo_is_named_with_about_its_true_value(clean, options):
    true = clean.loc[16, "post"]
    clean.loc[16, "post"] = 450
    (found,) = wrong_values(fit(clean, **MODEL, **options)).to_dict("records")
    assert (found["id"], found["occasion"], found["row"], found["whole"]) == ("17", "post", 17, False)
    assert found["response"] == pytest.approx(450)
    assert found["expected"] == pytest.approx(true, abs=3)


def test_a_subject_that_is_wrong_throughout_is_named_once(clean):
    clean.loc[4] += 60
    assert wrong_values(fit(clean, **MODEL))[["id", "whole"]].to_numpy().tolist() == [["5", True]]


def test_clean_data_have_none(clean):
    assert wrong_values(fit(clean, **MODEL)).empty


@pytest.mark.parametrize("options", [{"estimator": "reml"}, {"screen": True, "transform": "log"}])
@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda value: 10 * value, "factor of ten", "a tenth of it"),
        (lambda value: value / 10, "factor of ten", "10 times it"),
        (lambda value: 1000 * value, "unit", "a thousandth"),
        (lambda value: 999, "missing-value code", "999"),
        (lambda value: value + 20, "extreme", "high"),
        (lambda value: 2.2046 * value, "extreme", "high"),
    ],
)
def test_a_slip_is_told_from_an_extreme_value(clean, options, change, kind, words):
    clean.loc[16, "post"] = change(clean.loc[16, "post"])
    (found,) = wrong_values(fit(clean, **MODEL, **options)).to_dict("records")
    assert (found["kind"], words in found["hint"]) == (kind, True)


def test_a_weight_in_pounds(clean):
    clean = clean.set_axis(["weight_0", "weight_4", "weight_8"], axis=1)
    clean.loc[4] *= 2.2046
    (found,) = wrong_values(fit(clean, **MODEL | {"columns": list(clean)})).to_dict("records")
    assert (found["whole"], found["kind"], "in pounds" in found["hint"]) == (True, "unit", True)


def test_a_wild_covariate_is_named_in_place_of_a_correct_measurement():
    """A made-up trial, in which one baseline of 148.2 is typed as 1482."""
    data = pd.read_csv(Path(__file__).with_name("baseline-typo.csv"))
    found = wrong_values(fit(data, **guess_options(data), **RECOMMENDED))
    (row,) = found.query("id == 'P018'").to_dict("records")
    assert (row["kind"], row["whole"]) == ("covariate", True)
    assert row["hint"].startswith('"baseline" is 1482, where')


def test_the_long_tail_of_a_skewed_response_has_no_slips(clean):
    skewed = np.exp((clean - 45) / 4 + np.random.default_rng(2).normal(0, 0.5, clean.shape))
    found = wrong_values(fit(skewed, **MODEL, estimator="reml"))
    assert set(found["kind"]) <= {"extreme"}
