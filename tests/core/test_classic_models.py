"""Models from the examples of lme4 and nlme, through the command. tests/reference/classics.R gave the values."""

import json
from pathlib import Path

import numpy as np
import pytest

from structcov_core.cli import main

TESTS = Path(__file__).parents[1]
CASES = json.loads((TESTS / "reference/classics.json").read_text())
TOLERANCE = 0.002


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['formula']}, {case['estimator']}")
def test_agrees_with_r(case, capsys):
    file = TESTS / "inputs/classics" / case["file"]
    assert (
        main(["fit", str(file), "--formula", case["formula"], "--estimator", case["estimator"], "--json"])
        == 0
    )
    fit = json.loads(capsys.readouterr().out)
    assert fit["converged"]
    assert fit["minus_2_loglik"] == pytest.approx(case["minus_2_loglik"], abs=0.06)
    if (
        case["file"] == "Alfalfa.csv"
    ):  # R lists the dates of cutting by the alphabet, and we as the rows stand
        fit["fixed"].sort(key=lambda row: list(case["fixed"]).index(row["term"]))
    assert [row["term"] for row in fit["fixed"]] == list(case["fixed"])
    for row, estimate, se in zip(fit["fixed"], case["fixed"].values(), case["fixed_se"], strict=True):
        assert row["estimate"] == pytest.approx(estimate, abs=TOLERANCE * max(abs(estimate), se))
        assert row["se"] == pytest.approx(se, rel=TOLERANCE)
    if "fixed_df" in case:
        assert [row["df"] for row in fit["fixed"]] == pytest.approx(case["fixed_df"], rel=0.02)
    for variance in case["variances"]:
        assert any(
            np.isclose(row["estimate"], variance, rtol=TOLERANCE, atol=TOLERANCE * (row["se"] or 0) + 1e-8)
            for row in fit["components"]
        )
