"""Models given as formulas: the same as by keywords, equivariant, and refused where they cannot be fitted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import designs
from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.structures import STRUCTURES

TEXTBOOK = Path(__file__).parents[2] / "inputs/textbook"
NAMED = [name for name, each in STRUCTURES.items() if not each.needs_basis]


@pytest.fixture(scope="module")
def data():
    return two_arms(90, 4, np.random.default_rng(3), dropouts=0.2, outliers=0.05)


def assert_same(first, second):
    assert first.fixed.estimate.to_numpy() == pytest.approx(second.fixed.estimate.to_numpy(), rel=1e-5)
    assert first.fixed.lower.to_numpy() == pytest.approx(second.fixed.lower.to_numpy(), rel=1e-4)
    assert first.subjects.distance.to_numpy() == pytest.approx(second.subjects.distance.to_numpy(), rel=1e-4)


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("extra", [{"estimator": "mm"}, {"estimator": "t", "covariance_by": "arm"}], ids=str)
def test_the_printed_formula_gives_the_fit_of_the_keywords(data, name, extra):
    keywords = fit(data, **LONG, structure=name, **extra)
    formula = fit(data, formula=keywords.formula, estimator=extra["estimator"])
    assert f"Formula: {keywords.formula}" in repr(keywords)
    assert_same(formula, keywords)
    assert formula.occasions == keywords.occasions


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"fixed": None}, "y ~ 0 + factor(time) + us(time | id)"),
        (
            {"categorical": ["time"], "structure": "ar1"},
            "y ~ factor(time) + arm + factor(time):arm + ar1(time | id)",
        ),
        ({"fixed": "I(time^2)", "structure": "random-slope"}, "y ~ I(time^2) + (time | id)"),
        ({"time": None, "structure": "compound-symmetry"}, "y ~ time + arm + time:arm + (1 | id)"),
    ],
)
def test_what_keywords_print(data, options, formula):
    result = fit(data, **LONG | options, estimator="t")
    assert result.formula == formula
    assert_same(fit(data, formula=formula, estimator="t"), result)


def test_a_wide_table_takes_a_formula(data):
    wide = data.assign(y=data.y + 20).pivot(index=["id", "arm"], columns="time", values="y").reset_index()
    shape = {"columns": [0.0, 1.0, 2.0, 3.0], "times": [0, 1, 2, 3], "estimator": "t"}
    keywords = fit(wide, **shape, fixed="time*arm", structure="random-slope", transform="log")
    assert keywords.formula == "log(response) ~ time + arm + time:arm + (time | row)"
    assert_same(fit(wide, **shape, formula=keywords.formula), keywords)


def test_odd_column_names(data):
    odd = data.rename(columns={"y": "y (kg) + 1", "time": "log(t)", "id": "a`b", "arm": "us"})
    result = fit(odd, formula="`y (kg) + 1` ~ `log(t)` * us + (`log(t)` | `a``b`)", estimator="t")
    assert_same(result, fit(data, formula="y ~ time*arm + (time | id)", estimator="t"))
    assert_same(result, fit(odd, **result.options))


def serial(n, random):
    study = designs.nested(n, random)
    data = study.data.assign(time=study.data.time + random.uniform(0, 0.8, len(study.data)))
    return designs.Simulated(data, "y ~ time + arm + (1 | id) + sp_exp(time | pupil)", [], [])


MODELS = [designs.clusters, designs.nested, designs.unequal_arms, serial]


@pytest.mark.parametrize("make", MODELS)
@pytest.mark.parametrize("estimator", ["s", "mm", "huber", "t", "reml"])
def test_equivariance_and_the_order_of_the_rows(make, estimator):
    study = make(36, np.random.default_rng(1))
    data, slope = study.data, study.formula.split()[2]
    moved = data.assign(y=-1000 * data.y + 7 + 300 * data[slope]).sample(frac=1, random_state=0)
    first, second = (fit(each, formula=study.formula, estimator=estimator) for each in (data, moved))
    assert first.converged
    assert list(second.fixed.estimate) == pytest.approx(
        list(-1000 * first.fixed.estimate + [7, 300, 0]), rel=1e-4
    )
    assert list(second.fixed.se) == pytest.approx(list(1000 * first.fixed.se), rel=1e-4)
    assert list(second.subjects.distance) == pytest.approx(list(first.subjects.distance), rel=1e-4)


@pytest.mark.parametrize("make", MODELS[:3])
@pytest.mark.parametrize("estimator", ["s", "mm"])
def test_consistent_and_bounded(make, estimator):
    study = make(1500, np.random.default_rng(2))
    result = fit(study.data, formula=study.formula, estimator=estimator)
    both = pd.concat([result.fixed, result.components])
    assert (np.abs(both.estimate - (study.beta + study.theta)) < 3.5 * both.se).all()
    spoiled = fit(
        designs.moved(study, 0.2, 1e8, np.random.default_rng(0)), formula=study.formula, estimator=estimator
    )
    assert list(spoiled.fixed.estimate) == pytest.approx(study.beta, abs=0.3)
    assert list(spoiled.components.estimate) == pytest.approx(study.theta, rel=0.8)


@pytest.mark.parametrize("make", MODELS)
def test_every_further_result_exists(make):
    study = make(45, np.random.default_rng(4))
    result = fit(study.data, formula=study.formula, estimator="mm")
    ratios = result.bootstrap(199).se.to_numpy() / np.append(result.fixed.se, result.components.se)
    assert ((ratios > 0.5) & (ratios < 2)).all()
    assert result.means("arm").differences.estimate[0] == pytest.approx(result.fixed.estimate[2])
    assert result.tests().p[0] < 1e-6
    table = result.compare().table.set_index("structure")
    assert table.delta[result.structure] < 6 or make is serial
    assert np.isfinite(table.aic[result.structure])
    assert result.refit(estimator="ml").formula == result.formula


@pytest.mark.parametrize("estimator", ["reml", "mm"])
def test_an_outer_variance_may_dwarf_the_residual(estimator):
    study, random = designs.nested(40, np.random.default_rng(0)), np.random.default_rng(1)
    data = study.data.assign(y=study.data.y + 3000 * random.standard_normal(40)[study.data.id])
    result = fit(data, formula=study.formula, estimator=estimator)
    assert result.converged
    assert list(result.components.estimate) == pytest.approx([9e6, 1.5, 1], rel=0.4)


def test_a_factor_among_uncorrelated_effects_takes_the_intercepts_place():
    data = pd.read_csv(TEXTBOOK / "machines.csv")
    result = fit(data, formula="score ~ Machine + (Machine || Worker)", estimator="reml")
    assert result.minus_2_loglik == pytest.approx(208.311, abs=1e-3)  # lme4's for (0 + Machine | Worker)


def test_a_formula_is_compared_with_the_named_structures_and_refitted_with_one(data):
    result = fit(data, formula="log(y + 50) ~ time + (time || id)", estimator="t")
    assert set(result.compare().table.dropna(subset="aic").structure) == {*NAMED, "mixed"}
    other = result.refit(structure="ar1")
    assert other.formula == "log(y + 50) ~ time + ar1(time | id)"
    assert_same(fit(data, **other.options), other)


def test_monitoring_a_nested_model():
    study = designs.nested(30, np.random.default_rng(4))
    result = fit(study.data, formula=study.formula)
    assert result.monitor().fixed[0] == pytest.approx(result.fixed.estimate.to_numpy())


@pytest.mark.parametrize("estimator", ["s", "mm", "reml"])
def test_groups_with_means_and_matrices_of_their_own_are_separate_fits(estimator):
    data = designs.unequal_arms(120, np.random.default_rng(5)).data
    joint = fit(data, formula="y ~ 0 + arm + arm:time + toep(time | arm / id)", estimator=estimator)
    for position, arm in enumerate("AB"):
        alone = fit(data, formula="y ~ time + toep(time | id)", estimator=estimator, where={"arm": arm})
        assert joint.covariances[arm] == pytest.approx(alone.covariance, rel=1e-5)
        assert list(joint.fixed.se[position::2]) == pytest.approx(list(alone.fixed.se), rel=1e-5)
        assert list(joint.components.se[5 * position :][:5]) == pytest.approx(
            list(alone.components.se), rel=1e-4
        )


def test_a_subject_may_have_a_thousand_measurements():
    random = np.random.default_rng(6)
    who = np.repeat(np.arange(12), [1000, *random.integers(300, 1000, 11)])
    data = pd.DataFrame(
        {"id": who, "t": random.random(len(who)), "y": random.standard_normal(len(who)) + who % 4}
    )
    assert fit(data, formula="y ~ (1 | id)", estimator="mm").components.estimate[1] == pytest.approx(
        1, rel=0.05
    )
    with pytest.raises(StructcovError, match="1,001 measurements"):
        fit(
            pd.concat([data, data[:1].assign(t=2)]),
            subject="id",
            time="t",
            response="y",
            fixed="1",
            structure="exponential",
        )


def test_predicted_effects_and_shares_are_lme4s():
    # ranef() and VarCorr() of lme4 1.1.31
    sleep = fit(example("sleep"), formula="reaction ~ day + (day | subject)", estimator="reml").random_effects
    assert list(sleep.estimate[:4]) == pytest.approx([2.2585, 9.1990, -40.3987, -8.6197], abs=0.01)
    machines = fit(
        pd.read_csv(TEXTBOOK / "machines.csv"),
        formula="score ~ Machine + (1 | Worker/Machine)",
        estimator="reml",
    )
    assert list(machines.levels.level) == ["Worker", "Worker:Machine", "residual"]
    assert list(machines.levels.share) == pytest.approx(
        np.array([22.8584, 13.9095, 0.92463]) / 37.6925, abs=1e-4
    )
    effects = machines.random_effects.set_index("id").estimate
    assert [effects.iloc[0], effects.iloc[6]] == pytest.approx([1.04455, -0.75013], abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ time", "which measurements belong together"),
        ("y ~ (1 | id:time)", "one occasion only"),
        ("y ~ (1 | id/time)", '"var.*id:time." and "residual" cannot be told apart'),
        ("y ~ (1 | id) + us(time | id)", "cannot be told apart"),
        ("y ~ time + (1 | id) + ar1h(time | id)", r'leave nothing for the component "var\(0\)"'),
        ("y ~ (arm + time | id)", "cannot be told apart"),
        ("y ~ (time + I(2*time) | id)", "follow from each other"),
        ("y ~ ar1(1 | id)", "needs the column of occasions"),
        ("y ~ cs(time | time / id)", '"time" changes within subject'),
        ("y ~ log(y) + (1 | id)", "is the response"),
        ("log(time) ~ (1 | id)", r'"time" is 0 \(rows 0, '),
        ("y ~ tme + (1 | id)", 'Did you mean "time"'),
        ("y ~ I(arm) + (1 | id)", '"arm"'),
    ],
)
def test_refusals(formula, cause):
    data = two_arms(40, 4, np.random.default_rng(1), dropouts=0.2)
    with pytest.raises(StructcovError, match=cause):
        fit(data, formula=formula, estimator="reml")


def test_a_formula_does_not_go_with_the_keywords_that_it_replaces(data):
    for keyword, value in (("fixed", "arm"), ("structure", "ar1"), ("subject", "id")):
        with pytest.raises(StructcovError, match=f"in place of '{keyword}'"):
            fit(data, formula="y ~ (1 | id)", **{keyword: value})
