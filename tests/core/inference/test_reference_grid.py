"""Means at chosen values, changes within a group, and the way back from a logarithm."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, example, fit

TEXTBOOK = Path(__file__).parents[2] / "inputs/textbook"


@pytest.fixture(scope="module")
def pups():
    data = pd.read_csv(TEXTBOOK / "pups.csv")
    return fit(data, formula="log(weight) ~ Treatment + sex + Lsize + (1 | Litter)", estimator="reml")


def test_means_at_the_mean_are_those_of_emmeans(pups):
    # emmeans(model, pairwise ~ Treatment, type = "response", lmer.df = "satterthwaite")
    means = pups.means("Treatment", at="mean")
    assert list(means.original.estimate) == pytest.approx([6.35847, 5.56352, 5.96364], rel=1e-4)
    assert list(means.original.lower) == pytest.approx([6.12913, 5.28643, 5.74645], rel=1e-4)
    assert means.ratios.contrast[0] == "High / Control"
    assert means.ratios.estimate[0] == pytest.approx(means.original.estimate[1] / means.original.estimate[0])


def test_means_at_chosen_values(pups):
    beta = pups.fixed.set_index("term").estimate
    means = pups.means("Treatment", at={"lsize": 10, "sex": "Male"})
    assert means.means.estimate[0] == pytest.approx(
        beta["(Intercept)"] + 10 * beta["Lsize"] + beta["sexMale"]
    )
    assert '"Lsize" = 10' in means.note
    for at, cause in (
        ({"weight": 1}, "none of the covariates"),
        ({"Lsize": "big"}, "one number"),
        ("mode", "must be"),
    ):
        with pytest.raises(StructcovError, match=cause):
            pups.means("Treatment", at=at)


def test_a_curve_at_chosen_times_and_its_changes_within_a_group():
    result = fit(
        example("chicks"), formula="weight ~ (day + I(day^2)) * diet + (day | chick)", estimator="mm"
    )
    beta, means = result.fixed.estimate.to_numpy(), result.means("diet", at={"day": [1, 7.5]})
    assert list(means.means.estimate[:2]) == pytest.approx(list(np.polyval(beta[2::-1], [1, 7.5])))
    assert list(means.changes.estimate) == pytest.approx(list(means.means.estimate.diff()[1::2]))
    assert (means.changes.contrast == "7.5 − 1").all()
    assert means.original is None
