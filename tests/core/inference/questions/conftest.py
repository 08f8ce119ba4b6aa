import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit

TESTS = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def data():
    def read(name):
        folders = (
            TESTS / "inputs/means",
            TESTS / "inputs/textbook",
            TESTS.parent / "structcov_core/examples",
        )
        return pd.read_csv(next(file for each in folders if (file := each / f"{name}.csv").exists()))

    return read


@pytest.fixture(scope="session")
def agrees():
    """Compare a table with one of emmeans in means.json, whose p is the adjusted one."""
    expected = json.loads((TESTS / "reference/means.json").read_text())

    def check(table, name, rows=slice(None)):
        for column, values in expected[name].items():
            own = "p_adjusted" if column == "p" and "p_adjusted" in table else column
            if own in table:
                # Both programs integrate Dunnett's p by sampling, and emmeans to within about 0.001.
                within = {"p": {"rel": 0.02, "abs": 1e-3 if "dunnett" in name else 1e-6}, "df": {"rel": 0.02}}
                near = pytest.approx(np.array(values)[rows], **within.get(column, {"rel": 2e-3}))
                assert table[own].to_numpy() == near, column

    return check


@pytest.fixture(scope="session")
def trial(data):
    formula = "CHG ~ BASE*AVISIT + SITE + ARM*AVISIT + (1 | USUBJID)"
    return fit(data("three-arms"), formula, estimator="reml", reference={"ARM": "Placebo"})


@pytest.fixture(scope="session")
def growth(data):
    return fit(
        data("chicks"), "log(weight) ~ poly(day, 2)*diet + (day | chick)", estimator="reml", confidence=0.9
    )
