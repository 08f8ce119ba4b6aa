"""The controls hold exactly what the core's keywords say, and nothing else gets through them."""

import numpy as np
import pandas as pd
import pytest

from components.fit import SETTINGS, layout
from components.fit.data.dialect import reading_keywords, reading_values
from components.fit.model import picked, pickers
from components.fit.model.method import method_keywords, method_values
from structcov_core import fit
from structcov_core.errors import StructcovError
from structcov_core.structures import STRUCTURES, Unstructured
from structcov_core.tables import as_table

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
        LONG | {"transform": "log", "covariance_by": "arm", "where": {"site": ["a", "b"], "p": ["x"]}},
        LONG | {"exclude": [{"id": ["7"]}, {"id": ["8"], "visit": ["pre"]}]},
        {"subject": "litter", "response": "y", "fixed": "diet"},
        {"columns": ["b", "a"], "times": [0.5, 1e6], "fixed": "time"},
    ],
)
def test_columns_and_terms_survive_the_controls(keywords):
    assert pickers.data_keywords(as_controls(picked.data_values(keywords))) == keywords


def test_reading_options_survive_the_controls():
    keywords = {"sheet": "B", "delimiter": "tab", "header": 0, "missing": ["-9,5", "n.d."], "keep_case": True}
    assert reading_keywords(reading_values(keywords)) == keywords
    assert reading_keywords(reading_values({})) == {}


def test_matrices_survive_the_controls():
    basis = [np.ones((3, 3)).tolist(), (np.eye(3) / 3).tolist(), np.diag([1.125, 1e-9, 2e20]).tolist()]
    keywords = {"structure": "custom", "basis": basis}
    assert pickers.structure_keywords(as_controls(picked.structure_values(keywords)), "toeplitz") == keywords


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
    assert pickers.data_keywords(as_controls(picked.data_values(keywords))) == LONG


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
        ("where", ["[1]"], "where"),
        ("nested", "class", "nested"),
        ("exclude", [7], "exclude"),
        ("breakdown", 0.9, "breakdown"),
        ("seed", -1, "seed"),
        ("estimator", ["s"], "estimator"),
        ("structure", "custom", "basis"),
    ],
    ids=range(16),
)
def test_values_that_no_control_would_send_are_refused(name, value, option):
    values = as_controls(picked.data_values(LONG) | picked.structure_values({}) | method_values({})) | {
        name: value
    }
    with pytest.raises(StructcovError) as refusal:
        _ = (
            pickers.data_keywords(values),
            pickers.structure_keywords(values, "toeplitz"),
            method_keywords(values),
        )
    assert refusal.value.option == option


RNG = np.random.default_rng(0)
PUPILS = pd.DataFrame(
    [(s, "ab"[s % 2], c, t) for s in range(14) for c in range(3) for t in range(3)],
    columns=["school", "arm", "class", "term"],
)
PUPILS["y"] = (
    30
    + RNG.normal(size=126)
    + 2 * RNG.normal(size=42).repeat(3)
    + 4 * RNG.normal(size=14).repeat(9)
    + 2 * PUPILS["term"] * RNG.normal(size=14).repeat(9)
)
PUPILS["pupil"] = np.arange(42).repeat(3)


def through_the_pickers(formula):
    values = as_controls(picked.data_values({"formula": formula}, as_table(PUPILS), "clusters"))
    assert pickers.data_keywords(values)["formula"] == formula
    return values


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ arm + (1 | school)",
        "log(y) ~ arm*term + (term | school)",
        "y ~ term + I(term^2) + (1 | school/class)",
        "y ~ 0 + arm + (term | school) + (1 | school:class)",
        "y ~ factor(term) + us(term | arm / pupil)",
        "y ~ term + (1 | school/class) + ar1(term | school:class)",
    ],
)
def test_the_pickers_that_a_formula_sets_give_its_fit(formula):
    values = through_the_pickers(formula)
    assert values["typed"]["pickers"]
    keywords = dict(pickers.data_keywords(values | {"typed": None}))
    if "formula" not in keywords:
        keywords |= pickers.structure_keywords(values, "independent")
    ours, typed = (fit(PUPILS, **each, estimator="reml") for each in (keywords, {"formula": formula}))
    assert ours.minus_2_loglik == pytest.approx(typed.minus_2_loglik, abs=1e-4)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ term + (term || school)",
        "y ~ term + (term | school/class)",
        "y ~ term + (0 + term | school)",
        "y ~ term + (1 | pupil) + ar1(term | pupil)",
        "log(y + 1) ~ term + (1 | school)",
        "y ~ arm + arm:term + (1 | school)",
    ],
)
def test_a_formula_that_says_more_than_the_pickers_stays_in_force(formula):
    values = through_the_pickers(formula)
    assert values["typed"]["pickers"] is None


def test_a_change_of_a_picker_ends_the_typed_formula():
    values = through_the_pickers("y ~ arm + (1 | school/class)") | {"fixed": ["term"]}
    assert pickers.data_keywords(values) == {"formula": "y ~ term + (1 | school) + (1 | school:class)"}


def test_the_picker_lists_a_structure_that_is_added_later(monkeypatch):
    monkeypatch.setitem(STRUCTURES, "banded", type("Banded", (Unstructured,), {"title": "Banded"}))
    assert "'label': 'Banded'" in repr(layout(SETTINGS.defaults()))
    assert SETTINGS["structure"].check("banded") == "banded"
