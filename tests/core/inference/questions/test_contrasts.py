"""Contrasts, slopes, curves and the covariance matrix of β, and the level and kind of their intervals."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm

from structcov_core import StructcovError, example, fit
from structcov_core.export import methods_text

CASES = json.loads((Path(__file__).parents[3] / "reference/questions.json").read_text())
METHODS = [{"estimator": each} for each in ("s", "mm", "t", "huber", "ml")] + [
    {"estimator": "reml", "inference": "kenward-roger"},
    {"estimator": "mm", "inference": "sandwich", "screen": True},
    {"estimator": "s", "inference": "asymptotic"},
]


@pytest.mark.filterwarnings("ignore:.*lies outside")
@pytest.mark.parametrize(
    "case", [each for each in CASES if each.keys() & {"predict", "contrasts"}], ids=lambda case: case["file"]
)
def test_questions_agree_with_r(data, case):
    result = fit(data(case["file"].removesuffix(".csv")), case["formula"], estimator="reml")
    near = case["tolerance"]
    for kind in ("population", "random") if "predict" in case else ():
        found = result.predict(pd.DataFrame(case["predict"]["rows"]), random=kind == "random").estimate
        assert list(found) == pytest.approx(case["predict"][kind], rel=near)
    pairs = [(result.contrast(each["weights"]), each) for each in case.get("contrasts", [])]
    pairs += [(result.slopes(each["of"], each["by"]), each) for each in filter(None, [case.get("slopes")])]
    for found, expected in pairs:
        for column, within in (("estimate", near), ("se_adjusted", near), ("df", 0.02)):
            assert list(found[column]) == pytest.approx(list(np.ravel(expected[column])), rel=within)


def test_contrasts_and_slopes_are_those_of_emmeans(trial, growth, agrees):
    agrees(
        trial.contrast({"ARM": {"High": 0.5, "Low": 0.5, "Placebo": -1}, "AVISIT": {6: 0.5, 8: 0.5}}),
        "pooled",
    )
    agrees(
        trial.contrast({"AVISIT": {"Week 8": 1, "Week 2": -1}, "arm": {"High": 1, "Placebo": -1}}), "change"
    )
    agrees(trial.contrast({"ARM": {"High": 1, "Placebo": -1}}), "all_visits")
    agrees(trial.slopes("BASE", at={"AVISIT": [2, 4, 6, 8]}), "base_slopes")
    agrees(growth.slopes("day", "diet", {"day": 7}), "day_slopes")
    ends = growth.means("diet", {"day": [0, 21]}).changes
    assert list(growth.slopes("day", "diet").estimate) == pytest.approx(list(ends.estimate / 21))


def test_what_cannot_be_estimated_is_refused_by_name(data):
    study = data("zero-one").query("not (arm == 'drug' and visit == 'V4')")
    result = fit(study, "y ~ arm*visit + male + (1 | id)", estimator="reml")
    arms = {"arm": {"drug": 1, "ctl": -1}}
    for weights, cause in (
        (
            arms | {"visit": {"V4": 1}},
            r'cannot estimate the contrast of "arm" \(drug, ctl\) and "visit" \(V4\)',
        ),
        (arms | {"male": {1: 1, 0: -1}, "visit": {"V1": 1}}, "form fixes"),
        ({"arm": {"none": 1}}, 'no level "none"'),
        ({"visit": {"V9": 1}}, 'no occasion "V9"'),
        ({"y": {1: 1}}, '"y" is none of'),
        ({"arm": {"drug": "1"}}, "must be a number"),
        ({"arm": [1, -1]}, "by column and level"),
    ):
        with pytest.raises(StructcovError, match=cause) as refusal:
            result.contrast(weights)
        assert refusal.value.option == "weights"
    assert result.answer().question.occasions == ("V3",)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(map(str, method.values())))
def test_every_way_to_one_number_agrees(method):
    dental = example("dental")
    result = fit(dental, "distance ~ age*sex + (1 | subject)", **method)
    fixed, columns = result.fixed, ["estimate", "se_adjusted", "df", "lower", "upper"]
    assert np.diag(result.vcov) == pytest.approx(fixed.se_adjusted.to_numpy() ** 2)
    assert np.linalg.eigvalsh(result.vcov).min() > 0
    for table in (
        result.contrast({"sex": {"Male": 1, "Female": -1}, "age": {10: 1, 9: -1}}),
        result.answer({"slope": "age"}).table,
    ):
        assert list(table[columns].iloc[0]) == pytest.approx(list(fixed[columns].iloc[3]), rel=1e-6)
    assert list(result.slopes("age", "sex")[columns].iloc[0]) == pytest.approx(
        list(fixed[columns].iloc[1]), rel=1e-6
    )
    means = result.means("sex").means
    rows = means.rename(columns={"group": "sex", "time": "age"})[["sex", "age"]]
    for table in (result.predict(rows), result.curve(by="sex", points=4)):
        assert table[columns].to_numpy() == pytest.approx(means[columns].to_numpy())


def test_the_covariance_matrix_gives_a_classical_contrast_its_error(trial):
    terms = ["ARMHigh", "AVISITWeek 8:ARMHigh"]
    found = trial.contrast({"ARM": {"High": 1, "Placebo": -1}, "AVISIT": {8: 1}})
    assert trial.vcov.loc[terms, terms].to_numpy().sum() == pytest.approx(found.se_adjusted[0] ** 2)


def test_clusters_have_a_curve_along_their_covariate(data):
    result = fit(data("pups"), "weight ~ Treatment + sex + ns(Lsize, 2) + (1 | Litter)", estimator="reml")
    found = result.curve(by="Treatment", points=5)
    means = result.means("Treatment", {"Lsize": found.value[:5]}).means
    assert list(found.estimate) == pytest.approx(list(means.estimate))
    assert (found.attrs["of"], found.value[0], found.value[4]) == ("Lsize", 2, 18)


def test_an_offset_is_part_of_every_mean(data):
    study = data("three-arms")
    changed, raw = (
        fit(study, f"{start} ARM + AVISIT + (1 | USUBJID)", estimator="reml")
        for start in ("CHG ~", "AVAL ~ offset(BASE) +")
    )
    assert list(raw.means("ARM").means.estimate) == pytest.approx(
        list(changed.means("ARM").means.estimate + 24)
    )
    for rows in (None, study):
        own, of_change = (each.predict(rows, random=True).estimate for each in (raw, changed))
        assert list(own) == pytest.approx(list(of_change + study.BASE), rel=1e-5)


def test_the_confidence_is_that_of_every_interval_and_of_its_words():
    usual = fit(example("dental"), "distance ~ age*sex + (age | subject)", estimator="mm")
    lower = usual.refit(confidence=0.8)
    for ask in (
        lambda f: f.fixed,
        lambda f: f.components,
        lambda f: f.derived.query("quantity in ('share', 'scale')"),
        lambda f: f.means("sex").changes,
        lambda f: f.answer().table,
        lambda f: f.predict(new=True),
        lambda f: f.bootstrap(99),
    ):
        wide, narrow = ((table.upper - table.lower).to_numpy() for table in (ask(usual), ask(lower)))
        assert (narrow < wide).all()
    for text in map(repr, (lower, lower.means("sex"), lower.answer(), methods_text(lower))):
        assert "80% " in text
        assert "95% from" not in text
        assert "95% conf" not in text


def test_asymptotic_inference_has_no_correction():
    result = fit(
        example("dental"), "distance ~ age*sex + (1 | subject)", inference="asymptotic", confidence=0.9
    )
    for table in (result.fixed, result.components, result.derived):
        assert list(table.se_adjusted) == pytest.approx(list(table.se))
        assert list(table.upper) == pytest.approx(list(table.estimate + norm.ppf(0.95) * table.se))
    last = result.fixed.iloc[-1]
    assert [last.p, result.tests().p.iloc[-1]] == pytest.approx(
        [chi2.sf((last.estimate / last.se) ** 2, 1)] * 2, rel=1e-5
    )
    assert "no correction" in methods_text(result).paragraph
