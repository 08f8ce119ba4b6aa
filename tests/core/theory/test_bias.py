"""The worst bias, against its slope at zero and against the fits of large samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from structcov_core import tradeoff
from structcov_core.errors import StructcovError
from structcov_core.estimation import Method
from structcov_core.estimation.estimators import estimate
from structcov_core.models.design import Design
from structcov_core.theory import structure, worst_bias

MM = {"estimator": "mm"}
ROCKE = {"loss": "translated-biweight", "breakdown": 0.4}


@pytest.mark.parametrize(
    ("k", "tuning"),
    [(1, {}), (2, {}), (2, MM), (3, MM | ROCKE), (5, ROCKE), (10, {"breakdown": 0.25}), (20, {})],
)
def test_its_slope_at_zero_is_the_gross_error_sensitivity(k, tuning):
    found, point = worst_bias(k, [0.002, 0.004], **tuning), tradeoff(k, **{"breakdown": 0.5} | tuning)

    def slope(bias):  # Richardson's extrapolation removes the curvature
        return (2 * bias[0] - bias[1] / 2) / 0.002

    assert (slope(found.location), found.location_slope) == pytest.approx([point.g1] * 2, rel=0.01)
    if k > 1:
        assert (slope(found.shape), found.shape_slope) == pytest.approx([(k + 2) * point.g2] * 2, rel=0.01)


def fitted_biases(k, share, distance, tuning, n=2048):
    """Fit an evenly spread normal sample with that share of subjects at one point."""
    half = stats.norm.ppf(stats.qmc.Sobol(k, seed=0).random(n // 2))
    clean = np.vstack([half, -half])
    y = np.vstack([clean, np.tile(distance * np.eye(k)[0], (round(n * share / (1 - share)), 1))])
    family = structure("unstructured", k)
    found = estimate(Design.from_arrays(y, np.eye(k), family), Method(**tuning))
    return np.array([np.linalg.norm(found.beta), np.log(np.linalg.cond(family.matrix(found.theta)))])


@pytest.mark.parametrize(
    ("k", "share", "tuning"), [(2, 0.1, {}), (2, 0.3, {}), (2, 0.2, MM), (3, 0.3, MM), (4, 0.2, ROCKE)]
)
def test_a_large_sample_reaches_it_at_the_worst_point_and_nowhere_exceeds_it(k, share, tuning):
    found = worst_bias(k, [share], **tuning)
    worst = np.array([found.location[0], found.shape[0]])
    # Just short of the worst distance, since the estimator may reject the point just beyond it.
    for target, distance in enumerate([found.location_distance[0], found.shape_distance[0]]):
        assert fitted_biases(k, share, 0.98 * distance, tuning)[target] == pytest.approx(
            worst[target], rel=0.05
        )
    for factor in (0.6, 1.05, 1.5):
        assert np.all(fitted_biases(k, share, factor * found.location_distance[0], tuning) < 1.02 * worst)


@pytest.mark.parametrize("k", [1, 3, 200])
def test_it_rises_from_zero_to_a_pole_at_the_breakdown_point(k):
    found = worst_bias(k, [0, 0.05, 0.1, 0.2, 0.29, 0.2999, 0.3, 0.6], breakdown=0.3, estimator="mm")
    assert found.location[0] == 0
    assert np.all(np.diff(found.location[:5]) > 0)
    assert found.location[5] > 30
    assert_allclose(found.location[6:], np.inf)
    assert np.isnan(found.shape).all() == (k == 1)
    assert (
        np.all(np.isinf(found.shape) == np.isinf(found.location)) or k == 1
    )  # and never levels off at FARTHEST


@pytest.mark.parametrize("shares", [[-0.1], [np.nan], [[0.1]]])
def test_what_is_no_share_is_refused(shares):
    with pytest.raises(StructcovError, match="from 0 to 1"):
        worst_bias(2, shares)
