"""ML and REML with crossed random effects: against lme4, against the whole V, and what is refused."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f as f_law

from structcov_core import StructcovError, fit
from structcov_core.models import specify

TESTS = Path(__file__).parents[2]
CASES = json.loads((TESTS / "reference/crossed.json").read_text())
SLOPES = "rt ~ prime * frequency + (prime | person) + (prime | item)"
PLATES = "diameter ~ 1 + (1 | plate) + (1 | sample)"


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['estimator']} {case['formula']}")
def test_agrees_with_lme4_and_lmertest(case):
    data = pd.read_csv(TESTS / "inputs" / case["file"]).head(case["rows"])
    result = fit(data, case["formula"], estimator=case["estimator"])
    assert result.converged
    assert result.minus_2_loglik == pytest.approx(case["minus_2_loglik"], abs=1e-4)
    assert any("boundary" in each for each in result.warnings) == case["boundary"]
    for column, key, within in (("estimate", "fixed", 1e-4), ("se", "se", 1e-4), ("df", "df", 0.01)):
        assert list(result.fixed[column]) == pytest.approx(case[key], rel=within)
    assert sorted(result.components.estimate) == pytest.approx(case["components"], rel=1e-3, abs=1e-6)
    tests = result.tests(3)
    assert list(tests.f) == pytest.approx(case["f"], rel=1e-3)
    assert list(tests.df_denominator) == pytest.approx(case["f_df"], rel=0.01)
    assert sorted(result.random_effects.estimate)[:5] == pytest.approx(case["effects"], rel=1e-3)
    assert list(result.predict(random=True).estimate[[0, 34, 69]]) == pytest.approx(case["fitted"], rel=1e-4)


@pytest.mark.parametrize("rows", [150, 300])
def test_errors_and_predictions_are_those_of_the_whole_covariance_matrix(priming, rows):
    data = priming.head(rows)
    result = fit(data, SLOPES, estimator="reml")
    slope, low = 1.0 * (data.prime == "unrelated").to_numpy(), 1.0 * (data.frequency == "low").to_numpy()
    x, one = np.column_stack([slope**0, slope, low, slope * low]), np.ones(rows)
    parts = [np.outer(one, one), np.add.outer(slope, slope), np.outer(slope, slope)]
    same = [np.equal.outer(*[data[name].to_numpy()] * 2) for name in ("person", "item")]
    basis = np.array([each * part for each in same for part in parts] + [np.eye(rows)])
    theta = result.components.estimate.to_numpy()
    v = np.tensordot(theta, basis, 1)
    precision = np.linalg.inv(v)
    p = precision - precision @ x @ np.linalg.solve(x.T @ precision @ x, x.T @ precision)
    information = np.einsum("aij,bji->ab", p @ basis, p @ basis) / 2
    assert list(result.components.se) == pytest.approx(
        np.sqrt(np.linalg.inv(information).diagonal()), rel=1e-4
    )

    found, residuals = result.measurements.sort_values("row"), result.residuals.to_numpy()
    assert list(found.expected) == pytest.approx(data.rt - precision @ residuals / precision.diagonal())
    assert list(found.expected_sd) == pytest.approx(precision.diagonal() ** -0.5)
    assert list(found.standardised) == pytest.approx(residuals / np.sqrt(v.diagonal()))
    # The fitted values' errors have the covariance matrix σ²(I − σ²P).
    errors = np.sqrt(theta[-1] * (1 - theta[-1] * p.diagonal()))
    assert list(result.predict(data, random=True).se_adjusted) == pytest.approx(errors, rel=1e-6)


def test_intraclass_correlations_are_those_of_the_analysis_of_variance(penicillin):
    """McGraw and Wong's (1996) ICC(A,1) and ICC(C,1), and their exact interval for the second."""
    table = penicillin.pivot(index="plate", columns="sample", values="diameter").to_numpy()
    (n, k), rows, columns = table.shape, table.mean(axis=1), table.mean(axis=0)
    error = ((table - rows[:, None] - columns + table.mean()) ** 2).sum() / ((n - 1) * (k - 1))
    plates, samples = k * rows.var(ddof=1), n * columns.var(ddof=1)
    found = fit(penicillin, PLATES, estimator="reml").derived.set_index("name")
    agreement, consistency = (
        found.loc[f"intraclass, {kind} (plate)"] for kind in ("agreement", "consistency")
    )
    assert agreement.estimate == pytest.approx(
        (plates - error) / (plates + (k - 1) * error + k * (samples - error) / n), rel=1e-5
    )
    ratios = plates / error / np.append(1, f_law.ppf([0.975, 0.025], n - 1, (n - 1) * (k - 1)))
    assert list(consistency[["estimate", "lower", "upper"]]) == pytest.approx(
        (ratios - 1) / (ratios + k - 1), abs=2e-3
    )
    assert (round(agreement.estimate, 2), round(consistency.estimate, 2)) == (0.15, 0.70)


def test_units_and_the_order_of_rows_and_terms_change_nothing(priming):
    first = fit(priming, SLOPES, estimator="reml")
    moved = priming.sample(frac=1, random_state=1).assign(rt=lambda data: 1e6 + data.rt / 1000)
    second = fit(moved, "rt ~ prime * frequency + (prime | item) + (prime | person)", estimator="reml")
    assert list(second.fixed.se * 1000) == pytest.approx(list(first.fixed.se), rel=1e-5)
    assert list(second.fixed.df) == pytest.approx(list(first.fixed.df), rel=1e-4)
    assert second.crossed == first.crossed == {"person": 30, "item": 24}


def test_variances_of_very_different_sizes_are_found(penicillin):
    apart = penicillin.assign(diameter=penicillin.diameter + 1000 * penicillin["sample"].map(ord))
    result = fit(apart, PLATES, estimator="reml")
    assert result.converged
    assert list(result.components.estimate[[0, 2]]) == pytest.approx([0.716908, 0.302415], rel=1e-4)  # lme4


def test_a_large_effect_along_one_direction_is_not_taken_for_confounding(priming):
    x = priming.index % 7 + 2.0
    data = priming.assign(x=x, rt=priming.rt + 300 * x * (priming.person.str[1:].astype(int) % 5))
    result = fit(data, "rt ~ x + (x | person) + (1 | item)", estimator="reml")
    assert result.converged
    assert result.fixed.df[1] == pytest.approx(29, rel=0.01)  # the slopes of 30 people are all but known


def test_a_singular_fit_with_few_levels_reaches_the_maximum():
    data = pd.read_csv(TESTS / "inputs/studies/few-levels.csv")  # made up
    result = fit(data, "y ~ x + (x + w | a) + (1 | b) + (1 | c)", estimator="reml")
    assert result.converged
    assert 534.671 - 0.1 < result.minus_2_loglik < 534.671 + 0.001  # lme4 1.1.31


def test_a_fit_can_be_stored_and_repeated(priming):
    result = fit(priming, SLOPES, estimator="ml", transform="log", reference={"prime": "unrelated"})
    for again in (
        pickle.loads(pickle.dumps(result)),
        fit(priming, **result.options),
        fit(priming, **specify(priming, result.options).keywords(), estimator="ml"),
    ):
        pd.testing.assert_frame_equal(again.fixed, result.fixed)
        assert again.answer().sentence == result.answer().sentence


def test_what_needs_independent_subjects_is_not_offered(priming):
    result = fit(priming, SLOPES, estimator="reml")
    assert not result.offers
    assert {"subjects", "compare", "sandwich"} <= fit(priming, "rt ~ (1 | person)", estimator="reml").offers
    for asking in (
        lambda: result.subjects,
        result.compare,
        result.monitor,
        result.bootstrap,
        lambda: result.refit(structure="independent"),
        lambda: result.refit(inference="sandwich"),
        lambda: result.refit(inference="kenward-roger"),
    ):
        with pytest.raises(StructcovError, match="needs independent subjects"):
            asking()
    for estimator in ("s", "mm", "t"):
        with pytest.raises(StructcovError, match=r"'reml'.*screen") as refusal:
            fit(priming, SLOPES, estimator=estimator)
        assert refusal.value.option == "estimator"


@pytest.mark.parametrize(
    ("formula", "keywords", "cause"),
    [
        ("rt ~ item + (1 | person) + (1 | item)", {}, 'already tell the levels of "item" apart'),
        ("rt ~ (1 | person) + (1 | item) + (1 | person:item)", {}, '"residual" cannot be told apart'),
        ("rt ~ (1 | person) + (1 | item) + (1 | word)", {}, "cannot be told apart"),
        ("rt ~ (1 | person) + (as.numeric(frequency) | item)", {}, "cannot be told apart"),
        ("rt ~ (1 | person) + (1 | item) + (1 | lab)", {}, '"lab" has one level only'),
        ("sum ~ (1 | person) + (1 | item)", {}, "exact fit"),
        ("rt ~ (1 | person) + (1 | item)", {"covariance_by": "prime"}, "random terms only"),
    ],
)
def test_models_that_cannot_be_fitted_are_refused(priming, formula, keywords, cause):
    numbers = priming.person.str[1:].astype(int) + priming.item.str[1:].astype(int) ** 2
    with pytest.raises(StructcovError, match=cause):
        fit(priming.assign(word=priming.item, lab="a", sum=numbers), formula, estimator="reml", **keywords)


def test_each_kind_of_item_may_have_its_own_variance(priming):
    first = 1 * (priming.frequency == priming.frequency[0])
    flags = "rt ~ frequency + (1 | person) + (0 + first + other || item)"
    written_out = fit(priming.assign(first=first, other=1 - first), flags, estimator="reml")
    result = fit(priming, "rt ~ frequency + (1 | person) + (frequency | item)", estimator="reml")
    assert result.minus_2_loglik == pytest.approx(written_out.minus_2_loglik)


def test_wide_crossings_within_independent_groups_are_fitted_too(priming):
    both = pd.concat([priming.assign(lab="a"), priming.assign(lab="b", rt=priming.rt[::-1].to_numpy() + 90)])
    more = both.assign(item=both.item + both.prime)
    result = fit(more, "rt ~ (1 | lab) + (1 | lab:person) + (1 | lab:item)", estimator="reml")
    assert result.crossed == {"lab": 2, "lab:item": 96, "lab:person": 60}


def test_too_many_levels_are_refused_before_any_work():
    rows = np.arange(20_000)
    data = pd.DataFrame({"a": rows // 4, "b": rows % 4001, "y": np.sin(rows)})
    with pytest.raises(StructcovError, match=r'Beside "a".* 4,001 random effects.*limit is 4,000'):
        fit(data, "y ~ (1 | a) + (1 | b)", estimator="reml")


def test_crossing_that_looks_like_a_mistake_is_named(priming, penicillin):
    data = pd.read_csv(TESTS / "inputs/studies/changed-centre.csv")
    warnings = fit(data, "y ~ t + (1 | site) + (1 | id)", estimator="reml").warnings
    assert any('but for "S01", which is in "C0" and "C1"' in each for each in warnings)
    reused = priming.rename(columns={"person": "pupil", "item": "school"})
    assert (
        "(1 | school/pupil)" in fit(reused, "rt ~ (1 | school) + (1 | pupil)", estimator="reml").warnings[0]
    )
    assert (
        fit(priming, SLOPES, estimator="reml").warnings
        == fit(penicillin, PLATES, estimator="reml").warnings
        == ()
    )
