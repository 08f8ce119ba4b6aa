"""Occasions that are stored as labels, through the command. The values are from lmerTest and nlme."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

from structcov_core import fit, read_table
from structcov_core.cli import main

STUDIES = Path(__file__).parents[1] / "inputs" / "studies"


@pytest.fixture
def run(capsys):
    def fitted(file, arguments):
        common = ["--subject", "id", "--response", "y", "--estimator", "reml", "--json"]
        assert main(["fit", str(STUDIES / file), *common, *shlex.split(arguments)]) == 0
        return json.loads(capsys.readouterr().out)

    return fitted


def test_a_labelled_visit_from_spss_is_a_factor(run):
    result = run("labelled-visit.sav", "--time visit --fixed arm*visit --structure compound-symmetry --tests")
    (test,) = (row for row in result["tests"] if row["term"] == "arm:visit")
    assert (test["f"], test["df_numerator"], test["df_denominator"]) == pytest.approx(
        (7.315, 2, 36), abs=1e-3
    )


def test_a_labelled_visit_from_stata_is_a_factor(run):
    result = run("labelled-visit.dta", "--time visit --fixed visit --structure compound-symmetry")
    assert [row["term"] for row in result["fixed"]] == [
        "(Intercept)",
        "visitMid",
        "visitPost",
        "visitFollowup",
    ]


@pytest.mark.parametrize(
    ("file", "time", "times", "note"),
    [
        ("labelled-visit.dta", "visit", [1, 2, 3, 4], '"Followup" is 4'),
        ("clock.xlsx", "when", [8, 9, 11, 20], '"20:00:00" is 20'),
        ("duration.xlsx", "when", [0, 4, 12, 48], '"2 days, 0:00:00" is 48'),
        ("slope-label.csv", "visit", [0, 1, 3, 12], '"Month 12" is 12'),
    ],
)
def test_a_random_slope_takes_the_times_of_the_labels_and_says_so(run, file, time, times, note):
    result = run(file, f"--time {time} --fixed {time} --structure random-slope")
    table = read_table(STUDIES / file)
    numeric = pd.DataFrame({"id": table.head("id", len(table)), "t": times * 24, "y": table.numbers("y")})
    roles = {"subject": "id", "time": "t", "response": "y", "fixed": "t", "categorical": ["t"]}
    expected = fit(numeric, **roles, structure="random-slope", estimator="reml")
    assert [row["estimate"] for row in result["components"]] == pytest.approx(
        list(expected.components.estimate)
    )
    assert len(result["fixed"]) == 4
    assert any(note in warning for warning in result["warnings"])


def test_a_random_slope_over_months(run):
    result = run("slope-label.csv", "--time visit --structure random-slope")
    assert result["minus_2_loglik"] == pytest.approx(457.436, abs=1e-3)


@pytest.mark.parametrize(
    "order",
    [
        "",
        "--order 'when=0:00:00,4:00:00,12:00:00,2 days, 0:00:00'",
        """--order 'when="2 days, 0:00:00", 12:00:00, 4:00:00, 0:00:00'""",
    ],
)
def test_durations_are_ordered_by_their_length(run, order):
    result = run("duration.xlsx", f"--time when --structure ar1 {order}")
    assert result["components"][1]["estimate"] == pytest.approx(0.578, abs=1e-3)
