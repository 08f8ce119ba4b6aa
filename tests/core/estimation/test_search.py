"""A quick version of benchmarks/search.py, and the search's other duties."""

import numpy as np
import pytest

from benchmarks.problems import problem
from benchmarks.studies import LONG, two_arms
from structcov_core import fit
from structcov_core.estimation import estimators
from structcov_core.estimation.estimators import estimate
from structcov_core.estimation.method import Method


# 89 lies in a flat valley, 174 has rare levels, and in 205 a careless subsample hides the minimum.
@pytest.mark.parametrize("seed", [*range(12), 89, 174, 205])
def test_a_longer_search_finds_nothing_lower(seed):
    design = problem(seed).design()
    found = estimate(design, Method())
    assert found.converged
    assert found.objective < estimate(design, Method(seed=1), effort=4).objective + 1e-7


def test_progress_rises_and_can_stop_the_fit():
    data, shares = two_arms(50, 4, np.random.default_rng(0)), []
    fit(data, **LONG, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[-1] < 1

    def stop(share):
        if share > 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        fit(data, **LONG, progress=stop)


def test_a_fit_that_did_not_converge_says_so_first(monkeypatch):
    monkeypatch.setattr(estimators, "MAX_STEPS", 1)
    data = two_arms(50, 4, np.random.default_rng(0), outliers=0.2)
    result = fit(data, **LONG, structure="toeplitz", estimator="t")
    assert not result.converged
    assert str(result).startswith("Warning: The fit did not converge")


@pytest.mark.parametrize("structure", ["compound-symmetry", "unstructured"])
@pytest.mark.parametrize(
    ("tied", "method"),
    [(40, {}), (60, {"breakdown": 0.2}), (60, {"estimator": "reml"}), (40, {"estimator": "t"})],
)
def test_subjects_tied_at_a_floor_are_no_exact_fit_unless_they_are_too_many(structure, tied, method):
    data = two_arms(100, 3, np.random.default_rng(1))
    data["y"] = (data.y - 8).where(data.id > tied, 0.0)
    result = fit(data, **LONG | {"fixed": None}, structure=structure, **method)
    assert result.converged
    assert np.linalg.eigvalsh(result.covariance).min() > 0.01
