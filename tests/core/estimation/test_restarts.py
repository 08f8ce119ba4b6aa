"""A likelihood with several optima. The criteria and the effect are those of mmrm 0.3.18."""

from pathlib import Path

import pytest

from structcov_core import example, fit, read_table
from structcov_core.estimation.estimators import estimate

SECOND_OPTIMUM = Path(__file__).parents[2] / "inputs/studies/second-optimum.csv"
CASES = [
    ("chicks", "weight ~ day*diet + ar1h(day | chick)", 3891.50),
    ("chicks", "log(weight) ~ day*diet + adh(day | chick)", -1593.03),
    (SECOND_OPTIMUM, "y ~ day + ar1h(day | chick)", 638.97),
]


def table(source):
    return example(source) if isinstance(source, str) else read_table(source)


@pytest.mark.parametrize(("source", "formula", "criterion"), CASES)
def test_reml_reaches_the_best_optimum(source, formula, criterion):
    result = fit(table(source), formula, estimator="reml")
    assert result.converged
    assert result.minus_2_loglik == pytest.approx(criterion, abs=0.01)


def test_the_effect_is_that_of_the_best_optimum():
    effects = fit(example("chicks"), CASES[0][1], estimator="reml").fixed.set_index("term")["estimate"]
    assert effects["dietD4"] == pytest.approx(-6.93, abs=0.01)


@pytest.mark.parametrize(("source", "formula"), [each[:2] for each in CASES])
def test_a_longer_search_finds_no_better_s_estimate(source, formula):
    result = fit(table(source), formula)
    longer = estimate(result._study.design, result.method, effort=3)
    assert result._found.objective == pytest.approx(longer.objective, abs=1e-8)
