"""The delta method against the exact tests that an unstructured V has."""

import numpy as np
import pytest
from scipy import stats

from structcov_core.estimation.screen.prediction_tests import PredictionTests
from structcov_core.estimation.screen.refit import refit
from structcov_core.models.design import Design
from structcov_core.structures import structure

N, K = 25, 4


def left_out(last):
    """Return N subjects' responses, and the tests of a further one with the residuals `last`."""
    y = np.random.default_rng(1).multivariate_normal(np.zeros(K), 1 + np.eye(K), N, method="cholesky")
    design = Design.from_arrays(
        np.vstack([y, y.mean(axis=0) + last]), np.eye(K), structure("unstructured", K)
    )
    kept = np.broadcast_to((np.arange(N + 1) < N)[:, None], (N + 1, K))
    fitted = refit(design, kept, y.mean(axis=0), design.structure.nearest(np.cov(y.T)))
    return y, PredictionTests(design, np.array([N]), design.residuals(fitted.beta), fitted, np.zeros(K))


def test_a_subject_gets_hotellings_test_of_a_new_observation():
    last = np.array([4.0, -4, 3, -3])
    y, tests = left_out(last)
    square = last @ np.linalg.solve(np.cov(y.T), last) / (1 + 1 / N)
    exact = stats.f.sf(square * (N - K) / (K * (N - 1)), K, N - K)
    # It is one of two tests, of the level and of the distance.
    assert tests.subjects(np.array([0]), np.ones((1, K), dtype=bool))[0] == pytest.approx(2 * exact)


def test_a_measurement_gets_about_the_t_test_of_a_regression_on_the_others():
    last = np.array([1.5, -0.5, 1.5, 6])
    y, tests = left_out(last)
    x, new = np.column_stack([np.ones(N), (y - y.mean(axis=0))[:, :-1]]), np.append(1, last[:-1])
    slopes, squares = np.linalg.lstsq(x, y[:, -1] - y[:, -1].mean())[:2]
    spread = np.sqrt(squares[0] / (N - K) * (1 + new @ np.linalg.solve(x.T @ x, new)))
    tested = np.arange(K)[None] == K - 1
    p = tests.measurements(np.array([0]), ~tested, tested)[0, -1]
    # The delta method takes the new subject's leverage at its average, and the exact test as it is.
    assert stats.t.isf(p / 2, N - K) == pytest.approx((last[-1] - new @ slopes) / spread, rel=0.1)
