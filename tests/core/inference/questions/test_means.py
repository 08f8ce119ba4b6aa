"""Families of differences, and columns that must not be held at their medians."""

import numpy as np
import pytest
from scipy.stats import studentized_range

from structcov_core import StructcovError, fit
from structcov_core.inference import Question
from structcov_core.phrases import readable


def reml(data, formula, **options):
    return fit(data, formula, estimator="reml", **options)


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("dunnett", {"adjust": "dunnett"}),
        ("dunnett_table", {"adjust": "dunnett", "family": "table"}),
        ("tukey", {"adjust": "tukey"}),
        ("holm", {"pairs": "reference", "family": "occasion"}),
        ("none", {"pairs": "reference", "adjust": "none"}),
    ],
)
def test_families_and_adjustments_are_those_of_emmeans(trial, agrees, name, chosen):
    agrees(trial.means("ARM", **chosen).differences, name)


def test_the_family_can_be_one_visit_and_the_default_stays_the_table(trial, agrees):
    agrees(trial.means("ARM", {"AVISIT": "Week 8"}, pairs="reference").differences, "holm", slice(6, 8))
    whole = trial.means("ARM").differences
    assert len(whole) == 12
    assert list(whole.p_adjusted) == list(whole.p_holm)
    assert whole.p_holm.min() == pytest.approx(12 * whole.p.min())
    with pytest.raises(StructcovError, match="all pairs"):
        trial.means("ARM", pairs="reference", adjust="tukey")


def test_the_largest_t_of_all_balanced_pairs_has_the_law_of_the_range(data):
    found = reml(data("oats"), "yield ~ factor(nitro) + (1 | Block/Variety)").means(
        "nitro", pairs="all", adjust="dunnett"
    )
    rows = found.differences.query("p > 1e-7")
    exact = studentized_range.sf(np.sqrt(2) * (rows.estimate / rows.se_adjusted).abs(), 4, rows.df)
    assert rows.p_adjusted.to_numpy() == pytest.approx(exact, rel=0.01)
    assert exact.min() < 1e-3


def test_a_covariate_takes_several_values(trial, agrees):
    means = trial.means("ARM", at={"BASE": [20, 30]}).means
    agrees(means.set_index("group").loc[["Placebo", "High", "Low"]], "two_bases")
    assert list(means.BASE[:8]) == [20] * 4 + [30] * 4
    assert '"BASE" = 99 lies outside' in trial.means("ARM", at={"BASE": 99}).note


@pytest.mark.parametrize(
    ("file", "column", "written"),
    [
        ("knot-column", "post", "pmax(t - 2, 0)"),
        ("knot-column", "t2", "I(t^2)"),
        ("product-column", "txt", "t:arm"),
    ],
)
@pytest.mark.parametrize("jitter", [0, 0.2], ids=["common times", "times of their own"])
def test_a_column_that_follows_gives_what_its_formula_gives(data, file, column, written, jitter):
    study = data(file)
    t = study.t + jitter * np.random.default_rng(0).random(len(study))
    study = study.assign(t=t, post=np.maximum(t - 2, 0), t2=t**2, txt=t * (study.arm == "drug"))
    own, computed = (reml(study, f"y ~ arm + t + {term} + (t | id)") for term in (column, written))
    for by, at in (("arm", None), ("arm", {"t": [0.5, 2.5]}), (None, "mean")):
        expected = computed.means(by, at).means.estimate
        assert list(own.means(by, at).means.estimate) == pytest.approx(list(expected), rel=1e-4)
    assert list(own.slopes("t", "arm").estimate) == pytest.approx(
        list(computed.slopes("t", "arm").estimate), rel=1e-3
    )
    assert f'"{column}" as it follows' in own.means("arm").note


def test_columns_that_follow_agree_with_lme4(data):
    knot = reml(data("knot-column"), "y ~ arm*t + post + (t | id)")
    assert knot.means("arm", {"t": 3.5}).means.estimate[0] == pytest.approx(30.55, abs=0.005)
    with pytest.raises(StructcovError, match=r'"post" follows from "t".*pmax'):
        knot.means("arm", {"t": 6})
    product = reml(data("product-column"), "y ~ arm + t + txt + (t | id)")
    assert product.means("arm").differences.estimate.iloc[-1] == pytest.approx(6.88, abs=0.005)


def test_a_crossover_keeps_its_treatment_apart_from_its_sequence(data):
    study = data("product-column").query("t < 2").assign(late=lambda d: 1 * (d.arm == "drug"))
    result = reml(study.assign(on=1 * (study.late == study.t)), "y ~ on + late + t + (1 | id)")
    assert list(result.means("on").differences.estimate) == pytest.approx([result.fixed.estimate[1]] * 2)


@pytest.mark.parametrize("covariance", ["sp_exp(day | id)", "(day | id)"])
def test_visits_on_days_of_their_own_are_the_occasions(data, covariance):
    result = reml(data("visit-and-day"), f"y ~ arm*visit + {covariance}")
    found, beta = result.means("arm").differences, result.fixed.set_index("term").estimate
    assert list(found.occasion) == ["V1", "V2", "V3", "V4"]
    assert found.estimate[3] == pytest.approx(beta["armdrug"] + beta["armdrug:visitV4"])
    assert "sp_exp" not in covariance or found.estimate[3] == pytest.approx(3.196, abs=5e-4)  # mmrm 0.3.18


def test_an_arm_is_averaged_over_its_own_drugs(data, agrees):
    result = reml(data("nested-fixed"), "y ~ arm + drug + visit + (1 | id)")
    agrees(result.means("arm").means, "nested")
    assert result.means("drug").means.group.nunique() == 5
    assert result.means().means.estimate[0] == pytest.approx(result.means("arm").means.estimate[::4].mean())


def test_a_column_of_zeros_and_ones_forms_groups(data, agrees):
    result = reml(data("zero-one"), "y ~ arm*visit + male + (1 | id)")
    agrees(result.means("arm", at="mean").means, "zero_one")
    assert result.compared == ("arm", "male")
    found = result.means("male").differences.iloc[0]
    assert (found.contrast, found.estimate) == (
        "1 − 0",
        pytest.approx(result.fixed.set_index("term").estimate["male"]),
    )


def test_times_of_their_own_are_round(data):
    study = data("theophylline")
    result = reml(study.assign(Time=study.Time / 2.2), "conc ~ ns(Time, 3) + (1 | Subject)")
    assert list(result.means().means.occasion) == ["0", "3", "6", "8", "11"]
    assert result.answer(Question(occasions=[11.0992470910335])).words.where == "at Time 11.099"
    assert [readable(each) for each in ("0.08333333333", "2.5", "1.2.3456789")] == [
        "0.0833",
        "2.5",
        "1.2.3456789",
    ]


def test_a_rounding_error_is_zero(data):
    study = data("zero-one")
    study = study[study.groupby("id").y.transform("size") == 4]
    study = study.assign(
        y=study.y - study.groupby(["arm", "visit"]).y.transform("mean") * (study.visit == "V1") + 0.1
    )
    assert reml(study, "y ~ arm*visit + (1 | id)").means("arm").differences.estimate[0] == 0


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ('arm + t + I((arm == "drug")*t)', "arm*t"),
        ('I(arm == "drug")*t', "arm*t"),
        ('t + I((arm == "drug")*t)', "t + t:arm"),
    ],
)
def test_labels_that_a_formula_computes_with_stay_groups(data, written, plain):
    own, expected = (reml(data("product-column"), f"y ~ {each} + (1 | id)") for each in (written, plain))
    assert (own.compared, own.answer().choices.numeric) == (("arm",), ("t",))
    assert own.answer().sentence == expected.answer().sentence
    assert list(own.means().means.estimate) == pytest.approx(list(expected.means().means.estimate))
