import numpy as np
import pytest
from numpy.testing import assert_allclose

from structcov_core.errors import StructcovError
from structcov_core.simulation import Method, example_theta, study_influence
from structcov_core.simulation.influence import CONTAMINATION
from structcov_core.structures import STRUCTURES, structure
from structcov_core.theory import Asymptotics, worst_influence
from structcov_core.theory.projection import checked_theta

NAMES = [name for name in STRUCTURES if name != "custom"]


def study(name="unstructured", k=2, target="shape", distance=2.0, angle=120.0, estimator="s"):
    family = structure(name, k)
    weights = Method(estimator=estimator).weights(k)
    return study_influence(family, example_theta(family), weights, target, distance, angle)


@pytest.mark.parametrize("name", NAMES)
def test_every_structure_has_an_example(name):
    for k in range(3, 13):
        family = structure(name, k)
        assert len(checked_theta(family, example_theta(family))) == len(family.components)


@pytest.mark.parametrize("name", ["random-slope", "ar1-heterogeneous"])
def test_every_scale_invariant_curve_is_a_multiple_of_the_index_curve(name):
    family, curves = structure(name, 4), study(name, 4).curves
    model = Asymptotics(family, example_theta(family), Method().weights(4))
    for target, multiple in curves.multiples.items():
        expected = worst_influence(model, target, curves.distances)
        assert_allclose(multiple * curves.shape_index, expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("target", ["beta", "theta", "shape", "scale"])
def test_in_the_plane_the_map_reaches_the_sensitivity(target):
    found = study(target=target)
    assert 0.97 * found.curves.ges.value < found.plane.norms.max() <= found.curves.ges.value * (1 + 1e-6)


def test_the_ml_ellipse_moves_as_the_moments_do_and_a_rejected_point_only_swells_the_robust_one():
    plane = study(distance=5).plane
    truth, point = plane.truth.matrix, plane.point
    assert_allclose(plane.classical.centre, CONTAMINATION * point)
    assert_allclose(plane.classical.matrix, truth + CONTAMINATION * (np.outer(point, point) - truth))
    assert_allclose(plane.robust.centre, 0)
    assert_allclose(plane.robust.matrix, truth * (1 + CONTAMINATION * 2 * 0.926), rtol=1e-3)  # G₃ = 0.926
    assert plane.cutoff == pytest.approx(2.661, abs=1e-3)
    assert study(estimator="huber").plane.cutoff is None


def test_the_point_lies_at_its_distance_in_any_dimension():
    family, found = structure("toeplitz", 5), study("toeplitz", 5, distance=3, estimator="ml")
    x, y = point = found.plane.point
    assert point @ np.linalg.solve(family.matrix(example_theta(family))[:2, :2], point) == pytest.approx(9)
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(120)
    scale = np.linalg.det(family.matrix(example_theta(family))) ** 0.1
    assert found.at_point["scale"][1] == pytest.approx(scale * (9 / 5 - 1) / 2)


def test_a_target_that_the_structure_fixes_has_no_influence():
    found = study("independent")
    assert found.curves.ges.value == found.plane.norms.max() == 0
    assert "shape" not in found.at_point


@pytest.mark.parametrize(
    "options", [{"k": 1}, {"target": "size"}, {"distance": -1}, {"angle": np.nan}], ids=str
)
def test_bad_input_names_its_option(options):
    with pytest.raises(StructcovError) as caught:
        study(**options)
    assert [caught.value.option] == list(options)
