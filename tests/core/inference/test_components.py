"""Intervals for θ and for what is made of it, and the subjects' p-values, against the exact laws."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.studies import LONG, two_arms
from structcov_core import example, fit
from structcov_core.estimation import RECOMMENDED

SPREAD = np.array([[1.0, 0.9, 0.2], [0.9, 2.0, -0.4], [0.2, -0.4, 1.5]])


def wide(values, **options):
    data = pd.DataFrame(values).add_prefix("y")
    return fit(data, columns=list(data), **{"estimator": "reml"} | options)


def bounds(table, name, quantity=None):
    rows = table[table.name == name]
    (row,) = (rows[rows.quantity == quantity] if quantity else rows).itertuples()
    return row.lower, row.upper


@pytest.mark.parametrize("estimator", ["reml", "ml"])
def test_a_variance_gets_the_chi_squared_interval(estimator):
    values = np.random.default_rng(0).multivariate_normal(np.zeros(3), SPREAD, 12, method="cholesky")
    squares = 11 * values[:, 1].var(ddof=1)
    expected = squares / stats.chi2.ppf([0.975, 0.025], 11)
    assert bounds(wide(values, estimator=estimator).components, "var(y1)") == pytest.approx(
        expected, rel=1e-4
    )


def test_a_covariance_excludes_zero_when_pearsons_test_rejects():
    random = np.random.default_rng(1)
    noise = random.normal(size=(15, 2))
    axes = np.linalg.qr(noise - noise.mean(axis=0))[0]
    t = stats.t.ppf(0.975, 13)
    for factor in (0.95, 1.05):
        rho = factor * t / np.sqrt(13 + t * t)
        result = wide(axes @ [[1, rho], [0, np.sqrt(1 - rho**2)]])
        assert (bounds(result.components, "cov(y0, y1)")[0] > 0) == (factor > 1)


def test_a_correlation_gets_fishers_interval():
    values = np.random.default_rng(2).multivariate_normal(np.zeros(3), SPREAD, 20, method="cholesky")
    derived, expected = wide(values).derived, stats.pearsonr(values[:, 0], values[:, 1])
    assert derived.query("name == 'cor(y0, y1)'").estimate.item() == pytest.approx(expected.statistic)
    assert bounds(derived, "cor(y0, y1)") == pytest.approx(tuple(expected.confidence_interval()), abs=0.01)


@pytest.mark.parametrize("between", [0.0, 0.5, 20.0])
def test_the_intraclass_correlation_gets_the_exact_f_interval(between):
    n, k = 15, 4
    values = np.random.default_rng(3).multivariate_normal(
        np.zeros(k), between + np.eye(k), n, method="cholesky"
    )
    f = stats.f_oneway(*values).statistic / stats.f.ppf([0.975, 0.025], n - 1, n * (k - 1))
    derived = wide(values, fixed="1", structure="compound-symmetry").derived
    found = bounds(derived, "intraclass")
    assert found == pytest.approx((f - 1) / (f + k - 1), abs=0.01)
    assert bounds(derived, "between subjects", "share") == pytest.approx(found)
    assert bounds(derived, "residual", "share") == pytest.approx(1 - np.array(found[::-1]))


@pytest.mark.parametrize("estimator", ["s", "mm", "t", "huber"])
def test_a_robust_intraclass_correlation_gets_the_f_interval_of_a_smaller_study(estimator):
    n, k = 30, 4
    values = np.random.default_rng(3).multivariate_normal(np.zeros(k), 9 + np.eye(k), n, method="cholesky")
    derived = wide(values, fixed="1", structure="compound-symmetry", estimator=estimator).derived
    (row,) = derived.query("name == 'intraclass'").itertuples()
    # As many subjects as give Fisher's (1925) variance of the intraclass correlation
    rho = row.estimate
    df = 2 * ((1 - rho) * (1 + (k - 1) * rho) / row.se_adjusted) ** 2 / (k * (k - 1))
    quantiles = stats.f.ppf([0.025, 0.975], df, df * (k - 1))
    ratios = [(1 + (k - 1) * bound) / (1 - bound) for bound in (row.lower, row.upper)]
    assert np.diff(np.log(ratios)) == pytest.approx(np.diff(np.log(quantiles)), rel=0.1)


def test_an_occasions_share_gets_the_exact_interval_of_two_correlated_variances():
    # Pitman (1939) and Morgan (1939), for the ratio of the two variances
    n = 40
    values = np.random.default_rng(9).multivariate_normal([0, 0], [[1, 1.3], [1.3, 2]], n, method="cholesky")
    k = 1 + 2 * (1 - np.corrcoef(values.T)[0, 1] ** 2) * stats.t.ppf(0.975, n - 2) ** 2 / (n - 2)
    ratios = values[:, 0].var() / values[:, 1].var() * (k + np.array([-1, 1]) * np.sqrt(k**2 - 1))
    derived = wide(values).derived
    assert bounds(derived, "var(y0)", "share") == pytest.approx(ratios / (1 + ratios), abs=0.002)
    assert bounds(derived, "var(y1)", "share") == pytest.approx(1 / (1 + ratios[::-1]), abs=0.002)


def test_the_shares_of_a_trials_visits_lie_about_their_estimates():
    data = pd.read_csv(Path(__file__).parents[2] / "inputs/means/three-arms.csv")
    result = fit(data, "CHG ~ BASE*AVISIT + SITE + ARM*AVISIT + us(AVISIT | USUBJID)", **RECOMMENDED)
    # The share is 0.293, with a standard error of 0.017.
    assert bounds(result.derived, "var(Week 6)", "share") == pytest.approx((0.26, 0.33), abs=0.005)


def test_a_direction_is_uncertain_beside_a_variance_of_zero():
    data = two_arms(12, 4, np.random.default_rng(6), covariance=np.eye(4) - 0.2)
    derived = fit(data, formula="y ~ time*arm + (1 | id)", estimator="reml").derived
    lower, upper = bounds(derived, "var(Intercept | id)", "direction")
    assert lower == 0
    assert bounds(derived, "residual", "direction") == pytest.approx((np.sqrt(1 - upper**2), 1), abs=0.01)
    assert bounds(derived, "residual", "direction")[0] < 0.999


@pytest.mark.parametrize(
    ("terms", "printed"),
    [
        ("(1 | id)", {"scale", "share", "correlation"}),
        ("(time | id)", {"scale", "correlation"}),
        ("us(time | id)", {"scale", "correlation"}),
        ("ar1h(time | id)", {"scale"}),
        ("ar1(time | id)", {"scale"}),
    ],
)
def test_shares_are_printed_only_for_sources_of_variance_and_the_table_keeps_all(terms, printed):
    result = fit(two_arms(30, 3, np.random.default_rng(0)), f"y ~ time + {terms}", estimator="reml")
    quantities = set(result.derived.quantity)
    assert quantities & {line.split()[0] for line in repr(result).splitlines() if line.strip()} == printed
    assert quantities == printed | {"direction", "share"}


def test_random_effects_have_their_correlation_and_each_level_its_intraclass_one():
    # lme4 prints the correlation 0.066 for these data.
    derived = fit(example("sleep"), formula="reaction ~ day + (day | subject)", estimator="reml").derived
    (row,) = derived.query("quantity == 'correlation'").itertuples()
    assert row.estimate == pytest.approx(0.066, abs=1e-3)
    assert -0.7 < row.lower < 0 < row.upper < 0.8

    random, rows = np.random.default_rng(4), np.arange(240)
    y = random.normal(size=20)[rows // 12] + random.normal(size=60)[rows // 4] + random.normal(size=240)
    data = pd.DataFrame({"school": rows // 12, "pupil": rows // 4, "y": y})
    result = fit(data, formula="y ~ 1 + (1 | school/pupil)", estimator="mm")
    found, variances = result.derived.query("quantity == 'correlation'"), result.components.estimate
    assert list(found.estimate) == pytest.approx(list(variances.cumsum() / variances.sum())[:2])
    assert ((found.lower < [1 / 3, 2 / 3]) & (found.upper > [1 / 3, 2 / 3])).all()


@pytest.mark.parametrize("estimator", ["reml", "s", "mm", "huber"])
def test_a_group_with_its_own_covariance_and_means_has_the_errors_of_its_own_fit(estimator):
    data = two_arms(80, 3, np.random.default_rng(5))
    model = LONG | {"structure": "compound-symmetry", "estimator": estimator}
    both = fit(data, **model, covariance_by="arm")
    alone = fit(data[data.arm == "B"], **model | {"fixed": "time"})
    for table in ("components", "derived"):
        found, expected = getattr(both, table), getattr(alone, table)
        found = found[found.name.str.contains("B: ")]
        for column in ("estimate", "se", "lower", "upper"):
            assert list(found[column]) == pytest.approx(list(expected[column]), rel=1e-3)


def test_on_the_boundary_every_interval_is_finite_and_holds_its_estimate():
    data = two_arms(12, 4, np.random.default_rng(6), covariance=np.eye(4) - 0.2)
    for formula in (
        "y ~ time*arm + (1 | id)",
        "y ~ time*arm + (time | id)",
        "y ~ time*arm + (1 | id) + sp_exp(time | id)",
    ):
        for estimator in ("reml", "mm"):
            result = fit(data, formula=formula, estimator=estimator)
            table = pd.concat([result.components, result.derived])
            assert np.isfinite(table[["se", "lower", "upper"]]).all(axis=None)
            assert ((table.lower <= table.estimate + 1e-12) & (table.estimate <= table.upper + 1e-12)).all()
            assert result.components.lower[0] == pytest.approx(0, abs=1e-12)


def test_a_subjects_p_value_is_that_of_wilkss_outlier_test():
    n, k = 20, 3
    values = np.random.default_rng(7).multivariate_normal(np.zeros(k), SPREAD, n, method="cholesky")
    values[0] += [5, -5, 0]
    subjects = wide(values).subjects
    single = stats.beta.sf(subjects.distance**2 * n / (n - 1) ** 2, k / 2, (n - k - 1) / 2)
    assert list(subjects.p) == pytest.approx(list(1 - (1 - single) ** n), rel=1e-4)
    assert subjects.p[0] < 0.001


@pytest.mark.parametrize("estimator", ["s", "mm", "t", "huber", "ml"])
def test_in_a_large_sample_it_is_the_chi_squared_one(estimator):
    data = two_arms(3000, 4, np.random.default_rng(8), dropouts=0.3)
    subjects = fit(data, **LONG, structure="random-slope", estimator=estimator).subjects
    ratio = stats.chi2.ppf(0.975, subjects.occasions) / subjects.cutoff**2
    single = stats.chi2.sf(subjects.distance**2 * ratio, subjects.occasions)
    assert list(subjects.p) == pytest.approx(list(1 - (1 - single) ** 3000), abs=0.04)


def test_variables_in_unlike_units_keep_all_their_correlations():
    values = np.random.default_rng(0).multivariate_normal(np.zeros(3), SPREAD, 50) * [1e-3, 1, 1e5]
    found = wide(values).derived.query("quantity == 'correlation'")
    assert found.estimate.tolist() == pytest.approx(np.corrcoef(values.T)[np.triu_indices(3, 1)])
