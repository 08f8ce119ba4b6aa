"""Awkward and faulty forms of one study, through the command; see files/README.md."""

import json

import numpy as np
import pytest

from tests.inputs.command import FILES, run_fit

CASES = json.loads((FILES / "cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_stated_outcome(case):
    outcome = run_fit(FILES / case["file"], *case["args"])
    assert (outcome.fit is None) == (case["expect"] == "refused"), outcome.message
    said = outcome.message or " ".join(outcome.fit["warnings"])
    for word in case.get("mentions", []):
        assert word in said
    if case["expect"] == "same":
        like = run_fit(FILES / case["like"], *case["like_args"]).fit
        expected = np.array(like["covariance"]) * case.get("variance_factor", 1)
        np.testing.assert_allclose(outcome.fit["covariance"], expected, rtol=1e-6)
        assert outcome.fit["n_subjects"] == like["n_subjects"]
        assert outcome.fit["converged"]
