"""Means, tests, the comparison of structures and monitoring."""

import numpy as np
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, example, fit

AR1 = 0.7 ** np.abs(np.subtract.outer(range(5), range(5)))


def test_the_robust_criterion_finds_the_true_structure_where_outliers_mislead_aic():
    data = two_arms(300, 5, np.random.default_rng(0), covariance=AR1)
    tables = [
        fit(data.assign(y=data.y + (data.id <= 30) * far), **LONG, structure="ar1").compare().table
        for far in (50, 500)
    ]
    # Like any AIC, it may prefer by a little a larger family that holds the true one, as it does here.
    assert tables[0].structure[0] in ("ar1", "ante-dependence")
    assert tables[0].set_index("structure").delta["ar1"] < 4
    assert list(tables[0].criterion) == pytest.approx(list(tables[1].criterion))
    assert tables[0].set_index("structure").aic["ar1"] > tables[0].aic.min() + 10


def test_aic_and_bic_follow_from_the_likelihood_of_nlme():
    model = {"subject": "subject", "time": "age", "response": "distance", "fixed": "age*sex"}
    row = fit(example("dental"), **model).compare().table.set_index("structure").loc["compound-symmetry"]
    assert (row.aic, row.bic) == pytest.approx((428.63906 + 2 * 6, 428.63906 + 6 * np.log(27)))


def test_structures_that_do_not_apply_are_listed_with_the_reason():
    data = two_arms(40, 4, np.random.default_rng(1), own_times=True)
    table = fit(data, **LONG, structure="random-slope").compare().table.set_index("structure")
    assert set(table.criterion.dropna().index) == {
        "independent",
        "compound-symmetry",
        "random-slope",
        "exponential",
    }
    assert "times of their own" in table.note["ar1"]


def test_monitoring_gives_what_a_fit_at_each_point_gives():
    result = fit(example("bushfire"), columns=["V1", "V2", "V3", "V4", "V5"])
    path = result.monitor()
    assert (path.breakdowns[0], path.breakdowns[10], path.breakdowns[-1]) == (0.5, 0.25, 0.05)
    quarter = result.refit(breakdown=0.25)
    assert path.distances[10] == pytest.approx(quarter.subjects.distance.to_numpy())
    assert path.fixed[10] == pytest.approx(quarter.fixed.estimate.to_numpy())
    assert path.efficiency[0] == pytest.approx(0.846, abs=1e-3)  # Section 6, k = 5


def test_monitoring_leaves_a_gap_where_the_loss_cannot_reach():
    path = fit(
        example("hbk"), columns=["X1", "X2", "X3"], loss="translated-biweight", breakdown=0.4
    ).monitor()
    assert np.isnan(path.fixed[-1]).all()
    assert np.isfinite(path.fixed[4]).all()
    assert "reaches only" in path.notes[0]


def test_means_are_the_fitted_values_and_skip_what_cannot_be_estimated():
    data = two_arms(40, 4, np.random.default_rng(2))
    data = data[(data.arm == "A") | (data.time < 3)]
    result = fit(data, **LONG | {"fixed": "occasion*arm"}, structure="compound-symmetry")
    found, fitted = result.means("arm"), result.measurements.fitted
    assert list(found.means.estimate) == pytest.approx(list(fitted[:7]))
    assert list(found.differences.occasion) == ["0", "1", "2"]
    assert "left out" in found.note
    with pytest.raises(StructcovError, match='The model has "arm"'):
        result.means("y")


def test_with_one_mean_per_occasion_the_test_is_of_equal_means():
    data = two_arms(40, 4, np.random.default_rng(3))
    separate, contrasted = (fit(data, **LONG | {"fixed": fixed}).tests() for fixed in (None, "occasion"))
    assert separate.df_numerator[0] == 3
    assert separate.f[0] == pytest.approx(contrasted.f[0], rel=1e-4)


def reml(data, fixed, **options):
    return fit(
        data, **LONG | {"fixed": fixed, "structure": "compound-symmetry", "estimator": "reml"} | options
    )


@pytest.mark.parametrize("fixed", ["occasion*arm", "time + square", "time + phase"])
def test_means_follow_what_the_occasion_fixes_and_invent_no_occasion(fixed):
    data = two_arms(40, 5, np.random.default_rng(4))
    data = data.assign(square=data.time**2, phase=np.where(data.time > 0, "post", "pre"))
    result = reml(data.assign(y=data.y.where(data.time != 2)), fixed)
    means, fitted = result.means().means, result.measurements.groupby("occasion").fitted.mean()
    assert list(means.occasion) == ["0", "1", "3", "4"]
    assert list(means.estimate) == pytest.approx(list(fitted))


def test_with_times_of_their_own_the_means_lie_on_the_fitted_curve():
    data = two_arms(60, 4, np.random.default_rng(5), own_times=True)
    result = reml(data.assign(square=data.time**2), "time + square")
    means = result.means().means
    assert list(means.estimate) == pytest.approx(np.polyval(result.fixed.estimate[::-1], means.time))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_what_can_be_estimated_does_not_depend_on_a_covariates_unit(unit):
    data = two_arms(40, 4, np.random.default_rng(6)).query("arm == 'A' or time < 3")
    means = reml(data.assign(load=unit * (1 + data.id % 7)), "occasion*arm + load").means("ARM").means
    assert list(means.group) == list("AAAABBB")


def test_a_crossover_treatment_has_means_and_time_has_its_reference():
    data = two_arms(40, 2, np.random.default_rng(7))
    data["drug"] = np.where((data.id + data.time) % 2, "new", "control")
    result = reml(data, "occasion + drug", reference={"time": 1})
    assert not result.warnings
    assert list(result.means("drug").differences.estimate) == pytest.approx([result.fixed.estimate[2]] * 2)
    assert list(result.means().differences.contrast) == ["0 − 1"]


def test_a_term_that_the_others_span_has_no_test():
    data = two_arms(42, 4, np.random.default_rng(8))
    sites = data.arm + (data.id % 3).astype(str)
    first, renamed = (
        reml(data.assign(site=each), "arm + site").tests() for each in (sites, sites.replace("B0", "B9"))
    )
    assert list(first.df_numerator) == [0, 4]
    assert np.isnan(first.p[0])
    assert first.f[1] == pytest.approx(renamed.f[1])
