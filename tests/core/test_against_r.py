"""Missed occasions, times of their own, tests and means, against R. See tests/reference/mixed.R."""

import json
from pathlib import Path

import numpy as np
import pytest

from structcov_core import example, fit

R = json.loads((Path(__file__).parents[1] / "reference/mixed.json").read_text())
DENTAL = {"subject": "subject", "time": "age", "response": "distance"}


def without_every_seventh(name):
    frame = example(name).frame
    return frame[(frame.index + 1) % 7 != 0]


def check(result, expected):
    assert result.converged
    assert result.minus_2_loglik == pytest.approx(expected["deviance"], abs=1e-4)
    assert list(result.fixed.estimate) == pytest.approx(expected["estimate"], rel=1e-3)
    assert list(result.fixed.se) == pytest.approx(expected["se"], rel=1e-3)


@pytest.mark.parametrize("structure", R["gaps"])
def test_missed_occasions_match_gls(structure):
    data = without_every_seventh("dental")
    check(fit(data, **DENTAL, fixed="age*sex", structure=structure, estimator="reml"), R["gaps"][structure])


@pytest.mark.parametrize("estimator", ["reml", "ml"])
def test_times_of_their_own_match_lmer(estimator):
    data = without_every_seventh("sleep")
    data["day"] += data.subject % 97 / 200
    model = {"subject": "subject", "time": "day", "response": "reaction", "fixed": "day"}
    result, expected = (
        fit(data, **model, structure="random-slope", estimator=estimator),
        R["own_times"][estimator],
    )
    check(result, expected)
    assert list(result.components.estimate) == pytest.approx(expected["components"], rel=1e-3)
    assert list(result.fixed.df) == pytest.approx(expected["df"], rel=1e-2)
    assert result.covariance is None
    intercept, covariance, slope, residual = result.components.estimate
    rows = result.measurements
    variance = intercept + 2 * covariance * rows.time + slope * rows.time**2 + residual
    assert list(rows.standardised) == pytest.approx(list(rows.residual / np.sqrt(variance)))


def test_random_effects_with_no_free_maximum_end_on_the_boundary_as_in_lmer():
    data = example("dental").frame
    number = data.subject.astype("category").cat.codes + 1
    data["distance"] += 3 * data.age.isin([10, 12]) * (-1.0) ** (number // 2)
    data = data[data.age != np.where(number % 2 == 0, 8, 14)]
    result = fit(data, **DENTAL, fixed="age", structure="random-slope", estimator="reml")
    check(result, R["boundary"])
    assert list(result.components.estimate) == pytest.approx(R["boundary"]["components"], rel=1e-2)
    assert "boundary" in result.warnings[0]


@pytest.fixture(scope="module")
def visits():
    return fit(
        example("dental"), **DENTAL, fixed="occasion*sex", structure="compound-symmetry", estimator="reml"
    )


def test_wald_tests_match_lmertest(visits):
    tests, expected = visits.tests(), R["tests"]
    assert list(tests.term) == ["occasion", "sex", "occasion:sex"]
    for ours, theirs in {
        "f": "F value",
        "df_numerator": "NumDF",
        "df_denominator": "DenDF",
        "p": "Pr(>F)",
    }.items():
        assert list(tests[ours]) == pytest.approx(expected[theirs], rel=1e-3, abs=1e-9)


def test_means_and_differences_match_emmeans(visits):
    found = visits.means("sex")
    means = found.means.sort_values(["time", "group"])
    for ours, theirs in {"estimate": "emmean", "se": "SE", "df": "df"}.items():
        assert list(means[ours]) == pytest.approx(R["means"][theirs], rel=1e-3)
    for ours, theirs in {"estimate": "estimate", "se": "SE", "p_holm": "p.value"}.items():
        assert list(found.differences[ours]) == pytest.approx(R["differences"][theirs], rel=1e-3)
    assert set(found.differences.contrast) == {"Male − Female"}
