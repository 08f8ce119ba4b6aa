import json

import numpy as np
import pytest
from scipy import stats

from structcov_core import StructcovError, plan, tradeoff
from structcov_core.cli import main
from structcov_core.estimation import RECOMMENDED
from structcov_core.planning import protocol_text, script
from structcov_core.planning.simulation import Drawn

TIMES = np.array([0.0, 1, 3, 6])
EQUAL = 0.5 + 0.5 * np.eye(4)
FADING = np.outer([1, 2, 2, 3], [1, 2, 2, 3]) * 0.7 ** np.abs(np.subtract.outer(TIMES, TIMES))
SLOPES = EQUAL + 0.1 * np.outer(TIMES, TIMES)
SLOPE = np.linalg.pinv(np.vander(TIMES, 2))[0]
# Each target with a covariance, and the summary of a subject that a t test would compare.
SUMMARIES = [
    ("last", FADING, [0, 0, 0, 1]),
    ("change", FADING, [-1, 0, 0, 1]),
    ("slope", FADING, SLOPE),
    ("slope", SLOPES, SLOPE),
    ("clusters", EQUAL, [0.25] * 4),
]


@pytest.mark.parametrize(("target", "covariance", "summary"), SUMMARIES)
def test_reml_on_complete_data_has_the_power_of_the_t_test(target, covariance, summary):
    found = plan(
        covariance, -0.4, per_arm=9, ratio=2, alpha=0.1, estimator="reml", target=target, times=TIMES
    )
    shift = 0.4 / np.sqrt(summary @ covariance @ summary * (1 / 9 + 1 / 18))
    law, critical = stats.nct(25, shift), stats.t.isf(0.05, 25)
    assert found.power == pytest.approx(law.sf(critical) + law.cdf(-critical), abs=1e-9)
    assert found.warnings == ()


def test_the_size_is_the_least_that_reaches_the_power():
    # R: power.t.test(delta = 0.5, power = 0.8) has n = 63.77, and with n = 64, strict = TRUE, the power 0.8014596.
    for covariance in (EQUAL, [[1]]):
        found = plan(covariance, 0.5, estimator="reml")
        assert (found.per_arm, found.power) == (64, pytest.approx(0.8014596, abs=1e-6))
    robust = plan(FADING, 1, power=0.9, retained=[1, 0.9, 0.8, 0.6])
    assert robust.analysis == RECOMMENDED
    assert robust.power_at(robust.per_arm - 1) < 0.9 <= robust.power


def test_in_a_large_study_robustness_costs_lambda_times_the_subjects():
    classical, s, mm = (plan(EQUAL, 0.02, estimator=name).per_arm for name in ("reml", "s", "mm"))
    assert classical / s == pytest.approx(tradeoff(4, breakdown=0.5).are_regression, rel=1e-3)
    assert classical / mm == pytest.approx(0.95, rel=1e-3)


def test_dropout_costs_what_the_factored_likelihood_says():
    # Anderson (1957): with two occasions, the variance of the second mean is ρ² + (1 − ρ²)/retained.
    whole, lossy = (
        plan([[1, 0.6], [0.6, 1]], 0.02, retained=retained, estimator="reml").per_arm
        for retained in (None, [1, 0.5])
    )
    assert lossy / whole == pytest.approx(0.36 + 0.64 / 0.5, rel=1e-3)


def test_a_study_smaller_than_those_of_the_benchmark_gets_a_warning():
    assert plan(EQUAL, 1, per_arm=15, retained=[1, 0.9, 0.8, 0.7]).warnings == ()
    assert "fewer than 15" in plan(EQUAL, 1, per_arm=14).warnings[0]
    assert "so few" in plan(np.eye(12), 1, per_arm=15).warnings[0]


@pytest.mark.parametrize("estimator", [None, "reml", "s"])
def test_the_power_rises_with_the_size(estimator):
    found = plan(FADING[:2, :2], 1, retained=[0.9, 0.6], ratio=0.7, estimator=estimator)
    powers = [found.power_at(size) for size in range(found.precision.least, 200)]
    assert (np.diff([0.05, *powers, 1]) > 0).all()


def test_the_units_change_nothing():
    design = {"retained": [0.95, 0.9, 0.8, 0.7], "target": "slope", "per_arm": 30}
    for covariance in (FADING, SLOPES):
        usual = plan(covariance, 0.3, times=TIMES, **design)
        other = plan(covariance * 1e12, 0.3e6 / 86400, times=1e9 + 86400 * TIMES, **design)
        assert other.power == pytest.approx(usual.power, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "option", "words"),
    [
        ({"difference": 0}, "difference", "difference of 0"),
        ({"difference": 1e-4}, "difference", "out of reach"),
        ({"power": 1}, "power", "No study"),
        ({"power": 0.05}, "power", "above the level"),
        ({"per_arm": 3}, "per_arm", "at least"),
        ({"retained": [1, 0.8, 0.9, 0.7]}, "retained", "never rise"),
        ({"retained": [1, 0.5, 0.2, 0]}, "retained", "Nobody"),
        ({"retained": [1, 0.5, 0.2, 1e-9]}, "retained", "Too few"),
        ({"retained": [1, 0.5]}, "retained", "4 numbers"),
        ({"times": [0, 2, 1, 3]}, "times", "later"),
        ({"covariance": [[1, 2], [2, 1]]}, "covariance", "positive definite"),
        ({"covariance": [[1, 0.2], [0.5, 1]]}, "covariance", "symmetric"),
        ({"covariance": "wide"}, "covariance", "numbers"),
        ({"covariance": FADING, "target": "clusters"}, "covariance", "one correlation"),
        ({"estimator": "huber"}, "estimator", "reml, mm, s"),
        ({"inference": "asymptotic"}, "inference", "only with"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, option, words):
    with pytest.raises(StructcovError, match=words) as refusal:
        plan(**{"covariance": EQUAL, "difference": 0.5} | changes)
    assert refusal.value.option == option


@pytest.mark.parametrize(("target", "covariance", "summary"), SUMMARIES)
def test_the_script_repeats_the_plan_and_its_analysis_is_the_t_test(target, covariance, summary, capsys):
    planned = plan(covariance, 0.5, per_arm=12, ratio=1.5, estimator="reml", target=target, times=TIMES)
    names = {}
    exec(script(planned), names)
    assert capsys.readouterr().out == f"{planned}\n"
    study = Drawn.clean(planned.trial, 12, np.random.default_rng(1))
    values = study.responses @ summary
    expected, found = stats.ttest_ind(values[12:], values[:12]), names["analyse"](study.table).iloc[0]
    assert (found.estimate / found.se_adjusted, found.p) == pytest.approx(tuple(expected), rel=1e-3)


def test_the_protocol_states_the_design_and_the_analysis():
    planned = plan(100 * EQUAL, 5, retained=[1, 0.9, 0.8, 0.7], times=[0, 4, 8, 12])
    text, *references = protocol_text(planned)
    for words in (
        f"{planned.per_arm} subjects an arm, {2 * planned.per_arm} in all",
        "times 0, 4, 8 and 12, with a standard deviation of 10, and a correlation of 0.50",
        "100%, 90%, 80% and 70%",
        "screen",
        "MM-estimator",
    ):
        assert words in text
    assert [entry.split(",")[0] for entry in references] == ["Bell", "Lopuhaä"]


def test_the_command(tmp_path, capsys):
    np.savetxt(tmp_path / "v.csv", EQUAL, delimiter=",")
    test = ["plan", "--difference", "0.5", "--estimator", "reml", "--json"]
    for given in (
        ["--covariance", str(tmp_path / "v.csv")],
        ["--occasions=4", "--sd=1", "--correlation=0.5"],
    ):
        assert main(test + given) == 0
        assert json.loads(capsys.readouterr().out)["per_arm"] == 64
    assert main([*test, "--sd", "1"]) == 2
    assert "--correlation" in capsys.readouterr().err
