"""Every reference fit, through the command. Each names the program that gave it."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from structcov_core.cli import main

ROOT = Path(__file__).parents[2]
FITS = [
    case
    for name in ("fits", "formulas", "questions")
    for case in json.loads((ROOT / f"tests/reference/{name}.json").read_text())
]
FOLDERS = (ROOT / "structcov_core/examples", ROOT / "tests/inputs/textbook")


def label(case):
    words = shlex.split(case["args"])
    return "-".join(
        [case["file"], *words[words.index("--structure") + 1 if "--structure" in words else 1 :: 2]]
    )


@pytest.mark.parametrize("case", FITS, ids=label)
def test_agrees_with_the_reference(case, capsys):
    file = next(folder / case["file"] for folder in FOLDERS if (folder / case["file"]).exists())
    assert main(["fit", str(file), *shlex.split(case["args"]), "--json"]) == 0
    fit, tolerance = json.loads(capsys.readouterr().out), case["tolerance"]
    assert fit["converged"]

    def check(value, expected, se):
        assert value == pytest.approx(expected, abs=tolerance * max(abs(expected), se))

    fixed = {row["term"]: row for row in fit["fixed"]}
    assert set(fixed) == set(case.get("fixed", fixed))
    for key, column in (("fixed", "estimate"), ("fixed_se", "se"), ("fixed_se_adjusted", "se_adjusted")):
        for term, expected in case.get(key, {}).items():
            check(fixed[term][column], expected, fixed[term]["se"])
    for term, expected in case.get("fixed_df", {}).items():
        assert fixed[term]["df"] == pytest.approx(expected, rel=0.02)
    for key, column in (("components", "estimate"), ("components_se", "se")):
        if key in case:
            for row, expected in zip(fit["components"], case[key], strict=True):
                check(row[column], expected, row["se"])
    if "covariance" in case:
        expected = np.array(case["covariance"])
        sd = np.sqrt(expected.diagonal())
        assert (np.abs(fit["covariance"] - expected) <= tolerance * np.outer(sd, sd)).all()
    if "minus_2_loglik" in case:
        assert fit["minus_2_loglik"] == pytest.approx(case["minus_2_loglik"], abs=0.06)
