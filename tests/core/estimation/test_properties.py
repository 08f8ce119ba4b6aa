"""What must hold of every fit, on seeded data."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from benchmarks.studies import BETA, LONG, two_arms
from structcov_core import StructcovError, fit, tradeoff
from structcov_core.estimation.method import ESTIMATORS
from structcov_core.structures import STRUCTURES, structure

BUILT_IN = [name for name in STRUCTURES if name != "custom"]
SHAPES = {"complete": {}, "dropouts": {"dropouts": 0.3}, "own times": {"own_times": True, "dropouts": 0.3}}
MODELS = [(name, shape) for name in BUILT_IN for shape in ("complete", "dropouts")]
MODELS += [("random-slope", "own times"), ("compound-symmetry", "own times")]


def study(seed, shape="complete", n=60, outliers=0.1):
    return two_arms(n, 4, np.random.default_rng(seed), outliers=outliers, **SHAPES[shape])


def numbers(result):
    return [*result.fixed.estimate, *result.fixed.se, *result.components.estimate, *result.components.se]


@pytest.mark.parametrize(("name", "shape"), MODELS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_equivariant_in_scale_and_regression(name, shape, estimator):
    data, model = study(1, shape), LONG | {"structure": name, "estimator": estimator}
    arm, shift = data.arm == "B", np.array([50.0, -3, 7, 2])
    moved = data.assign(
        y=-37 * data.y + shift[0] + shift[1] * data.time + arm * (shift[2] + shift[3] * data.time)
    )
    before, after = fit(data, **model), fit(moved, **model)
    assert before.converged
    assert after.converged
    assert list(after.fixed.estimate) == pytest.approx(list(-37 * before.fixed.estimate + shift), abs=1e-3)
    assert list(after.fixed.se) == pytest.approx(list(37 * before.fixed.se), rel=1e-4)
    assert list(after.subjects.distance) == pytest.approx(list(before.subjects.distance), rel=1e-4, abs=1e-5)
    assert before.n_subjects == 60


@pytest.mark.parametrize("shape", SHAPES)
def test_the_order_of_rows_and_terms_changes_nothing(shape):
    data, model = study(2, shape), LONG | {"structure": "random-slope"}
    before = fit(data, **model)
    assert fit(data.sample(frac=1, random_state=0), **model).to_dict() == before.to_dict()
    after = fit(data, **model | {"fixed": "arm:time + arm + time"})
    assert sorted(numbers(after)) == pytest.approx(sorted(numbers(before)), rel=1e-5)


def test_wide_rows_without_ids_keep_their_own_distances():
    data = study(3).pivot(index="id", columns="time", values="y").reset_index(drop=True)
    before, after = (fit(rows, columns=list(data)) for rows in (data, data[::-1]))
    assert numbers(after) == numbers(before)
    assert list(after.subjects.distance) == list(before.subjects.distance)[::-1]


def rho(distance, c):
    return c**2 / 6 * (1 - (1 - np.minimum(distance / c, 1) ** 2) ** 3)


@pytest.mark.parametrize(("name", "shape"), MODELS)
@pytest.mark.parametrize("breakdown", [0.5, 0.2])
def test_the_s_estimate_meets_its_constraint(name, shape, breakdown):
    subjects = fit(study(4, shape), **LONG, structure=name, breakdown=breakdown).subjects
    c = np.array([tradeoff(size, breakdown=breakdown).cutoff for size in subjects.occasions])
    assert rho(subjects.distance, c).sum() == pytest.approx(breakdown * (c**2 / 6).sum(), rel=1e-9)


@pytest.mark.parametrize("name", ["compound-symmetry", "ar1", "toeplitz-heterogeneous"])
def test_no_nearby_point_has_a_lower_s_objective(name):
    """The definition for missed occasions, written out subject by subject and handed to scipy's BFGS."""
    data = study(5, "dropouts", n=30)
    result, family = fit(data, **LONG | {"fixed": "time"}, structure=name), structure(name, 4)
    subjects = [rows.y.to_numpy() for _, rows in data.groupby("id")]
    sizes = np.array([len(y) for y in subjects])
    cutoffs = {k: tradeoff(k, breakdown=0.5).cutoff for k in range(1, 5)}
    delta2 = {
        k: integrate.quad(lambda s, k=k, c=c: s**2 * (1 - (s / c) ** 2) ** 2 * stats.chi.pdf(s, k), 0, c)[0]
        for k, c in cutoffs.items()
    }
    c, weights = np.array([cutoffs[k] for k in sizes]), np.array([delta2[k] / k for k in sizes])

    def objective(point):
        matrix, means = family.matrix(point[2:]), point[0] + point[1] * np.arange(4)
        if np.linalg.eigvalsh(matrix)[0] < 1e-3:
            return 1e6
        residuals = [y - means[: len(y)] for y in subjects]
        d = np.sqrt([r @ np.linalg.solve(matrix[: len(r), : len(r)], r) for r in residuals])
        scale = optimize.brentq(lambda s: (rho(d / s, c) - c**2 / 12).sum(), 0.01, 100, xtol=1e-14)
        return weights @ np.array([np.linalg.slogdet(scale**2 * matrix[:k, :k])[1] for k in range(5)])[sizes]

    found = np.append(result.fixed.estimate, result.components.estimate)
    assert optimize.minimize(objective, 1.02 * found, tol=1e-4).fun == pytest.approx(
        objective(found), abs=1e-6
    )


@pytest.mark.parametrize("name", ["compound-symmetry", "random-slope", "toeplitz", "ar1", "unstructured"])
@pytest.mark.parametrize("estimator", ["s", "mm"])
@pytest.mark.parametrize("spread", [0, 1])
def test_bounded_when_forty_of_a_hundred_subjects_move_arbitrarily_far(name, estimator, spread):
    data, results = study(6, n=100, outliers=0), []
    noise = 1 + spread * np.random.default_rng(0).standard_normal(len(data))
    for far in (1e4, 1e9, 1e40):
        moved = data.assign(y=data.y + (data.id <= 40) * far * noise)
        results.append(fit(moved, **LONG, structure=name, estimator=estimator))
        assert list(results[-1].fixed.estimate) == pytest.approx(BETA, abs=1)
        assert (results[-1].subjects.weight[:40] == 0).all()
    assert numbers(results[2]) == pytest.approx(numbers(results[0]), rel=1e-5)


def test_far_leverage_points_do_not_tilt_the_slope():
    data = study(7, n=100, outliers=0)
    data["x"] = np.random.default_rng(0).standard_normal(100)[data.id - 1]
    data["y"] += 30 * data.x
    data.loc[data.id <= 30, "x"] = 1e8
    result = fit(data, **LONG | {"fixed": "time*arm + x"}, structure="random-slope")
    assert result.fixed.set_index("term").estimate["x"] == pytest.approx(30, abs=0.7)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_extreme_units_and_dates_as_times(unit):
    data, model = study(8), LONG | {"structure": "random-slope", "estimator": "mm"}
    before, after = (
        fit(data, **model),
        fit(data.assign(y=unit * data.y, time=1.7e9 + 86400 * data.time), **model),
    )
    assert after.covariance / unit**2 == pytest.approx(before.covariance, rel=1e-5)
    assert after.fixed.p[3] == pytest.approx(before.fixed.p[3], rel=1e-4)
    assert list(after.tests().f) == pytest.approx(list(before.tests().f), rel=1e-3)


def test_own_matrices_give_the_fit_of_the_structure_that_they_span():
    data = study(9, "dropouts")
    ours = fit(data, **LONG, structure="custom", basis=[1e6 * (1 - np.eye(4)), np.eye(4)])
    assert ours.covariance == pytest.approx(
        fit(data, **LONG, structure="compound-symmetry").covariance, rel=1e-6
    )
    with pytest.raises(StructcovError, match="positive definite"):
        fit(data, **LONG, structure="custom", basis=[1 - np.eye(4)])


def test_few_complete_subjects_do_not_drag_the_covariance_matrix_to_a_singular_one():
    random, truth = np.random.default_rng(10), 1 + np.eye(4)
    data = two_arms(200, 4, random, covariance=truth)
    result = fit(data[random.random(len(data)) > 0.33], **LONG)
    assert result.converged
    assert result.covariance == pytest.approx(truth, abs=0.9)


def test_the_translated_biweight_serves_subjects_with_one_measurement():
    result = fit(study(11, "dropouts"), **LONG, structure="random-slope", loss="translated-biweight")
    assert result.converged
    assert result.subjects.occasions.min() == 1
    assert list(result.fixed.estimate) == pytest.approx(BETA, abs=1)
