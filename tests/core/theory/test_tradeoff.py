import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from structcov_core.errors import StructcovError
from structcov_core.estimation import Method
from structcov_core.theory import (
    Asymptotics,
    Elliptical,
    Student,
    cutoff_table,
    limit_constants,
    s_constants,
    sensitivity_index,
    structure,
    tradeoff_curve,
)
from structcov_core.theory.tradeoff import BREAKDOWNS, tradeoff

# Adaptive quadrature, good to about 1e-9.
REFERENCE = list(
    csv.DictReader((Path(__file__).parents[2] / "reference" / "constants.csv").read_text().splitlines())
)
SHAPE = {"are_shape", "g2", "sigma1", "sigma2"}
ROCKE = "translated-biweight"


@pytest.mark.parametrize(
    "law", ["normal", Elliptical(lambda square, k: -square / 2)], ids=["closed", "nodes"]
)
def test_constants_match_the_reference(law):
    assert len(REFERENCE) == 77
    for row in REFERENCE:
        k = int(row["k"])
        point = tradeoff(k, breakdown=float(row["breakdown"]), law=law)
        found = vars(s_constants(point.loss, k, point.law)) | point.to_dict()
        for key in row.keys() - (SHAPE if k == 1 else set()):
            # At k = 200, σ₂ is a gap of 2e-9 between numbers near 0.01: the reference has six digits.
            floor = (1e-15 if law == "normal" else 1e-11) if key == "sigma2" else 0
            assert found[key] == pytest.approx(float(row[key]), rel=1e-8, abs=floor), (row, key)


def test_table_1():
    printed = [
        [7.545, 5.182, 4.096, 3.421, 2.937, 2.561, 2.252, 1.988, 1.756, 1.548],
        [10.767, 7.474, 5.981, 5.069, 4.427, 3.938, 3.542, 3.209, 2.920, 2.661],
        [17.114, 11.950, 9.628, 8.220, 7.242, 6.505, 5.918, 5.432, 5.017, 4.652],
        [24.246, 16.961, 13.694, 11.719, 10.351, 9.324, 8.510, 7.840, 7.271, 6.776],
    ]
    np.testing.assert_allclose(cutoff_table([1, 2, 5, 10]), printed, atol=0.00051)


# Section 6 of the paper, with the misprints in docs/theory.md put right.
@pytest.mark.parametrize(
    ("k", "least", "percent", "efficiencies", "indices"),
    [
        (2, "g3", 50, (0.580, 0.376, 0.755), {"g3": 0.926}),
        (2, "g1", 28, (0.884, 0.803, 0.939), {"cutoff": 4.115, "g1": 1.927, "g2": 1.368, "g3": 1.662}),
        (2, "g2", 33, (0.835, 0.723, 0.912), {"cutoff": 3.722, "g1": 1.947, "g2": 1.344, "g3": 1.422}),
        (5, "g3", 50, (0.846, 0.778, 0.918), {"g3": 1.480 / 2}),
        (5, "g1", 37, (0.932, 0.903, 0.965), {"g1": 2.595, "g2": 1.271, "g3": 1.074}),
        (5, "g2", 47, None, {}),
        (10, "g2", 50, (0.933, 0.915, 0.965), {}),
        (10, "g1", 42, (0.960, 0.949, 0.979), {"g1": 3.426, "g2": 1.221, "g3": 0.873}),
    ],
)
def test_section_6(k, least, percent, efficiencies, indices):
    point = tradeoff_curve(k).minima[least]
    assert 100 * point.breakdown == pytest.approx(percent, abs=1)
    if efficiencies:
        assert (point.are_regression, point.are_shape, point.are_scale) == pytest.approx(
            efficiencies, abs=0.001
        )
    assert {key: getattr(point, key) for key in indices} == pytest.approx(indices, abs=0.001)


@pytest.mark.parametrize("law", ["normal", "t", "contaminated"])
@pytest.mark.parametrize(("loss", "k"), [("biweight", 1), ("biweight", 3), ("biweight", 200), (ROCKE, 3)])
def test_a_curve_is_its_points_and_no_point_beats_its_minima(law, loss, k):
    curve = tradeoff_curve(k, loss=loss, law=law)
    for index in np.flatnonzero(curve.reachable)[[0, 70, -1]]:
        point = tradeoff(k, breakdown=BREAKDOWNS[index], loss=loss, law=law).to_dict()
        for key, values in curve.values.items():
            expected = math.nan if point[key] is None else point[key]
            assert values[index] == pytest.approx(expected, rel=1e-8, abs=1e-12, nan_ok=True), key
    for key, least in curve.minima.items():
        assert getattr(least, key) <= np.nanmin(curve.values[key]) * (1 + 1e-12)
    assert max(np.nanmax(curve.values[key]) for key in ("are_regression", "are_scale")) < 1


@pytest.mark.parametrize("loss", ["biweight", ROCKE])
def test_indices_are_suprema_over_a_fine_grid(loss):
    point = tradeoff(4, breakdown=0.4, loss=loss, law="t" if loss == "biweight" else "normal")
    s, constants = np.linspace(0, point.cutoff, 20001), s_constants(point.loss, 4, point.law)
    psi = point.loss.psi(s)
    assert point.g1 == pytest.approx(psi.max() / constants.alpha, rel=1e-6)
    assert point.g2 == pytest.approx(4 * (psi * s).max() / (6 * constants.delta1), rel=1e-6)
    assert point.g3 == pytest.approx(np.abs(point.loss.rho(s) - point.b0).max() / constants.delta2)
    assert point.rejected == pytest.approx(1 - np.trapezoid(point.law.density(s, 4), s), abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"law": "t"}, {"loss": ROCKE}])
def test_the_three_ways_to_name_an_estimator_agree(options):
    point = tradeoff(4, breakdown=0.45, **options)
    assert tradeoff(4, efficiency=point.are_regression, **options).breakdown == pytest.approx(0.45)
    if "loss" not in options:
        assert tradeoff(4, cutoff=point.cutoff, **options).breakdown == pytest.approx(0.45)


def test_a_cutoff_that_is_too_small_does_not_claim_more_than_half():
    point = tradeoff(10, efficiency=0.9)
    assert point.breakdown == pytest.approx(1 - point.b0 / (point.cutoff**2 / 6))
    assert point.breakdown < 0.5
    assert "Warning" in str(point)


def test_one_dimension_has_no_shape():
    point = tradeoff(1, breakdown=0.5)
    assert {key for key, value in json.loads(json.dumps(point.to_dict())).items() if value is None} == SHAPE
    assert "none at k = 1" in str(point)


def test_least_squares_under_student_laws():
    # λ = ν/(ν − 2) and σ₁ = (ν − 2)/(ν − 4) from the law's moments; ML has (ν + k + 2)/(ν + k) for both.
    found = tradeoff_curve(3, law="t", df=6).least_squares
    assert (found["are_regression"], found["are_shape"]) == pytest.approx((11 / 9 / 1.5, 11 / 9 / 2))
    assert list(tradeoff_curve(3, law="t", df=4).least_squares.values()) == pytest.approx([9 / 14, 0, 0])
    assert set(tradeoff_curve(3, law=Student(1)).least_squares.values()) == {0}
    assert tradeoff_curve(3).least_squares is None


def test_points_out_of_reach_are_marked():
    curve = tradeoff_curve(4, loss=ROCKE)
    assert BREAKDOWNS[curve.reachable][[0, -1]].tolist() == [0.3, 0.5]
    assert np.isnan(curve.values["g1"][~curve.reachable]).all()
    assert "0.300 to 0.500" in curve.note
    assert tradeoff_curve(50, loss=ROCKE).minima == {}


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ({"k": 0, "breakdown": 0.5}, "k"),
        ({"k": 2.5, "breakdown": 0.5}, "k"),
        ({"k": 10**400, "breakdown": 0.5}, "k"),
        ({}, "breakdown"),
        ({"breakdown": 0.5, "cutoff": 3}, "breakdown"),
        ({"breakdown": 0.6}, "breakdown"),
        ({"breakdown": math.nan}, "breakdown"),
        ({"cutoff": 0.01}, "cutoff"),
        ({"cutoff": math.inf}, "cutoff"),
        ({"cutoff": 3, "loss": ROCKE}, "cutoff"),
        ({"efficiency": 1}, "efficiency"),
        ({"efficiency": 0.999, "law": "t", "df": 1}, "efficiency"),
        ({"breakdown": 0.5, "loss": "huber"}, "loss"),
        ({"breakdown": 0.4, "loss": ROCKE, "rejection": 0}, "rejection"),
        ({"breakdown": 0.5, "law": "cauchy"}, "law"),
        ({"breakdown": 0.5, "law": "t", "df": -1}, "df"),
    ],
)
def test_bad_input_names_its_option(options, option):
    with pytest.raises(StructcovError) as caught:
        tradeoff(**{"k": 2} | options)
    assert caught.value.option == option


@pytest.mark.parametrize("k", [1, 2, 5, 30])
@pytest.mark.parametrize(
    "tuning", [{}, {"breakdown": 0.4, "efficiency": 0.9, "loss": ROCKE, "rejection": 0.02}]
)
def test_mm_has_the_constants_that_theorem_2_gives_the_weights_of_its_fit(k, tuning):
    if k in (1, 30) and tuning:
        tuning = {"breakdown": 0.2, "efficiency": 0.99}  # the translated biweight is out of reach there
    point, weights = tradeoff(k, estimator="mm", **tuning), Method("mm", **tuning).weights(k)
    limit, model = limit_constants(weights, k), Asymptotics(structure("diagonal", k), np.ones(k), weights)
    expected = {"are_regression": 1 / limit.lam, "sigma3": limit.sigma3}
    expected |= {index: sensitivity_index(model, index).value for index in ("g1", "g3", "g2")[: k + 1]}
    expected |= {"sigma1": limit.sigma1, "sigma2": limit.sigma2} if k > 1 else {}
    assert {key: getattr(point, key) for key in expected} == pytest.approx(expected, rel=1e-5)

    others = {name: value for name, value in tuning.items() if name != "breakdown"}
    curve = tradeoff_curve(k, estimator="mm", **others).values
    step = BREAKDOWNS.tolist().index(point.breakdown)
    assert {key: curve[key][step] for key in expected} == pytest.approx(expected, rel=1e-5)


def test_mm_in_one_dimension_has_the_customary_constants():
    point = tradeoff(1, estimator="mm")
    # As in R's robustbase::lmrob.control, whose tuning.chi is 1.54764 and tuning.psi 4.685061.
    assert (point.scale_cutoff, point.cutoff) == pytest.approx((1.54764, 4.685061), abs=1e-4)
    assert (point.breakdown, point.are_regression) == pytest.approx((0.5, 0.95))
    assert "MM-estimator" in str(point)
    for wrong, words in (
        ({"estimator": "mm", "cutoff": 3}, "two cut-offs"),
        ({"estimator": "t"}, "'s' or 'mm'"),
    ):
        with pytest.raises(StructcovError, match=words):
            tradeoff(1, **wrong)
