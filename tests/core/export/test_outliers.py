"""Wrong values are named as the data hold them, whichever fit was asked for."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.export import wrong_values

MODEL = {"columns": ["pre", "post", "late"], "structure": "compound-symmetry"}


@pytest.fixture
def clean():
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        45 + 4 * rng.normal(size=(60, 1)) + rng.normal(size=(60, 3)), columns=MODEL["columns"]
    )


@pytest.mark.parametrize(
    "options",
    [{"estimator": "s"}, {"estimator": "reml"}, {"screen": True}, {"screen": True, "transform": "log"}],
)
def test_a_typo_is_named_with_about_its_true_value(clean, options):
    true = clean.loc[16, "post"]
    clean.loc[16, "post"] = 450
    (found,) = wrong_values(fit(clean, **MODEL, **options)).to_dict("records")
    assert (found["id"], found["occasion"], found["row"], found["whole"]) == ("17", "post", 17, False)
    assert found["response"] == pytest.approx(450)
    assert found["expected"] == pytest.approx(true, abs=3)


def test_a_subject_that_is_wrong_throughout_is_named_once(clean):
    clean.loc[4] += 60
    assert wrong_values(fit(clean, **MODEL))[["id", "whole"]].to_numpy().tolist() == [["5", True]]


def test_clean_data_have_none(clean):
    assert wrong_values(fit(clean, **MODEL)).empty
