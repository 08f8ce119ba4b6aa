"""One specification: it is written and read back without loss, and its learnt model applies to any rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, example, fit
from structcov_core.models import specify

LONG = {"subject": "id", "time": "week", "response": "y"}
WIDE = {"columns": ["a", "b", "c"], "times": [0, 1, 4]}
MODELS = [
    LONG,
    LONG | {"fixed": "occasion*arm + I(x^2)", "structure": "ar1", "transform": "log"},
    LONG
    | {
        "fixed": "week*dose",
        "categorical": ["dose"],
        "reference": {"dose": "5"},
        "structure": "random-slope",
    },
    LONG | {"time": "visit", "fixed": "occasion", "order": {"visit": ["w4", "w1", "w0", "w6"]}},
    LONG | {"fixed": "arm", "structure": "compound-symmetry", "covariance_by": "arm"},
    {"subject": "id", "response": "y", "fixed": "x", "structure": "compound-symmetry"},
    {"formula": "log(y + 1) ~ factor(dose) + week + (week | id)"},
    {"formula": "y ~ arm*week + (1 | site/id)", "transform": "sqrt"},
    {"formula": "y ~ visit + dose + rs(week | id)", "categorical": ["dose"]},
    LONG | {"fixed": "splines::ns(week, df = 2) * relevel(arm, 'placebo') + I(x > 0)", "structure": "ar1"},
    {"formula": 'y ~ poly(week, 2, raw = T) + I((arm == "drug") * week) + scale(x) + (sin(pi*week/6) | id)'},
    WIDE | {"fixed": "bs(time, degree = 2) + C(arm)", "structure": "ar1"},
    WIDE | {"fixed": "time*arm", "structure": "random-slope"},
    WIDE | {"formula": "response ~ occasion + (1 | row)"},
]


def study(seed=0, n=18):
    """So few subjects, with no spread of slopes, often put G outside the semi-definite matrices."""
    rng, who = np.random.default_rng(seed), np.arange(n).repeat(4)
    week = np.tile([0, 1, 4, 6], n)
    return pd.DataFrame(
        {
            "id": who,
            "site": who // 3,
            "arm": np.where(who % 2, "drug", "placebo"),
            "dose": who % 3 * 5,
            "week": week,
            "visit": [f"w{each}" for each in week],
            "x": rng.normal(size=4 * n),
            "y": 20 + week + rng.normal(size=n)[who] + rng.normal(size=4 * n),
        }
    )


def data_for(keywords, seed=0):
    long = study(seed)
    if "columns" not in keywords:
        return long
    wide = long.pivot(index=["id", "arm"], columns="week", values="y").set_axis(list("abcd"), axis=1)
    return wide.reset_index()


def assert_same(first, second):
    numbers = ["estimate", "se_adjusted", "df"]
    assert first.fixed[numbers].to_numpy() == pytest.approx(
        second.fixed[numbers].to_numpy(), rel=2e-3, abs=1e-6
    )


@pytest.mark.parametrize("keywords", MODELS)
def test_it_is_written_and_read_back_without_loss(keywords):
    data, table = data_for(keywords), {name: keywords[name] for name in WIDE if name in keywords}
    first = specify(data, keywords)
    written = first.keywords(wide=bool(table)) | table
    assert specify(data, written) == first
    assert fit(data, **written, estimator="ml").fixed.equals(fit(data, **keywords, estimator="ml").fixed)


def test_keywords_and_a_formula_meet_in_one_value():
    by_keywords = specify(study(), LONG | {"fixed": "arm*occasion", "structure": "ar1", "transform": "log"})
    by_formula = specify(study(), {"formula": "log(y) ~ arm*factor(week) + ar1(week | id)"})
    assert replace(by_keywords, coding=by_formula.coding, replicates=True) == by_formula


@pytest.mark.parametrize("keywords", MODELS)
@pytest.mark.parametrize("structure", ["random-slope", "compound-symmetry", "independent"])
def test_the_options_repeat_a_refit(keywords, structure):
    data = data_for(keywords, seed=1)
    first = fit(data, **keywords, estimator="reml")
    if first.time is None and structure == "random-slope":
        with pytest.raises(StructcovError, match="needs a time column"):
            first.refit(structure=structure)
        return
    again = first.refit(structure=structure)
    assert_same(fit(data, **again.options), again)


@pytest.mark.parametrize("estimator", ["reml", "mm"])
def test_the_printed_formula_gives_the_fit_on_either_side_of_the_boundary(estimator):
    formulas = set()
    for seed in range(8):
        found = fit(study(seed), **LONG, fixed="week", structure="random-slope", estimator=estimator)
        assert_same(fit(study(seed), formula=found.formula, estimator=estimator), found)
        formulas.add(found.formula)
    assert formulas == {"y ~ week + (week | id)", "y ~ week + rs(week | id)"}


@pytest.mark.parametrize(
    ("term", "twin"), [("(day | subject)", "random-slope"), ("(1 | subject)", "compound-symmetry")]
)
def test_a_comparison_lists_each_model_once(term, twin):
    listed = list(fit(example("sleep"), formula=f"reaction ~ day + {term}").compare().table["structure"])
    assert ("mixed" in listed, twin in listed) == (True, False)
    assert {"random-slope", "compound-symmetry"} - {twin} < set(listed)


@pytest.mark.parametrize("keywords", [each for each in MODELS if "columns" not in each])
def test_the_learnt_model_gives_any_rows_their_fitted_values(keywords):
    found = fit(study(), **keywords, estimator="reml")
    some = study().iloc[[70, 5, 6]]  # they hold only some of the levels
    x, _ = found._study.model.matrices(some)
    fitted = found.measurements.set_index("row").loc[some.index + 1, "fitted"]
    assert x @ found.fixed["estimate"] == pytest.approx(fitted.to_numpy())


def test_new_rows_count_dates_and_labels_as_the_fitted_ones_did():
    data = study().assign(day=lambda rows: pd.Timestamp("2020-03-01") + pd.to_timedelta(rows["week"], "D"))
    for time in ("day", "I(visit)"):
        model = fit(data, formula=f"y ~ {time} + ({time} | id)", estimator="reml")._study.model
        x, (z,) = model.matrices(data.iloc[[3, 2]])
        assert x.tolist() == z.tolist() == [[1, 6], [1, 4]]


def test_a_new_level_is_refused_and_a_missing_one_has_no_row():
    model = fit(study(), formula="y ~ arm + (1 | id)", estimator="reml")._study.model
    with pytest.raises(StructcovError, match='no level "sham"'):
        model.matrices(pd.DataFrame({"arm": ["drug", "sham"]}))
    x, _ = model.matrices(pd.DataFrame({"arm": ["Placebo", None]}))
    assert x[0].tolist() == [1, 1]
    assert np.isnan(x[1]).all()
