"""Kenward–Roger, the sandwich and type III tests, against R (tests/reference/inference.R) and exact theory."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.cli import main
from structcov_core.estimation.method import ESTIMATORS
from structcov_core.export import Analysis
from structcov_core.inference.adjustments import sandwich, whitening

ROOT = Path(__file__).parents[3]
R = json.loads((ROOT / "tests/reference/inference.json").read_text())
CHICKS = {"subject": "chick", "time": "day", "response": "weight", "estimator": "reml"}
GROWTH = CHICKS | {"fixed": "day*diet", "structure": "random-slope"}


def check_tests(tests, expected, rel):
    for column, values in expected.items():
        assert list(tests[column]) == pytest.approx(values, rel=rel)


def last_means(result):
    return list(result.means("diet").means.query("time == 21").se_adjusted)


def test_kenward_roger_matches_pbkrtest():
    # pbkrtest takes the expected information and we the observed, as SAS does. Balanced data make them equal.
    result, expected = fit(example("chicks"), **GROWTH, inference="kenward-roger"), R["kenward_roger"]
    assert list(result.fixed.se_adjusted) == pytest.approx(expected["se"], rel=2e-4)
    assert last_means(result) == pytest.approx(expected["means"], rel=2e-4)
    check_tests(result.tests(type=3), expected["tests"], rel=0.02)
    dental = {"subject": "subject", "time": "age", "response": "distance", "fixed": "age*sex"}
    result = fit(example("dental"), **GROWTH | dental, inference="kenward-roger")
    check_tests(result.tests(type=3), R["kenward_roger_balanced"], rel=1e-3)


@pytest.mark.parametrize("n", [8, 9, 30])
def test_the_kenward_roger_test_is_hotellings_where_that_is_exact(n):
    data = two_arms(n, 4, np.random.default_rng(n))
    changes = np.diff(data.y.to_numpy().reshape(n, 4))
    first, second = changes[::2], changes[1::2]
    pooled = sum((len(arm) - 1) * np.cov(arm.T) for arm in (first, second)) / (n - 2)
    gap = first.mean(axis=0) - second.mean(axis=0)
    t2 = gap @ np.linalg.solve(pooled, gap) * len(first) * len(second) / n
    result = fit(data, **LONG | {"fixed": "occasion*arm"}, estimator="reml", inference="kenward-roger")
    test = result.tests().iloc[2]
    assert (test.f, test.df_denominator) == pytest.approx((t2 * (n - 4) / (3 * (n - 2)), n - 4), rel=1e-3)


def test_the_sandwich_matches_clubsandwich():
    result, expected = fit(example("chicks"), **GROWTH, inference="sandwich"), R["sandwich"]
    assert list(result.fixed.se_adjusted) == pytest.approx(expected["se"], rel=2e-3)
    assert list(result.fixed.df) == pytest.approx(expected["df"], rel=2e-3)
    assert last_means(result) == pytest.approx(expected["means"], rel=2e-3)
    test = result.tests().iloc[2]
    assert (test.f, test.df_denominator) == pytest.approx(
        (expected["f"], expected["df_denominator"]), rel=2e-3
    )


def test_for_two_samples_the_sandwich_is_welchs_standard_error():
    random = np.random.default_rng(0)
    first, second = random.normal(0, 1, 15), random.normal(0, 3, 5)
    data = pd.DataFrame({"y": [*first, *second], "arm": ["A"] * 15 + ["B"] * 5})
    row = fit(data, columns=["y"], fixed="arm", estimator="ml", inference="sandwich").fixed.iloc[1]
    assert row.estimate / row.se_adjusted == pytest.approx(stats.ttest_ind(second, first, equal_var=False)[0])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_on_large_data_of_the_model_the_sandwich_agrees_with_the_limit_theory(estimator):
    random = np.random.default_rng(1)
    data = two_arms(3000, 4, random, dropouts=0.3, own_times=estimator == "mm")
    if estimator == "t":
        data = two_arms(3000, 4, random, covariance=np.eye(4) + 1)
        mean = data.groupby(["arm", "time"]).y.transform("mean")
        data["y"] = mean + (data.y - mean) / np.sqrt(random.chisquare(5, 3000) / 5)[data.id - 1]
    fixed = fit(data, **LONG, structure="random-slope", estimator=estimator, inference="sandwich").fixed
    assert list(fixed.se_adjusted) == pytest.approx(list(fixed.se), rel=0.08)


def test_the_sandwich_is_blind_to_how_far_outliers_lie_and_to_units():
    data = two_arms(40, 4, np.random.default_rng(2))
    model = LONG | {"structure": "random-slope", "estimator": "mm", "inference": "sandwich"}
    near = fit(data.assign(y=data.y + (data.id <= 8) * 1e3), **model).fixed
    far = fit(data.assign(y=(data.y + (data.id <= 8) * 1e9) * 1e-6)[::-1], **model).fixed
    assert list(far.se_adjusted * 1e6) == pytest.approx(list(near.se_adjusted), rel=1e-4)
    assert list(far.df) == pytest.approx(list(near.df), rel=1e-4)


def test_the_sandwich_in_batches_and_with_few_pairs_is_much_the_same(monkeypatch):
    data = two_arms(200, 4, np.random.default_rng(3), dropouts=0.3)
    data["site"] = np.where(data.id <= 6, "small", "large")
    model = LONG | {
        "fixed": "time*arm + site",
        "structure": "ar1",
        "estimator": "mm",
        "inference": "sandwich",
    }
    whole = fit(data, **model).fixed
    monkeypatch.setattr(whitening, "_BATCH_ELEMENTS", 1000)
    monkeypatch.setattr(sandwich, "_KEPT_ELEMENTS", 0)
    monkeypatch.setattr(sandwich, "_MOST_PAIRED", 20)
    parts = fit(data, **model).fixed
    assert list(parts.se_adjusted) == pytest.approx(list(whole.se_adjusted))
    assert list(parts.df) == pytest.approx(list(whole.df), rel=0.03)


@pytest.mark.parametrize("estimator", ["huber", "mm"])
def test_for_large_clusters_the_engines_distances_give_the_sandwich_of_the_whitened_rows(estimator):
    random = np.random.default_rng(6)
    school = np.repeat(np.arange(14), random.integers(1, 60, 14))
    data = pd.DataFrame({"school": school, "x": random.normal(size=len(school)), "size": school % 3})
    data["y"] = random.normal(size=14)[school] + random.normal(size=len(school)) + 1e4 * (school == 3)
    uncertainty = fit(data, formula="y ~ x + size + (1 | school)", estimator=estimator)._uncertainty
    design, everyone = uncertainty.engine.design, np.arange(14)
    ((_, rows),) = whitening.whitened_rows(uncertainty, np.eye(3), everyone >= 0)
    batch = whitening.Whitened(design, uncertainty.geometry.theta[0], everyone)
    direct = batch.whiten(np.dstack([batch.x, design.residuals(uncertainty.beta)]))
    assert rows.mT @ rows == pytest.approx(direct.mT @ direct, rel=1e-6, abs=1e-6)


def test_a_main_effect_of_type_2_pays_for_its_regression_on_the_interaction():
    # Under an unstructured V the exact test is the analysis of covariance on the changes (Rao, 1965).
    data = two_arms(20, 4, np.random.default_rng(7))
    data["y"] -= data.time * 0.5 * (data.arm == "B")
    y = data.y.to_numpy().reshape(20, 4)
    full = np.column_stack([np.ones(20), np.diff(y), np.arange(20) % 2])
    residual, without = (np.linalg.lstsq(x, y[:, 0])[1][0] for x in (full, full[:, :-1]))
    result = fit(data, **LONG | {"fixed": "occasion*arm"}, estimator="reml", inference="kenward-roger")
    test = result.tests().iloc[1]
    assert test.df_denominator == pytest.approx(15, rel=1e-3)
    assert test.f == pytest.approx((without - residual) / (residual / 15), rel=0.2)


def test_the_sandwich_has_no_test_of_more_rows_than_there_are_subjects():
    data = two_arms(6, 9, np.random.default_rng(8))
    model = LONG | {"fixed": "occasion + arm", "structure": "ar1", "estimator": "reml"}
    tests = fit(data, **model, inference="sandwich").tests()
    assert list(tests.p.isna()) == [True, False]
    assert (tests.note[0][:16], tests.note[1]) == ("Too few subjects", "")


def test_a_level_of_one_subject_keeps_the_models_variance():
    data = two_arms(40, 4, np.random.default_rng(4))
    data["site"] = np.where(data.id == 1, "lone", "large")
    model = LONG | {"fixed": "time + site", "structure": "random-slope", "estimator": "reml"}
    row = fit(data, **model, inference="sandwich").fixed.iloc[2]
    assert row.se_adjusted == pytest.approx(row.se, rel=0.05)
    assert row.df <= 39


@pytest.mark.parametrize(
    ("estimator", "inference"), [("s", "model"), ("reml", "kenward-roger"), ("mm", "sandwich")]
)
def test_a_reader_can_redo_each_interval_and_test(estimator, inference):
    data = two_arms(30, 4, np.random.default_rng(5), dropouts=0.3)
    result = fit(data, **LONG, structure="random-slope", estimator=estimator, inference=inference)
    means = result.means("arm")
    for table in (result.fixed, means.means, means.differences):
        margin = stats.t.ppf(0.975, table.df) * table.se_adjusted
        assert list(table.upper) == pytest.approx(list(table.estimate + margin))
    assert result.tests().p[2] == pytest.approx(result.fixed.p[3], rel=1e-4)


@pytest.mark.parametrize("inference", ["model", "sandwich"])
@pytest.mark.parametrize("kind", [2, 3])
def test_a_robust_test_does_not_depend_on_the_reference_levels(kind, inference):
    model = GROWTH | {"estimator": "mm", "inference": inference}
    first, second = (fit(example("chicks"), **model, reference={"diet": d}).tests(kind) for d in ("D1", "D3"))
    pd.testing.assert_frame_equal(first, second, rtol=1e-4)


@pytest.mark.parametrize("case", R["type_3"])
def test_type_3_matches_lmertest(case):
    data, model = example("chicks").frame, GROWTH
    if case != "covariate":
        data = data[data.day.isin([2, 8, 14, 21])]
        model = CHICKS | {"fixed": "occasion*diet", "structure": "compound-symmetry"}
    if case == "empty_cell":
        data = data[(data.diet != "D2") | (data.day != 8)]
    reference = {"diet": "D3" if case == "other_reference" else "D1"}
    check_tests(fit(data, **model, reference=reference).tests(type=3), R["type_3"][case], rel=2e-3)


def test_type_3_is_the_same_without_an_intercept():
    with_it, without = (
        fit(example("chicks"), **GROWTH | {"fixed": fixed}).tests(3).f
        for fixed in ("diet*day", "0 + diet*day")
    )
    assert list(without) == pytest.approx(list(with_it), rel=1e-5)


def test_the_choice_is_kept_by_options_settings_refits_and_the_command(capsys):
    result = fit(example("chicks"), **GROWTH, inference="kenward-roger")
    assert "Kenward–Roger" in str(result)
    saved = Analysis.from_json(Analysis(fit=result.options).to_json()).fit
    pd.testing.assert_frame_equal(fit(example("chicks"), **saved).fixed, result.fixed)
    assert result.refit(estimator="huber").options["inference"] == "model"
    flags = [word for name, value in GROWTH.items() for word in (f"--{name}", value)]
    file = str(ROOT / "structcov_core/examples/chicks.csv")
    assert main(["fit", file, *flags, "--inference", "kenward-roger", "--test-type", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tests"] == result.tests(3).to_dict("records")


def test_what_does_not_apply_is_refused():
    data = example("chicks")
    with pytest.raises(StructcovError, match="for REML") as refusal:
        fit(data, **GROWTH | {"estimator": "ml"}, inference="kenward-roger")
    assert refusal.value.option == "inference"
    with pytest.raises(StructcovError, match='no inference "robust"'):
        fit(data, **GROWTH, inference="robust")
    with pytest.raises(StructcovError, match="Choose 2 or 3"):
        fit(data, **GROWTH).tests(type=1)


@pytest.mark.parametrize("estimator", ["reml", "mm"])
def test_a_group_whose_values_tie_gets_no_interval_of_no_width(estimator):
    data = two_arms(60, 3, np.random.default_rng(0), covariance=1 + np.eye(3))
    data.loc[data.id <= 12, "arm"] = "C"
    data.loc[(data.arm == "C") & (data.time == 0), "y"] = 10.0
    result = fit(
        data, formula="y ~ arm*factor(time) + us(time | id)", estimator=estimator, inference="sandwich"
    )
    tied = result.means("arm").means.query("group == 'C'").iloc[0]
    assert tied.se_adjusted == pytest.approx(tied.se, rel=0.2)


def test_the_sandwich_of_long_balanced_series_is_the_variance_of_the_subjects_own_lines():
    """With one design for all, β is the mean of the subjects' least-squares lines, and CR2 is their s²/n."""
    data = example("sleep").frame
    result = fit(data, formula="reaction ~ day + (day | subject)", estimator="reml", inference="sandwich")
    lines = np.array([np.polyfit(own.day, own.reaction, 1)[::-1] for _, own in data.groupby("subject")])
    assert list(result.fixed.se_adjusted) == pytest.approx(lines.std(axis=0, ddof=1) / np.sqrt(len(lines)))
