"""Studies whose rows repeat, go missing or have no time. The values are from lmerTest and nlme."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit
from tests.inputs.command import FILES, run_fit

STUDIES = Path(__file__).with_name("studies")
CS = "--structure compound-symmetry --estimator reml"
ADAM = "--subject USUBJID --time AVISIT --response CHG --fixed BASE+TRTP*AVISIT --estimator reml"
CROSSOVER = "--subject id --time hour --response y"


def run(file, flags):
    return run_fit(STUDIES / file, *shlex.split(flags))


def advised(message):
    """Return the first formula that a refusal advises."""
    return re.search(r"write (?:the formula )?(\S+ ~ .*?\))\.( |$)", message.strip())[1]


@pytest.mark.parametrize(
    ("file", "flags", "term", "estimate", "se"),
    [
        ("two-within.csv", f"{CROSSOVER} --fixed drug+hour {CS}", "drugplacebo", -1.2967, 0.2441),
        ("clustered.csv", f"--subject litter --response y --fixed diet {CS}", "dietb", -0.8891, 1.0841),
        (
            "replicates.csv",
            "--subject id --time day --response y --fixed day --structure random-slope --estimator reml",
            "day",
            1.1271,
            0.1637,
        ),
        (
            "redcap-first-row.csv",
            f"--subject record_id --time redcap_event_name --response score --fixed group+redcap_event_name {CS}",
            "grouptrt",
            -0.275,
            1.0159,
        ),
    ],
)
def test_the_right_values(file, flags, term, estimate, se):
    found = run(file, flags).fit
    row = next(row for row in found["fixed"] if row["term"] == term)
    assert (row["estimate"], row["se"]) == pytest.approx((estimate, se), abs=1e-4)
    assert file != "two-within.csv" or row["df"] == pytest.approx(48, rel=1e-3)
    assert file != "redcap-first-row.csv" or '"group" is given only once' in found["warnings"][0]


def test_an_empty_baseline_is_left_out_and_parameters_are_filtered():
    alone, message = run("adam.csv", ADAM).fit, run("adam-two.csv", ADAM).message
    assert alone["minus_2_loglik"] == pytest.approx(323.723, abs=1e-3)
    assert '"Baseline"' in alone["warnings"][0]
    assert "--where PARAMCD=" in message
    assert "reused" not in message
    assert run("adam-two.csv", f"{ADAM} --where PARAMCD=SBP").fit["fixed"] == alone["fixed"]


def test_an_empty_occasion_between_others_counts_as_a_lag():
    data = pd.read_csv(FILES / "clean.csv")
    data.loc[data.week == 9, "score"] = np.nan
    result = fit(data, formula="score ~ arm + ar1h(week | id)", estimator="reml")
    sd, rho = np.sqrt(result.covariance.diagonal()), result.components.estimate.iloc[-1]
    assert list((result.covariance / np.outer(sd, sd))[0]) == pytest.approx([1, rho**2, rho**3])


@pytest.mark.parametrize("flags", ["--fixed drug+hour", f"--fixed hour {CS}"])
def test_the_advice_for_a_crossover_gives_the_right_standard_error(flags):
    formula = advised(run("two-within.csv", f"{CROSSOVER} {flags}").message)
    found = run_fit(STUDIES / "two-within.csv", "--formula", formula, "--estimator", "reml").fit
    assert next(row["se"] for row in found["fixed"] if "drug" in row["term"]) == pytest.approx(
        0.2441, abs=1e-4
    )


@pytest.mark.parametrize("structure", ["compound-symmetry", "unstructured"])
def test_the_advice_for_reused_ids_gives_the_fit_with_ids_of_their_own(structure):
    data = pd.read_csv(FILES / "ids-reused-across-arms.csv")
    model = {
        "subject": "id",
        "time": "week",
        "response": "score",
        "structure": structure,
        "estimator": "reml",
    }
    with pytest.raises(StructcovError) as error:
        fit(data, **model)
    followed = fit(data, formula=advised(str(error.value)), estimator="reml")
    assert followed.minus_2_loglik == pytest.approx(
        fit(data.assign(id=data.id + data.arm), **model).minus_2_loglik
    )


def test_a_file_pasted_twice_is_no_replicate():
    data = pd.read_csv(FILES / "clean.csv")
    with pytest.raises(StructcovError, match="seem to be copies"):
        fit(
            pd.concat([data, data]),
            subject="id",
            time="week",
            response="score",
            structure="compound-symmetry",
        )
    assert "seem to be copies" in fit(pd.concat([data, data]), formula="score ~ week + (1 | id)").warnings[0]


def test_a_refusal_recalls_the_rows_that_were_dropped():
    data = pd.read_csv(FILES / "clean.csv")
    with pytest.raises(
        StructcovError, match=r'one level only.*48 rows are left out because "dose" is missing'
    ):
        fit(data.assign(dose=data.week.where(data.arm == "control")), formula="score ~ arm + dose + (1 | id)")
