"""The controls hold exactly what the core's keywords say, and nothing else gets through them."""

import numpy as np
import pytest

from components.fit.data.dialect import reading_keywords, reading_values
from components.fit.model import pickers
from components.fit.model.method import method_keywords, method_values
from structcov_core.errors import StructcovError

LONG = {"subject": "id", "time": "visit", "response": "y"}


def as_controls(changes):
    return {name.removesuffix(".data"): value for name, value in changes.items()}


@pytest.mark.parametrize(
    "keywords",
    [
        LONG,
        LONG | {"fixed": "1"},
        LONG | {"fixed": "0 + arm + arm:`=1+1`", "categorical": ["arm"], "reference": {"arm": "2"}},
        LONG | {"fixed": "occasion + arm", "order": {"visit": ["pre", "post"]}},
        {"columns": ["b", "a"], "times": [0.5, 1e6], "fixed": "time"},
    ],
)
def test_columns_and_terms_survive_the_controls(keywords):
    assert pickers.data_keywords(as_controls(pickers.data_values(keywords))) == keywords


def test_reading_options_survive_the_controls():
    keywords = {"sheet": "B", "delimiter": "tab", "header": 0, "missing": ["-9,5", "n.d."], "keep_case": True}
    assert reading_keywords(reading_values(keywords)) == keywords
    assert reading_keywords(reading_values({})) == {}


def test_matrices_survive_the_controls():
    basis = [np.ones((3, 3)).tolist(), (np.eye(3) / 3).tolist(), np.diag([1.125, 1e-9, 2e20]).tolist()]
    keywords = {"structure": "custom", "basis": basis}
    assert pickers.structure_keywords(as_controls(pickers.structure_values(keywords)), "toeplitz") == keywords


@pytest.mark.parametrize(
    "keywords",
    [
        {"estimator": "t", "df": 3.0},
        {"estimator": "reml", "screen": True, "seed": 4, "inference": "sandwich"},
    ],
)
def test_the_method_survives_the_controls(keywords):
    assert method_keywords(method_values(keywords)) == keywords


def test_choices_for_a_column_outside_the_model_do_not_apply():
    keywords = LONG | {"categorical": ["dose"], "reference": {"dose": "5"}}
    assert pickers.data_keywords(as_controls(pickers.data_values(keywords))) == LONG


@pytest.mark.parametrize(
    ("name", "value", "option"),
    [
        ("response", None, "response"),
        ("subject", {"a": 1}, "subject"),
        ("fixed", 7, "fixed"),
        ("fixed", [["a"]], "fixed"),
        ("fixed", ["a"] * 100_000, "fixed"),
        ("interactions", ["[" * 100_000], "fixed"),
        ("interactions", ["[]"], "fixed"),
        ("categorical", "arm", "categorical"),
        ("levels", {"order": [1]}, "order"),
        ("breakdown", 0.9, "breakdown"),
        ("seed", -1, "seed"),
        ("estimator", ["s"], "estimator"),
        ("structure", "custom", "basis"),
    ],
    ids=range(13),
)
def test_values_that_no_control_would_send_are_refused(name, value, option):
    values = as_controls(pickers.data_values(LONG) | pickers.structure_values({}) | method_values({})) | {
        name: value
    }
    with pytest.raises(StructcovError) as refusal:
        _ = (
            pickers.data_keywords(values),
            pickers.structure_keywords(values, "toeplitz"),
            method_keywords(values),
        )
    assert refusal.value.option == option
