"""Standard errors against the paper's formulas and against simulation, and the intervals built on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.studies import BETA, LONG, two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.estimation.method import ESTIMATORS, Method
from structcov_core.structures import structure
from structcov_core.theory import Asymptotics

AR1 = 2 * 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", ["random-slope", "unstructured", "ar1-heterogeneous"])
def test_on_complete_data_the_sandwich_is_theorems_1_and_3(name, estimator):
    data = two_arms(50, 4, np.random.default_rng(0), outliers=0.1)
    result, method = (
        fit(data, **LONG | {"fixed": None}, structure=name, estimator=estimator),
        Method(estimator),
    )
    theory = Asymptotics(structure(name, 4), result.components.estimate, method.weights(4), method.law)

    def errors(target):
        return pytest.approx(np.sqrt(theory.covariance(target).diagonal() / 50), rel=1e-6)

    assert result.fixed.se.to_numpy() == errors("beta")
    assert result.components.se.to_numpy() == errors("theta")
    for quantity, target in {"direction": "direction", "scale": "scale", "share": "shares"}.items():
        rows = result.derived[result.derived.quantity == quantity]
        assert rows.estimate.to_numpy() == pytest.approx(theory.target(target).value)
        assert rows.se.to_numpy() == errors(target)


@pytest.mark.parametrize("estimator", ["mm", "huber"])
def test_with_dropouts_the_estimates_are_consistent_and_spread_as_their_standard_errors_say(estimator):
    runs, random = 150, np.random.default_rng(1)
    fits = [
        fit(
            two_arms(150, 4, random, covariance=AR1, dropouts=0.6),
            **LONG,
            structure="ar1",
            estimator=estimator,
        )
        for _ in range(runs)
    ]
    tables = [pd.concat([each.fixed, each.components]) for each in fits]
    estimates, errors = (np.array([table[key] for table in tables]) for key in ("estimate", "se"))
    assert errors.mean(axis=0) / estimates.std(axis=0) == pytest.approx(1, abs=3.5 / np.sqrt(2 * runs))
    assert (np.abs(estimates.mean(axis=0) - [*BETA, 2, 0.6]) < 0.5 * errors.mean(axis=0)).all()


def test_reml_gives_the_one_sample_t_interval():
    values = np.random.default_rng(2).normal(1, 2, 9)
    row = fit(pd.DataFrame({"y": values}), columns=["y"], estimator="reml").fixed.iloc[0]
    test = stats.ttest_1samp(values, 0)
    assert (row.df, row.p, row.lower, row.upper) == pytest.approx(
        (8, test.pvalue, *test.confidence_interval()), rel=1e-4
    )


def test_intervals_keep_variances_positive_and_correlations_below_one():
    data = two_arms(4, 4, np.random.default_rng(3), covariance=200 + np.eye(4))
    parts = fit(data, **LONG | {"fixed": "time"}, structure="ar1", estimator="ml").components
    assert parts.estimate[0] - 1.96 * parts.se[0] < parts.lower[0]
    assert parts.lower[0] > 0
    assert parts.upper[1] < 1 < parts.estimate[1] + 1.96 * parts.se[1]


def test_a_rejected_level_is_warned_of_and_gets_a_wide_interval():
    data = two_arms(60, 4, np.random.default_rng(4))
    data["site"] = np.where(data.id <= 9, "small", "large")
    model = LONG | {"fixed": "time + site", "structure": "random-slope"}
    clean = fit(data, **model).fixed.iloc[2]
    data["y"] += (data.id <= 7) * 30 * (-1) ** data.time
    result = fit(data, **model)
    assert any('"small" (7 of 9)' in warning for warning in result.warnings)
    assert result.fixed.upper[2] - result.fixed.lower[2] > 1.8 * (clean.upper - clean.lower)


@pytest.mark.parametrize("estimator", ["s", "mm"])
@pytest.mark.parametrize("shape", [{}, {"dropouts": 0.4}, {"own_times": True}])
def test_in_a_large_sample_the_bootstrap_agrees_with_the_limit_theory(estimator, shape):
    data = two_arms(1500, 4, np.random.default_rng(5), **shape)
    result = fit(data, **LONG, structure="random-slope", estimator=estimator)
    table, theory = result.bootstrap(500), pd.concat([result.fixed, result.components])
    assert list(table.se) == pytest.approx(list(theory.se), rel=0.2)
    for bound in ("lower", "upper"):
        assert (np.abs(table[bound].to_numpy() - theory[bound].to_numpy()) < 0.6 * theory.se.to_numpy()).all()


def test_the_bootstrap_is_seeded_and_blind_to_how_far_outliers_lie():
    data, shares = two_arms(40, 4, np.random.default_rng(6)), []
    near, far = (
        fit(
            data.assign(y=data.y + (data.id <= 14) * shift),
            **LONG,
            structure="compound-symmetry",
            estimator="mm",
        )
        for shift in (1e3, 1e9)
    )
    table = near.bootstrap(199, progress=shares.append)
    pd.testing.assert_frame_equal(table, far.bootstrap(199), rtol=1e-4)
    assert not table.equals(near.bootstrap(199, seed=1))
    assert shares[-1] == 1
    assert (table.upper - table.lower)[:4].max() < 6


def test_the_bootstrap_refuses_other_estimators_and_too_many_resamples():
    result = fit(example("hbk"), columns=["X1", "X2"])
    with pytest.raises(StructcovError, match="number of resamples"):
        result.bootstrap(10**9)
    with pytest.raises(StructcovError, match="S- and MM"):
        result.refit(estimator="t").bootstrap()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_one_in_forty_normal_subjects_is_called_an_outlier(estimator):
    data = two_arms(4000, 4, np.random.default_rng(7), dropouts=0.3)
    result = fit(data, **LONG, structure="random-slope", estimator=estimator)
    assert result.subjects.outlier.mean() == pytest.approx(0.025, abs=0.007)
