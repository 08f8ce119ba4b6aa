from pathlib import Path

import pandas as pd
import pytest

INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.fixture
def priming():
    return pd.read_csv(INPUTS / "textbook/priming.csv")


@pytest.fixture
def penicillin():
    return pd.read_csv(INPUTS.parents[1] / "structcov_core/examples/penicillin.csv")
