"""The quick version of benchmarks/limits.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from structcov_core.errors import StructcovError
from structcov_core.simulation import Comparison, Method, example_theta, monte_carlo, predict
from structcov_core.theory import Contaminated, Normal, Student, structure

SYMMETRY, ML = structure("compound-symmetry", 3), Method(estimator="ml")


@pytest.mark.parametrize(
    ("name", "method", "law"),
    [
        ("compound-symmetry", Method(estimator="s"), Normal()),
        ("random-slope", Method(estimator="s", breakdown=0.4), Student(5)),
        ("compound-symmetry", Method(estimator="huber"), Student(5)),
        ("ar1", Method(estimator="huber"), Contaminated()),
        ("random-slope", Method(estimator="t"), Student(5)),
        ("toeplitz", ML, Normal()),
    ],
    ids=lambda value: getattr(value, "estimator", str(value)),
)
def test_simulated_variances_match_the_formulas(name, method, law):
    family = structure(name, 3)
    result = monte_carlo(family, example_theta(family), method, law, n=300, runs=200)
    assert result.failed == 0
    assert {row.target for row in result.comparisons} == {"beta", "theta", "shape", "scale", "direction"}
    for row in result.comparisons:
        # The logarithm of a variance from 200 runs has a standard error near 0.1.
        assert abs(np.log(row.simulated / row.predicted)) < 3.5 * row.error / row.simulated, row.name
        assert abs(row.estimates.mean() - row.truth) < 0.35 * row.sd, row.name


def test_the_monte_carlo_error_is_that_of_a_variance():
    # ML's β is exactly normal here, so its sample variance has relative standard error √(2/(runs − 1)).
    row = monte_carlo(structure("independent", 2), [1], ML, n=10, runs=600).comparisons[0]
    assert row.error / row.predicted == pytest.approx((2 / 599) ** 0.5, rel=0.2)
    centres, densities = row.histogram()
    assert densities.sum() * (centres[1] - centres[0]) == pytest.approx(1, abs=0.005)
    assert np.trapezoid(row.limit_density(centres), centres) == pytest.approx(1, abs=0.005)


def test_a_run_is_seeded_and_reports_its_progress():
    shares = []
    first, again, other = (
        monte_carlo(SYMMETRY, [1, 1], ML, runs=10, seed=seed, progress=shares.append).comparisons[0].estimates
        for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert_allclose(shares[:10], np.arange(1, 11) / 10)


def test_predicted_efficiencies_are_those_of_section_6():
    rows = predict(structure("unstructured", 2), [1, 0.5, 2], Method())
    found = {row.target: row.predicted_efficiency for row in rows if row.target != "theta"}
    assert found == pytest.approx(
        {"beta": 0.580, "shape": 0.376, "direction": 0.376, "scale": 0.755}, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "theta", "shape", "direction"),
    [
        ("independent", [2], [], []),
        ("compound-symmetry", [1, 1], ["[1, 1]", "[2, 1]"], ["between subjects", "residual"]),
        ("compound-symmetry", [0, 1], ["[2, 1]"], ["between subjects"]),
        ("ar1", [1e-9, 0.5], ["[1, 1]", "[2, 1]", "[3, 1]"], ["correlation"]),
    ],
)
def test_entries_without_a_limit_variance_of_their_own_are_left_out(name, theta, shape, direction):
    rows = predict(structure(name, 3), theta, ML)
    names = {target: [row.name for row in rows if row.target == target] for target in ("shape", "direction")}
    assert names == {"shape": shape, "direction": direction}
    assert sum(row.target == "theta" for row in rows) == len(theta)


@pytest.mark.parametrize(
    "options",
    [{"n": 7}, {"n": 10**7}, {"n": 20.5}, {"runs": 1}, {"runs": 10**9}, {"seed": -1}],
    ids=str,
)
def test_bad_input_names_its_option(options):
    with pytest.raises(StructcovError) as caught:
        monte_carlo(SYMMETRY, [1, 1], ML, **options)
    assert [caught.value.option] == list(options)


@pytest.mark.parametrize(("df", "with_a_limit"), [(4, {"beta"}), (2.5, {"beta"}), (2, set()), (1, set())])
def test_gaussian_ml_loses_its_limits_with_the_moments(df, with_a_limit):
    rows = monte_carlo(SYMMETRY, [1, 1], ML, Student(df), n=50, runs=30).comparisons
    assert {row.target for row in rows if row.has_limit} == with_a_limit
    for row in rows:
        assert row.running[[8, -1]] == pytest.approx([50 * row.estimates[:10].var(ddof=1), row.simulated])
        centres, densities = row.histogram()
        assert len(centres) < 60
        assert densities.sum() * (centres[1] - centres[0]) > 0.9


@pytest.mark.parametrize(
    ("ratio", "agrees", "close"), [(1.0, True, True), (1.15, False, True), (1.3, False, False)]
)
def test_many_runs_find_a_small_gap_but_only_a_large_one_matters(ratio, agrees, close):
    draws = np.random.default_rng(0).standard_normal(20_000)
    row = Comparison("beta", 0, "slope", 0.0, 1, 1.0, 1.0, draws * np.sqrt(ratio) / draws.std())
    assert (row.agrees, row.close) == (agrees, close)
