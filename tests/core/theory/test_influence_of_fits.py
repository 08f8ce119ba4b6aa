"""Lemmas 1 and 2 against finite differences of the estimators themselves."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from structcov_core.estimation.estimators import estimate
from structcov_core.models.design import Design
from structcov_core.simulation import Method
from structcov_core.theory import Asymptotics, Normal, Student, scale_invariant, structure
from structcov_core.theory.maps import MAPS

K = 3
SIGMA = np.array([[2.0, 0.9, 0.4], [0.9, 3.0, 1.1], [0.4, 1.1, 2.5]])
X = np.array([[1.0, 0], [1, 1], [1, 3]])
RESIDUALS = np.array([[1.5, -1.0, 2.0], [-9.0, 6.0, 3.0]])  # at distances near 2 and 9
CORRELATION = scale_invariant(lambda v: v[0, 1] / np.sqrt(v[0, 0] * v[1, 1]), of="covariance")


def stand_in_for(law, radii=1500):
    """Points whose averages are the law's: quantiles of the distance, along an icosahedron's vertices.

    The vertices average every polynomial up to degree 5 exactly, and the influence needs degree 4.
    """
    golden, levels = (1 + 5**0.5) / 2, (np.arange(radii) + 0.5) / radii
    signs = itertools.product((1, -1), (golden, -golden), range(3))
    vertices = np.array([np.roll([0, a, b], shift) for a, b, shift in signs]) / np.hypot(1, golden)
    squares = special.chdtri(K, levels) if law == Normal() else K * special.fdtri(K, law.df, levels)
    return (np.sqrt(squares)[:, None, None] * vertices).reshape(-1, K)


@pytest.mark.parametrize(
    ("name", "method", "law"),
    [
        ("compound-symmetry", Method(estimator="s"), Normal()),
        ("random-slope", Method(estimator="s", breakdown=0.3), Student(4)),
        ("toeplitz", Method(estimator="s", loss="translated-biweight", breakdown=0.4), Normal()),
        ("unstructured", Method(estimator="mm"), Normal()),
        ("ar1-heterogeneous", Method(estimator="huber"), Normal()),
        ("diagonal", Method(estimator="t"), Student(5)),
        ("ar1", Method(estimator="t"), Normal()),
        ("random-slope", Method(estimator="ml"), Normal()),
    ],
    ids=lambda value: getattr(value, "estimator", str(value)),
)
def test_influence_is_the_change_that_one_more_subject_makes(name, method, law):
    family = structure(name, K)
    model = Asymptotics(family, family.nearest(SIGMA), method.weights(K), law, X)
    clean = stand_in_for(law) @ np.linalg.cholesky(model.matrix).T

    def fitted(y):
        found = estimate(Design.from_arrays(y, X, family), method)
        assert found.converged
        theta = family.scaled(found.theta, 1 / model.constants.inflation)
        maps = {target: mapping(family, theta).value for target, mapping in MAPS.items()}
        return maps | {"beta": found.beta, CORRELATION: CORRELATION(family, theta).value}

    before = fitted(clean)
    assert_allclose(before["theta"], model.theta, rtol=0.003, atol=0.001)
    for residual in RESIDUALS:
        after, share = fitted(np.vstack([clean, residual])), 1 / (len(clean) + 1)
        for target, value in before.items():
            expected = model.influence(target, residual)
            tolerance = 0.01 * max(np.abs(expected).max(), 1)
            assert_allclose((after[target] - value) / share, expected, atol=tolerance, err_msg=str(target))
