"""The screen finds what was planted, and nothing else. The yardstick is the fit of the truly clean rows."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.cli import main
from structcov_core.estimation import RECOMMENDED
from structcov_core.export import Analysis

SYMMETRIC = {**LONG, "structure": "compound-symmetry", "estimator": "reml"}
DENTAL = {"subject": "subject", "time": "age", "response": "distance", "fixed": "age*sex"}


def study(n=60, k=5, seed=1, **shape):
    return two_arms(n, k, np.random.default_rng(seed), covariance=2 + np.eye(k), **shape)


def screened(data, **options):
    return fit(data, **SYMMETRIC | options, screen=True)


def places(result):
    return set(zip(result.set_aside.id, result.set_aside.occasion, strict=True))


def places_of(rows):
    return {(str(row.id), f"{row.time:g}") for row in rows.itertuples()}


def dirty():
    data = study()
    data.loc[[7, 133], "y"] += [400, -9]
    data.loc[data.id == 40, "y"] += 14
    return data


@pytest.mark.parametrize("structure", ["compound-symmetry", "random-slope", "unstructured", "toeplitz"])
def test_typos_and_a_wild_subject_are_named_and_nothing_else(structure):
    data = dirty()
    found = screened(data, structure=structure).set_aside
    assert list(found)[:6] == ["id", "occasion", "response", "expected", "p", "reason"]
    assert found.reason.tolist() == ["wild measurement"] * 2 + ["wild subject"] * 5
    assert found.response.tolist() == [*data.y[[7, 133]], *data.y[data.id == 40]]
    assert found.expected[:2].to_numpy() == pytest.approx(study().y[[7, 133]], abs=3.5)
    assert (found.p < 1e-4).all()


@pytest.mark.parametrize("estimator", ["reml", "mm"])
def test_all_results_are_those_of_the_rows_that_were_kept(estimator):
    data = dirty()
    result = screened(data, estimator=estimator)
    kept = fit(data[data.id != 40].drop([7, 133]), **SYMMETRIC | {"estimator": estimator})
    asked = [
        lambda f: f.fixed,
        lambda f: f.components,
        lambda f: f.tests(),
        lambda f: f.means("arm").differences,
    ]
    for ask in asked + [lambda f: f.bootstrap(99)] * (estimator == "mm"):
        pd.testing.assert_frame_equal(ask(result), ask(kept), rtol=1e-5)
    subjects = result.subjects.set_index("id")
    assert (result.n_subjects, result.n_observations, len(result.measurements)) == (60, 300, 300)
    assert subjects.index[subjects.set_aside].tolist() == ["40"]
    assert (subjects.weight["40"], subjects.outlier["40"], subjects.occasions["2"]) == (0, True, 4)
    assert result.measurements.set_aside.sum() == 7


def test_monitoring_and_comparison_leave_out_what_was_set_aside():
    data = dirty().query("id > 30")
    result, kept = screened(data), fit(data[data.id != 40], **SYMMETRIC)
    path = result.monitor()
    assert np.isnan(path.distances).all(axis=0).tolist() == result.subjects.set_aside.tolist()
    assert path.components[0] == pytest.approx(kept.refit(estimator="s").components.estimate, rel=1e-5)
    ranked = result.compare().table.set_index("structure")
    assert ranked.aic["compound-symmetry"] == pytest.approx(kept.minus_2_loglik + 2 * 6)


@pytest.mark.parametrize("screen", [False, True])
def test_expected_values_are_the_conditional_normal_law(screen):
    result = fit(dirty(), **SYMMETRIC, screen=screen)
    own, v = result.measurements.query("id == '2'"), result.covariance
    for j in range(5):
        given = ~own.set_aside.to_numpy() & (np.arange(5) != j)
        slopes = np.linalg.solve(v[np.ix_(given, given)], v[given, j])
        assert own.expected.iloc[j] == pytest.approx(own.fitted.iloc[j] + slopes @ own.residual[given])
        assert own.expected_sd.iloc[j] ** 2 == pytest.approx(v[j, j] - slopes @ v[given, j])


def test_the_dental_study_loses_its_two_known_outliers():
    """Pinheiro, Liu and Wu (2001) single out the boys M09 and M13."""
    result = fit(example("dental"), **DENTAL, structure="random-slope", **RECOMMENDED)
    assert places(result) == {("M09", "12"), ("M13", "8")}


def test_clean_studies_seldom_lose_anything():
    assert sum(len(screened(study(100, seed=seed)).set_aside) > 0 for seed in range(20)) <= 3


def test_many_wild_measurements_do_not_cost_the_good_ones_their_tails():
    """By the false discovery rate alone, the residual variance is 2% too small: two standard errors here."""
    ratios = []
    for seed in range(3):
        data = study(2000, 9, seed)
        wild = np.random.default_rng(seed + 10).random(len(data)) < 0.12
        data["y"] += 6 * wild
        fits = screened(data), fit(data[~wild], **SYMMETRIC)
        ratios.append(np.divide(*(each.components.estimate.iloc[-1] for each in fits)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("wild", [np.full(5, 10.0), 5 * (-1.0) ** np.arange(5)], ids=["shifted", "zigzag"])
def test_a_quarter_of_the_subjects_in_one_cluster_is_not_absorbed(wild):
    data = study(120)
    bad = data.id <= 30
    data.loc[bad, "y"] += np.tile(wild, 30)
    result, clean = (
        screened(data, structure="unstructured"),
        fit(data[~bad], **SYMMETRIC | {"structure": "unstructured"}),
    )
    assert len(places_of(data[bad]) & places(result)) > 0.9 * bad.sum()
    assert (result.subjects.set_aside & (result.subjects.id.astype(int) > 30)).sum() <= 2
    assert result.covariance == pytest.approx(clean.covariance, rel=0.25)
    assert "the results describe the rest" in result.warnings[0]


@pytest.mark.parametrize("seed", [3, 5, 13])  # in these, the first V has absorbed them
def test_many_outliers_at_one_occasion_do_not_mask_each_other(seed):
    data, random = study(160, 8, seed), np.random.default_rng(seed)
    bad = random.random(len(data)) < np.where(data.time == 3, 0.2, 0.1)
    data.loc[bad, "y"] += 6
    unstructured = SYMMETRIC | {"structure": "unstructured"}
    result, clean = screened(data, **unstructured), fit(data[~bad], **unstructured)
    assert result.covariance.diagonal() == pytest.approx(clean.covariance.diagonal(), rel=0.15)


def test_a_tenth_of_the_measurements_does_not_swell_the_variance():
    data = study(150, 10)
    bad = np.random.default_rng(2).random(len(data)) < 0.1
    data.loc[bad, "y"] += 6
    result, clean = screened(data), fit(data[~bad], **SYMMETRIC)
    assert len(places_of(data[bad]) & places(result)) > 0.95 * bad.sum()
    assert result.components.estimate.to_numpy() == pytest.approx(clean.components.estimate, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_it_ignores_the_order_of_rows_and_is_equivariant(seed):
    data = study(seed=seed, dropouts=0.3)
    data.loc[data.sample(12, random_state=seed).index, "y"] += 8
    first = screened(data).set_aside
    assert len(first) >= 9
    pd.testing.assert_frame_equal(
        screened(data.sample(frac=1, random_state=1)).set_aside.iloc[:, :6], first.iloc[:, :6]
    )
    moved = screened(data.assign(y=-1e6 * (data.y + 300 - 20 * data.time * (data.arm == "B")))).set_aside
    assert moved[["id", "occasion", "reason"]].equals(first[["id", "occasion", "reason"]])
    assert moved.p.to_numpy() == pytest.approx(first.p, rel=1e-3)
    assert screened(data, seed=7).set_aside.id.equals(first.id)


@pytest.mark.parametrize(("slope", "typos"), [(0.3, [450]), (0.02, [4500]), (0.3, [999] * 6), (0.3, [1e9])])
def test_a_wild_covariate_does_not_decide_its_coefficient(slope, typos):
    data, ages = study(), np.random.default_rng(3).normal(45, 8, 60)
    data["y"] += slope * ages[data.id - 1]
    ages[: len(typos)] = typos
    data["age"], model = ages[data.id - 1], {"fixed": "time*arm + age"}
    result, clean = screened(data, **model), fit(data[data.id > len(typos)], **SYMMETRIC | model)
    assert result.fixed.estimate.to_numpy() == pytest.approx(clean.fixed.estimate)
    assert set(result.set_aside.reason) == {"wild covariate" if len(typos) == 1 else "wild subject"}


def test_the_highest_dose_is_no_wild_covariate():
    data = study(25)
    data["dose"] = np.array([0, 1, 10, 100, 1000])[data.id % 5]
    assert screened(data.assign(y=data.y + 0.01 * data.dose), fixed="time*arm + dose").set_aside.empty


@pytest.mark.parametrize("step", [1, 3, 6])
def test_among_rounded_values_only_the_typo_is_wild(step):
    data = study(100)
    data["y"] = step * np.round((data.y - data.time * (1 + 0.5 * (data.arm == "B"))) / step)
    data.loc[11, "y"] = 100
    assert screened(data).set_aside.response.tolist() == [100]


def test_subjects_who_change_their_answer_are_not_wild():
    random, data = np.random.default_rng(4), study(100)
    data["y"] = 1.0 * random.integers(1, 6, 101)[data.id] + random.choice(
        [-1, 0, 1], 500, p=[0.04, 0.92, 0.04]
    )
    result = screened(data)
    assert result.set_aside.empty
    assert not result.warnings


@pytest.mark.parametrize("members", [1, 2, 4])
def test_a_small_level_that_is_truly_different_keeps_its_effect(members):
    data = study()
    data["site"] = np.where(data.id <= members, "small", "large")
    data["y"] += 30 * (data.site == "small")
    data.loc[2, "y"] += 200
    result = screened(data, fixed="time*arm + site")
    assert places(result) == {("1", "2")}
    assert result.fixed.set_index("term").estimate["sitesmall"] == pytest.approx(30, abs=3)


def test_a_level_that_the_model_cannot_follow_is_kept_and_reported():
    data = study()
    data["site"] = np.where(data.id <= 4, "small", "large")
    data["y"] += 12 * data.time * (data.site == "small")
    result = screened(data, fixed="time*arm + site")
    assert result.set_aside.empty
    assert 'kept measurements of "1", "2", "3" and "4"' in result.warnings[0]
    assert any(check.name == "gathering" and '"small"' in check.message for check in result.checks)


def test_subjects_with_one_or_two_measurements():
    data = study().query("id > 20 or time < 1 + id % 2").copy()
    data.loc[data.query("id == 3 and time == 1 or id == 4").index, "y"] *= 10
    assert places(screened(data)) == {("3", "1"), ("4", "0")}


def test_the_keyword_the_flag_and_saved_settings_agree(tmp_path, capsys):
    dirty().to_csv(file := tmp_path / "study.csv", index=False)
    flags = [word for name, value in SYMMETRIC.items() for word in (f"--{name}", value)]
    assert main(["fit", str(file), *flags, "--screen", "--json"]) == 0
    printed, result = json.loads(capsys.readouterr().out), screened(dirty())
    assert [row["id"] for row in printed["set_aside"]] == result.set_aside.id.tolist()
    saved = Analysis.from_json(Analysis(fit=result.options).to_json())
    assert places(fit(dirty(), **saved.fit)) == places(result) == places(result.refit(estimator="s"))
    assert result.refit(screen=False).to_dict()["set_aside"] == []
    assert "the screen set aside 7" in str(result)
    assert str(result).count("wild subject") == 1


def test_the_switch_takes_only_true_or_false():
    with pytest.raises(StructcovError, match="or off") as refusal:
        fit(study(), **SYMMETRIC, screen="no")
    assert refusal.value.option == "screen"


def test_values_above_a_heap_of_zeros_are_mostly_kept():
    data = study(100)
    data["y"] = np.maximum(data.y - data.groupby(["arm", "time"]).y.transform("mean") - 1, 0)
    assert len(screened(data).set_aside) < 0.15 * (data.y > 0).sum()


def test_wild_subjects_elsewhere_do_not_make_a_typo_cost_its_subject():
    data = study(150)
    data["y"] += 15 * (-1.0) ** data.time * (data.id <= 25) + 50 * ((data.id > 135) & (data.time == 1))
    found = screened(data).set_aside
    assert (found.id.astype(int) > 135).sum() == 15
