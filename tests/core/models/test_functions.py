"""Splines and the other functions of a formula, against R's answers in tests/reference/functions.json."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit
from structcov_core.models import specify
from structcov_core.models.model import NewRows
from structcov_core.tables.table import as_table

ROOT = Path(__file__).parents[3]
R = json.loads((ROOT / "tests/reference/functions.json").read_text())


def holed():
    """The chicks with the holes that functions.R makes."""
    data = pd.read_csv(ROOT / "structcov_core/examples/chicks.csv")
    row = np.arange(1, len(data) + 1)
    return data.assign(
        dose=np.where(row % 23 == 5, np.nan, row * 37 % 101 / 10),
        weight=data.weight.mask((data.day > 14) & (data.chick % 3 == 0)),
    )


HOLED, SLEEP = holed(), pd.read_csv(ROOT / "structcov_core/examples/sleep.csv")


def quick(terms, data=HOLED, **keywords):
    return fit(data, formula=f"weight ~ {terms} + ind(1 | chick)", **{"estimator": "reml"} | keywords)


@pytest.mark.parametrize("case", R["columns"], ids=lambda case: case["terms"])
def test_columns_are_named_and_coded_as_in_r(case):
    model = quick(case["terms"])._study.model
    assert list(model.fixed.names) == case["names"]
    x, _ = model.matrices(HOLED.dropna(subset=["weight", *model.specification.covariates]))
    assert x.sum(axis=0) == pytest.approx(case["sums"], abs=1e-7)
    assert (x**2).sum(axis=0) == pytest.approx(case["squares"])
    if case["new"]:
        assert model.matrices(pd.DataFrame(R["new"]))[0] == pytest.approx(np.array(case["new"]), abs=1e-8)


@pytest.mark.parametrize("case", R["fits"], ids=lambda case: case["formula"])
def test_fits_and_joint_tests_are_those_of_lmertest_and_car(case):
    data = HOLED if case["file"] == "holed" else pd.read_csv(ROOT / case["file"])
    found = fit(data, formula=case["formula"], estimator="reml")
    assert list(found.fixed.term) == list(case["fixed"])
    assert list(found.fixed.estimate) == pytest.approx(list(case["fixed"].values()), rel=1e-4)
    assert list(found.fixed.se) == pytest.approx(case["se"], rel=1e-4)
    assert found.minus_2_loglik == pytest.approx(case["minus_2_loglik"], abs=1e-4)
    assert list(found.measurements.sort_values("row").fitted[:8]) == pytest.approx(case["fitted"], rel=1e-5)
    assert list(found.tests(3).df_denominator) == pytest.approx(case["denominator"], rel=0.01)
    for kind in (2, 3):
        tests = found.tests(kind)
        assert (list(tests.term), list(tests.df_numerator)) == (case["terms"], case["df"])
        assert list(tests.f) == pytest.approx(case[f"type_{kind}"], rel=1e-3)
        assert not tests.note.any()


@pytest.mark.parametrize(
    "terms", ["I(day - mean(day))", "I(scale(day)^2)", "ns(scale(day), 2)", "poly(day, 3)"]
)
def test_a_row_has_the_same_columns_alone_as_among_all(terms):
    model = pickle.loads(pickle.dumps(quick(terms)))._study.model
    assert model.matrices(HOLED.iloc[[7]])[0][0] == pytest.approx(model.matrices(HOLED)[0][7])


def test_rows_that_a_filter_removes_place_no_knots():
    wild = HOLED.assign(dose=HOLED.dose.mask(HOLED.diet == "D4", 1e6))
    filtered = quick("ns(dose, 3) + poly(day, 2)", wild, exclude={"diet": "D4"})
    expected = quick("ns(dose, 3) + poly(day, 2)", wild[wild.diet != "D4"])
    assert list(filtered.fixed.estimate) == pytest.approx(list(expected.fixed.estimate))


def test_a_curve_is_the_same_in_dates_labels_and_a_wide_table():
    data, expected = HOLED, list(quick("ns(day, 3)").fixed.estimate)
    dated = data.assign(day=pd.Timestamp("2020-03-01") + pd.to_timedelta(data.day, "D"))
    for other in (dated, data.assign(day=[f"Day {each}" for each in data.day])):
        assert list(quick("ns(day, 3)", other, time="day").fixed.estimate) == pytest.approx(expected)
    sleep, model = SLEEP, {"fixed": "ns(time, 3)", "structure": "ar1", "estimator": "reml"}
    wide = sleep.pivot(index="subject", columns="day", values="reaction").add_prefix("d")
    across = fit(wide, columns=list(wide), times=range(10), **model)
    down = fit(
        sleep.rename(columns={"day": "time"}), subject="subject", time="time", response="reaction", **model
    )
    assert list(across.fixed.estimate) == pytest.approx(list(down.fixed.estimate))


@pytest.mark.parametrize("method", [{"estimator": "reml"}, {"estimator": "mm"}, {"screen": True}])
def test_an_offset_is_taken_off_the_response_and_put_back(method):
    data = SLEEP.assign(known=lambda rows: 40 * np.sin(np.arange(len(rows))))
    data["reaction"] += data.known
    offset = fit(data, formula="reaction ~ day + offset(known) + (day | subject)", **method)
    less = fit(data, formula="I(reaction - known) ~ day + (day | subject)", **method)
    assert list(offset.fixed.estimate) == pytest.approx(list(less.fixed.estimate))
    known, moved = data.known.to_numpy()[offset.measurements.row - 1], ["response", "fitted", "expected"]
    assert offset.measurements[moved].to_numpy() == pytest.approx(
        less.measurements[moved].to_numpy() + known[:, None]
    )
    model = offset._study.model
    assert model.offset(NewRows(model, as_table(data))) == pytest.approx(data.known.to_numpy())
    assert less._study.model.offset(NewRows(model, as_table(data))) == 0


def test_an_offset_survives_the_keywords():
    keywords = {
        "subject": "chick",
        "time": "day",
        "response": "weight",
        "fixed": "diet + offset(log(dose + 1))",
    }
    first = specify(HOLED, keywords)
    assert first.fixed.offsets
    assert specify(HOLED, first.keywords()) == first


def test_patsys_reference_is_relevel():
    patsy, r = quick("C(diet, Treatment(reference='D3'))"), quick("relevel(diet, 'D3')")
    assert list(patsy.fixed.estimate) == list(r.fixed.estimate)


def test_a_column_comes_before_a_constant_of_its_name():
    named = quick("I(pi * day) + sqrt(T)", HOLED.assign(pi=HOLED.dose, T=HOLED.day))
    assert list(named.fixed.estimate) == pytest.approx(
        list(quick("I(dose * day) + sqrt(day)").fixed.estimate)
    )


def test_numbered_levels_are_disclosed():
    assert any('"D1" is 1, "D2" is 2' in each for each in quick("as.numeric(diet)").warnings)


def test_counted_occasions_give_the_means_of_their_numbers():
    named = SLEEP.assign(visit=["abcdefghij"[day] for day in SLEEP.day])
    counted = fit(named, formula="reaction ~ as.numeric(visit) + ar1(visit | subject)", estimator="reml")
    plain = fit(named, formula="reaction ~ day + ar1(day | subject)", estimator="reml")
    assert list(counted.means().means.estimate) == pytest.approx(list(plain.means().means.estimate))
    assert not any("0, 1, 2" in each for each in counted.warnings)


@pytest.mark.parametrize("terms", ["1", "I(visit)"])
def test_occasions_in_the_order_of_the_alphabet_are_kept_and_disclosed(terms):
    data = SLEEP.assign(visit=pd.Categorical([f"Day {day + 1}" for day in SLEEP.day]))
    found = fit(data, formula=f"reaction ~ {terms} + ar1(visit | subject)", estimator="reml")
    assert found.occasions[:3] == ("Day 1", "Day 10", "Day 2")
    assert any("taken in the order" in each for each in found.warnings)


def test_a_curve_with_more_columns_than_times_is_a_mean_for_each():
    data = HOLED[HOLED.day <= 4]
    curve, means = quick("ns(day, 8)", data), quick("factor(day)", data)
    assert list(curve.measurements.fitted) == pytest.approx(list(means.measurements.fitted))
    assert list(curve.tests().df_numerator) == [2]


def test_a_missing_test_says_why():
    tests = quick("day + ns(day, 3)").tests()
    assert (list(tests.df_numerator), list(tests.p.isna())) == ([0, 2], [True, False])
    assert ("nothing is left to test" in tests.note[0], tests.note[1]) == (True, "")


@pytest.mark.parametrize(
    ("terms", "labels"),
    [
        ("ns(day, 2)", ["Mean at day = 0", "Curve of day (part 1 of 2)", "Curve of day (part 2 of 2)"]),
        ("poly(day, 2)", ["Mean at the average over day", "Linear trend in day", "Quadratic trend in day"]),
        ("scale(day)", ["Mean at the mean of day", "Slope of scale(day)"]),
        ("I(day > 4)", ["Mean at not (day > 4)", "(day > 4) − not (day > 4)"]),
    ],
)
def test_labels(terms, labels):
    assert list(quick(terms).labels.values()) == labels


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("ns(day, 2.5)", "'df' must be a whole number from 1"),
        ("bs(day, df = 2)", "'df' must be a whole number from 3"),
        ("ns(day, knots = c(5, 30))", "between the boundary knots, 0 and 21"),
        ("ns(day, 3, Boundary.knots = 4)", "two different numbers"),
        ("ns(pmax(day, 20), 3)", "too many values are tied"),
        ("ns(log(day), 3)", 'not a finite number where "day" is 0'),
        ("poly(day, 12)", "below the number of distinct values, 12"),
        ("poly(day, 2, raw = 2)", "TRUE or FALSE"),
        ("scale(0 * day)", "nothing to divide by"),
        ("mean(day)", "the same in every row"),
        ("I(day + max(day, 0))", "pmax"),
        ("I(day > 99)", 'one level only, "FALSE"'),
        ("I(diet == 'D9')", 'no level "D9"'),
        ("relevel(diet, 'D9')", 'no level "D9"'),
        ("relevel(factor(day), ref = 21)", "a number counts the levels from 1 to 12"),
        ("factor(diet, levels = c('D2', 'D1'))", 'lack "D3" and "D4"'),
        ("day + offset(weight)", "is the response"),
    ],
)
def test_what_the_data_do_not_allow_is_refused(terms, message):
    with pytest.raises(StructcovError, match=message):
        quick(terms)
