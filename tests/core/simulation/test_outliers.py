from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from structcov_core.errors import StructcovError
from structcov_core.simulation import Method, Scenario, bias_curves, fit_sample
from structcov_core.theory import structure

SCENARIO = Scenario(structure("unstructured", 2), [1, 0.8, 2])
METHODS = {name: Method(estimator=name) for name in ("s", "huber", "ml")}


@pytest.mark.parametrize("angle", [0, 37, 90, 180])
def test_the_cluster_lies_at_the_distance_asked(angle):
    centre = replace(SCENARIO, angle=angle, distance=7).centre()
    assert centre @ np.linalg.solve(SCENARIO.matrix, centre) == pytest.approx(49)


def test_a_larger_share_moves_more_of_the_same_subjects():
    (few, planted_few), (many, planted_many) = SCENARIO.draw(), replace(SCENARIO, share=0.3).draw()
    assert (planted_few.sum(), planted_many.sum()) == (40, 60)
    assert (few != many).any(axis=1).tolist() == (planted_few != planted_many).tolist()


def test_ml_is_the_sample_mean_and_covariance_and_s_rejects_the_cluster():
    sample = fit_sample(SCENARIO, METHODS)
    ml, s = sample.fits["ml"], sample.fits["s"]
    assert_allclose(ml.ellipse.centre, sample.points.mean(axis=0), atol=1e-6)
    assert_allclose(ml.ellipse.matrix, np.cov(sample.points.T, ddof=0), atol=1e-6)
    assert (s.weights[sample.planted] == 0).all()
    assert s.mean_bias < 0.3 < 1.4 < ml.mean_bias
    inside = sample.truth.outline().T
    assert_allclose((inside @ np.linalg.inv(SCENARIO.matrix) * inside).sum(axis=1), 4.605, rtol=1e-3)  # χ²₂


def test_each_estimator_breaks_down_in_its_turn():
    shares = np.array([0, 0.1, 0.45, 0.55])
    curves = bias_curves(replace(SCENARIO, distance=1000), METHODS, shares)
    broken = {name: (biases > 20).tolist() for name, biases in curves.mean.items()}
    assert broken == {
        "ml": [False, True, True, True],
        "huber": [False, False, True, True],  # an M-estimator resists at most 1/(k + 1)
        "s": [False, False, False, True],
    }
    assert_allclose(curves.mean["ml"][1:], 1000 * shares[1:], rtol=0.005)


def test_a_breakdown_point_of_one_half_does_not_mean_a_small_bias():
    near = Scenario(structure("compound-symmetry", 5), [1, 1], share=0.25, distance=7, angle=0)
    absorbed, rejected = (fit_sample(s, {"s": Method()}) for s in (near, replace(near, distance=14)))
    assert absorbed.fits["s"].weights[absorbed.planted].min() > 0
    assert rejected.fits["s"].weights[rejected.planted].max() == 0
    assert absorbed.fits["s"].mean_bias > 1 > 0.4 > rejected.fits["s"].mean_bias


@pytest.mark.parametrize(
    "options",
    [{"n": 10**9}, {"share": 2}, {"distance": np.nan}, {"seed": 0.5}, {"theta": [1, 2, 1]}],
    ids=str,
)
def test_bad_input_names_its_option(options):
    with pytest.raises(StructcovError) as caught:
        replace(SCENARIO, **options)
    assert [caught.value.option] == list(options)


def test_edits_move_add_and_remove_subjects():
    edited = replace(SCENARIO, edits={0: (5, -5), 1: None, 250: (-4, 9), 251: None})
    sample = fit_sample(edited, {"ml": METHODS["ml"]})
    by_hand = np.vstack([[5, -5], SCENARIO.draw()[0][2:], [-4, 9]])
    assert_allclose(sample.points, by_hand)
    assert_allclose(sample.fits["ml"].ellipse.matrix, np.cov(by_hand.T, ddof=0), rtol=1e-6)
    assert (sample.subjects[sample.placed].tolist(), sample.planted.sum()) == ([0, 250], 38)


def test_a_moved_subject_lands_where_it_was_put_in_any_dimension():
    scenario = Scenario(structure("ar1", 5), [1, 0.5], edits={3: (2, -7)})
    assert_allclose(fit_sample(scenario, {}).points[3], [2, -7])


@pytest.mark.parametrize(
    "edits",
    [dict.fromkeys(range(195)), {-1: None}, {0: (1,)}, {0: (1, np.nan)}],
    ids=["few", "index", "pair", "nan"],
)
def test_bad_edits_are_refused(edits):
    with pytest.raises(StructcovError) as caught:
        fit_sample(replace(SCENARIO, edits=edits), METHODS)
    assert caught.value.option == "edits"


def test_bad_measurements_break_the_s_estimator_but_not_the_screen():
    typos = Scenario(structure("compound-symmetry", 8), [1, 1], share=0.1, contamination="measurements")
    sample = fit_sample(typos, {"s": Method(), "screened": Method(screen=True)})
    s, screened = sample.fits.values()
    assert sample.bad.sum() == 160
    assert sample.planted.mean() == pytest.approx(1 - 0.9**8, abs=0.07)
    assert (screened.set_aside != sample.bad).sum() <= 4
    assert screened.covariance_bias < 0.5 < 3 < s.covariance_bias
    assert (replace(typos, share=0.2).contaminated()[1] >= sample.bad).all()
