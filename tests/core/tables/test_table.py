"""The table over a DataFrame, and the names of its columns."""

import gc
import weakref
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import read_table
from structcov_core.tables.table import as_table


def column(values):
    return as_table(pd.DataFrame({"x": values}))


@pytest.mark.parametrize(
    "values",
    [
        [1.0, np.nan, 3.0],
        np.array([1, np.nan, 3], dtype=np.float32),
        pd.array([1, None, 3], dtype="Int8"),
        pd.array([1, None, 3], dtype="Float64"),
        pd.array(["1", None, " 3"], dtype="string"),
        pd.Series([1, pd.NA, "3"], dtype=object),
        [Decimal(1), None, Decimal("3.0")],
        pd.Categorical([1, None, 3]),
        pd.arrays.SparseArray([1, np.nan, 3]),
        pd.to_timedelta([1, None, 3], unit="D"),
        pd.to_datetime(["1970-01-02", None, "1970-01-04"]),
        pd.to_datetime(["1970-01-02", None, "1970-01-04"]).tz_localize("UTC"),
        pd.PeriodIndex(["1970-01-02", None, "1970-01-04"], freq="D"),
        [date(1970, 1, 2), None, date(1970, 1, 4)],
    ],
    ids=lambda values: str(getattr(values, "dtype", type(values[0]).__name__)),
)
def test_any_dtype_gives_numbers_and_labels(values):
    table = column(values)
    np.testing.assert_array_equal(table.numbers("x"), [1, np.nan, 3])
    assert table.labels("x").codes.tolist() == [0, -1, 1]
    assert table.missing("x").tolist() == [False, True, False]


@pytest.mark.parametrize("values", [[1 + 2j, 3j], [[1], [2]], [{}, {}], [1.0, np.inf]])
def test_cells_that_are_no_numbers_are_refused(values):
    with pytest.raises(StructcovError, match='Column "x"'):
        column(values).numbers("x")


def test_long_integer_ids_stay_apart():
    assert column([2**53, 2**53 + 1]).ids("x").levels == ["9007199254740992", "9007199254740993"]


def test_times_that_differ_by_rounding_are_one_level():
    assert column([0.3, 0.1 + 0.2, 1]).labels("x").levels == ["0.3", "1"]


def test_a_categorical_is_taken_as_it_is():
    stated = pd.Categorical(["drug", "placebo"], categories=["placebo", "unused", "drug"])
    assert column(stated).labels("x").levels == ["placebo", "drug"]
    assert not column(stated).labels("x").guessed
    alphabet = column(pd.Categorical(["V2", "V10"])).labels("x")
    assert (alphabet.levels, alphabet.guessed) == (["V10", "V2"], True)
    spelt = column(pd.Categorical(["aa", "AA", "Aa", "NA", "a.", "a", "", None]))
    assert spelt.labels("x").levels == ["AA", "Aa", "NA", "a", "a.", "aa"]
    assert spelt.missing("x").tolist() == [False] * 6 + [True] * 2
    assert not spelt.warnings("x")


@pytest.mark.parametrize("levels", [[3, 1, 2], ["03", "01", "02"]])
def test_a_categorical_of_numbers_is_a_factor_that_knows_them(levels):
    table = column(pd.Categorical(sorted(levels), levels))
    assert (table.kind("x"), table.labels("x").levels) == ("text", list(map(str, levels)))
    assert table.labels("x").values.tolist() == [3, 1, 2]


def test_a_named_index_is_a_column_and_errors_name_the_row_by_its_label():
    table = as_table(pd.DataFrame({"y": [1, np.inf]}, index=pd.Index(["a", "b"], name="id")))
    assert table.names == ("id", "y")
    with pytest.raises(StructcovError, match=r"\(row b\)"):
        table.numbers("y")


def test_names_forgive_case_and_spaces_and_suggest_the_nearest():
    table = as_table(pd.DataFrame([[1, 2, 3, 4]], columns=[" Score ", 8, "t", "T"]))
    assert [table.resolve(name) for name in ("score", 8, "T")] == ["Score", "8", "T"]
    with pytest.raises(StructcovError, match='Did you mean "Score"') as caught:
        table.numbers("Scroe", "response")
    assert caught.value.option == "response"


def test_a_repeated_header_is_refused_when_it_is_used():
    table = read_table(b"id,y,y\na,1,2\nb,3,4\n")
    with pytest.raises(StructcovError, match=r'"y" is repeated \(columns 2 and 3\)'):
        table.numbers("y")
    assert table.numbers("y (2)").tolist() == [2, 4]


@pytest.mark.parametrize("data", [pd.DataFrame(), pd.DataFrame(columns=["a"]), None, [1]])
def test_what_is_no_table_is_refused(data):
    with pytest.raises(StructcovError):
        as_table(data)


def test_a_used_table_is_freed_without_waiting_for_the_garbage_collector():
    gc.disable()
    try:
        table = read_table(b"a;b\n1,234;0,5\n5,678;1,5\n")
        table.numbers("a")
        reference = weakref.ref(table)
        del table
        assert reference() is None
    finally:
        gc.enable()
