"""Each label says what its coefficient is: checked against the means that the label speaks of."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit

RNG = np.random.default_rng(0)
IDS = np.repeat(np.arange(24), 2)
TRIAL = pd.DataFrame(
    {
        "id": IDS,
        "visit": ["VIS1", "VIS2"] * 24,
        "arm": np.where(IDS % 2, "TRT", "PBO"),
        "dose": IDS % 3,
        "y": RNG.normal(size=48),
    }
)


def labelled(fixed, **more):
    result = fit(TRIAL, subject="id", time="visit", response="y", fixed=fixed, estimator="ml", **more)
    return dict(zip(result.fixed["term"].map(result.labels), result.fixed["estimate"], strict=True))


def test_the_labels_of_a_trial_are_its_cell_means_and_their_differences():
    mean = TRIAL.groupby(["arm", "visit"])["y"].mean()
    gap = mean["TRT"] - mean["PBO"]
    assert labelled("arm*visit") == pytest.approx(
        {
            "Mean at PBO, VIS1": mean["PBO", "VIS1"],
            "TRT − PBO at VIS1": gap["VIS1"],
            "VIS2 − VIS1 at PBO": mean["PBO", "VIS2"] - mean["PBO", "VIS1"],
            "(TRT − PBO) × (VIS2 − VIS1)": gap["VIS2"] - gap["VIS1"],
        }
    )
    assert labelled("visit + visit:arm")["TRT − PBO at VIS2"] == pytest.approx(gap["VIS2"])
    assert labelled("0 + arm:visit")["Mean at TRT, VIS2"] == pytest.approx(mean["TRT", "VIS2"])


def test_slopes_references_and_numbered_levels():
    assert list(labelled("dose*arm", reference={"arm": "TRT"})) == [
        "Mean at dose = 0, TRT",
        "Slope of dose at TRT",
        "PBO − TRT at dose = 0",
        "Slope of dose: PBO − TRT",
    ]
    assert list(labelled("dose", categorical=["dose"]))[1:] == ["dose 1 − dose 0", "dose 2 − dose 0"]
    assert list(labelled("1")) == ["Mean"]
