"""benchmarks/planning.py compares the planned power with simulation in full."""

from dataclasses import replace

import numpy as np
import pytest

from structcov_core import plan
from structcov_core.planning import FAULTS, Dirty, dirty_power
from structcov_core.planning.simulation import Drawn

EQUAL = 0.5 + 0.5 * np.eye(3)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_ideal_estimate_takes_up_a_shift_of_an_arm_as_the_fit_does(fault):
    """So the chance of rejection depends on the residuals alone, which the simulation relies on."""
    planned, random = plan(EQUAL, 1, per_arm=15, retained=[1, 0.9, 0.7]), np.random.default_rng(0)
    study = FAULTS[fault].spoil(Drawn.clean(planned.trial, 15, random), 0.1, random)
    shifted = replace(study, errors=study.errors + np.outer(study.arm / study.scales, [1, -2, 3]))
    own, other = (each.rejections(planned.analysis, np.array([0, 1]), 0.05) for each in (study, shifted))
    assert own == pytest.approx(other, abs=1e-4)
    assert 0 < own[0] < own[1] < 1


def test_clean_studies_have_the_planned_power_and_wild_subjects_cost_reml_most():
    planned = plan(EQUAL[:2, :2], 0.5, estimator="reml", retained=[1, 0.8])
    found = dirty_power(planned, "wild", runs=3)
    assert found.power[0, 0] == pytest.approx(planned.power, abs=0.06)
    assert found.false_positives[:, 0] == pytest.approx(0.05, abs=0.03)
    assert found.power[0, -1] < 0.4 < found.power[1, -1]


@pytest.mark.parametrize(
    ("gains", "share"),
    [([-5, 3, 1, 3, 9, 20], 0.05), ([3] * 6, 0.01), ([0, 5, 5, 5, 5, 1], None)],
)
def test_the_robust_analysis_is_ahead_from_where_its_gain_stays_beyond_chance(gains, share):
    power = 0.6 + np.array([[0] * 6, gains]) / 100
    found = Dirty(plan(EQUAL, 1), FAULTS["wild"], 100, power, *np.zeros((3, 2, 6)), np.full(6, 0.02), 0)
    assert found.ahead_from == share
