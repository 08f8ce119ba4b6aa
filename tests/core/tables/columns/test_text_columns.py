"""What the texts of a column mean: numbers, dates, labels and missing values."""

import random

import numpy as np
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import read_table

nan = np.nan


def column(cells, delimiter=";", other="a", **options):
    """Return a table whose column x holds the cells, given parted by bars."""
    rows = [("other", "x"), *((other, f'"{cell}"') for cell in cells.split("|"))]
    return read_table("\n".join(map(delimiter.join, rows)).encode(), delimiter=delimiter, header=1, **options)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5|1,234|−2", [1.5, 1.234, -2]),
        ("1.5|1,234|+2", [1.5, 1234, 2]),
        ("1.234,5|1.234", [1234.5, 1234]),
        ("1,234,567|1,234", [1234567, 1234]),
        ("0,123|1,234", [0.123, 1.234]),
        ("1 234,5|1\u202f000|1’000", [1234.5, 1000, 1000]),
        ("12,34,567.5|1", [1234567.5, 1]),
        ("1E-300|2,5e+300|,5", [1e-300, 2.5e300, 0.5]),
        ("1,234E+05|2,500E−03", [123400, 0.0025]),
        ("5%|7,5 %", [5, 7.5]),
        ("$1,200.50|-$3", [1200.5, -3]),
        ("１２|３．５", [12, 3.5]),
        ("1|NA|n/a|.|-|?|NULL|None|#N/A||NaN|.a", [1, *[nan] * 11]),
    ],
)
def test_numbers(cells, values):
    np.testing.assert_array_equal(column(cells).numbers("x"), values)


@pytest.mark.parametrize(
    "text",
    ["<0.5", "1_000", "0x10", "1.2.3", "3-4", "5%", "12 kg", "1 2", "(3)", "1O", "1e", "1/2", "2,5", "²"],
)
def test_text_among_numbers_is_refused_with_its_place(text):
    with pytest.raises(StructcovError, match=r'"x".*\(line 3\)') as caught:
        column(f"1.5|{text}|2.5|3.5").numbers("x")
    assert text in str(caught.value)


@pytest.mark.parametrize("text", ["inf", "-Inf", "Infinity", "∞", "1e999"])
def test_infinity_is_refused(text):
    with pytest.raises(StructcovError, match=r"infinite value \(line 3\)"):
        column(f"1|{text}|2").numbers("x")


@pytest.mark.parametrize(
    ("cells", "delimiter"), [("1,234|5,678", ","), ("1,234|56", "\t"), ("1.234|5.678", ";")]
)
def test_an_ambiguous_number_is_a_question(cells, delimiter):
    with pytest.raises(StructcovError, match="Set decimal") as caught:
        column(cells, delimiter).numbers("x")
    assert caught.value.option == "decimal"
    assert {column(cells, delimiter, decimal=mark).numbers("x")[0] for mark in ".,"} == {1.234, 1234}


def test_another_column_decides_an_ambiguous_number_and_says_so():
    table = column("1,234|5,678", other="0,5")
    assert table.numbers("x").tolist() == [1.234, 5.678]
    assert "like the other columns" in table.warnings("x")[0]


def test_three_decimals_between_commas_need_no_question():
    table = column("1.234|5.678", ",")
    assert (table.numbers("x").tolist(), table.warnings("x")) == ([1.234, 5.678], ())


def test_a_lone_thousand_among_small_decimals_is_disclosed():
    assert '"24,163", read as thousands' in column("24.16|25.2|24,163").warnings("x")[0]


def test_a_likely_code_for_missing_is_disclosed_until_it_is_declared():
    assert "set missing to -999" in column("1.5|2.5|-999.00").warnings("x")[0]
    table = column("1.5|2.5|-999.00|NA", missing=-999)
    np.testing.assert_array_equal(table.numbers("x"), [1.5, 2.5, nan, nan])
    assert table.warnings("x") == ()


@pytest.mark.parametrize(
    "cells",
    [
        "2024-03-04|2024-03-25",
        "04/03/2024|25/03/2024",
        "3/4/24|3/25/24",
        "4.3.2024|25.3.2024",
        "04MAR2024|25MAR2024",
        "Mar 4, 2024|March 25th, 2024",
        "4. März 2024|25. März 2024",
        "2024-03-04T01:00:00+01:00|2024-03-25 12:00 AM",
    ],
)
def test_dates(cells):
    table = column(cells)
    assert table.labels("x").levels == ["2024-03-04", "2024-03-25"]
    assert np.diff(table.numbers("x")) == 21


def test_an_ambiguous_date_is_a_question():
    cells = "03/04/2024|04/03/2024"
    with pytest.raises(StructcovError, match=r"03/04/2024.*dmy.*mdy") as caught:
        column(cells).labels("x")
    assert caught.value.option == "dates"
    assert column(cells, dates="dmy").labels("x").codes.tolist() == [1, 0]
    assert column(cells, dates="mdy").labels("x").codes.tolist() == [0, 1]


def test_an_impossible_date_is_refused():
    with pytest.raises(StructcovError, match=r"31/02/2024.*line 3"):
        column("25/01/2024|31/02/2024|25/03/2024").numbers("x")


@pytest.mark.parametrize(
    "cells",
    [
        "V1|V2|V10",
        "-1|0.5|2|10",
        "Day -7|Day 0|Day 14",
        "0.25 h|0.5 h|2 h|12 h",
        "8:00|9:30|10:00",
        "9:00 AM|11:30 AM|12:00 PM|1:00 PM",
        "Screening|Baseline|Week 2|Week 10|Month 6|Follow-up",
        "pre|post",
        "Jan|Feb|Mar|Apr",
        "Dec 2023|Jan 2024|Feb 2024",
        "Nov 23|Dec 23|Jan 24",
        "Jan 15|Feb 3|Feb 20",
        "Mon|Tue|Fri",
        "drug|Placebo|sham",
    ],
)
def test_natural_order_whatever_the_order_of_the_rows(cells):
    levels = cells.split("|")
    rows = random.Random(0).sample(range(len(levels)), len(levels))
    assert column("|".join(levels[row] for row in rows)).labels("x").codes.tolist() == rows


def test_an_order_that_rests_on_words_is_marked_as_a_guess():
    assert column("early|late").labels("x").guessed
    assert not column("V1|V2").labels("x").guessed


def test_ids_are_text():
    ids = ["001", "1", "1.0", "1e0", "2", "10", "9007199254740992", "9007199254740993"]
    assert column("|".join(reversed(ids))).ids("x").levels == ids


def test_spellings_of_one_label_are_merged_and_disclosed():
    cells = "drug|Drug| DRUG |drug|placebo"
    assert column(cells).labels("x").levels == ["drug", "placebo"]
    assert '"DRUG" as "drug"' in column(cells).warnings("x")[0]
    assert len(column(cells, keep_case=True).labels("x").levels) == 4


def test_words_that_may_be_answers_stay_labels():
    assert column("None|Unknown|high").labels("x").levels == ["high", "None", "Unknown"]
    assert column("+|-").count_distinct("x") == 2
    assert "read as missing" in column("EU|NA").warnings("x")[0]
    assert column("EU|NA", missing=[]).labels("x").levels == ["EU", "NA"]


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ("1.2|0.8|<0.5", "leaving it out would bias the fit"),
        ("10|20|placebo", "mark the column as categorical"),
    ],
)
def test_text_that_is_no_missing_value_is_not_advised_away(cells, advice):
    with pytest.raises(StructcovError, match=advice):
        column(cells).numbers("x")


@pytest.mark.parametrize("cells", ["(0.7)|(1,200.5)|2", "0.7-|1,200.5-|2", "($0.70)|($1,200.50)|$2"])
def test_negatives_as_accounts_write_them(cells):
    table = column(cells)
    assert table.numbers("x").tolist() == [-0.7, -1200.5, 2]
    assert "read as negative" in table.warnings("x")[0]


@pytest.mark.parametrize("cells", ["(1)|(2)|(3)", "20-|30-|40-", "1-|2+|2|2-|3-", "-1.5|(0.7)|2"])
def test_marks_that_are_no_minus(cells):
    with pytest.raises(StructcovError, match="where a number is needed"):
        column(cells).numbers("x")


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ("AA|Aa|aa", 3),
        ("AaBb|AABB|aabb|unknown", 4),
        ("B/B|b/b", 2),
        ("++|+-|--", 3),
        ("WT|null", 2),
        ("I|II|ii|III", 3),
        ("M|m|F|f", 2),
        ("yes|no|NULL", 2),
    ],
)
def test_genotypes_stay_apart_and_other_spellings_do_not(cells, count):
    assert column(cells).count_distinct("x") == count


@pytest.mark.parametrize(
    ("code", "left"),
    [
        ("999,888", [9, -99, 99, -99.9]),
        ("999 888", [9, -99, 99, -99.9]),
        ("999, 888; -99,9", [9, -99, 99]),
        ("9,99,999", [888, -99, -99.9]),
        ("-99,9", [999, 888, 9, -99, 99]),
    ],
)
def test_a_list_of_codes_is_told_from_a_decimal_comma(code, left):
    values = column("999|888|9|-99|99|-99,9", missing=code).numbers("x")
    assert values[~np.isnan(values)].tolist() == left


def test_a_code_that_matches_no_cell_is_named():
    table = column("1.5|-9.0|N.D.", missing=[-9, "n.d.", 777, "A"])
    assert table.warnings("x") == ('No cell holds "777", declared as missing. Check the spelling.',)
    assert 'No cell holds "777",' in read_table(table.frame, missing=[1.5, 777]).notes[0]
