"""One table in each format, from real writers; see files/README.md."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import read_table, sheet_names

FILES = Path(__file__).with_name("files")
FORMATS = {
    "text": ["libreoffice.csv", "r.csv", "r-csv2.csv", "r-table.txt", "r-table-bare.txt"],
    "xlsx": ["openpyxl.xlsx", "libreoffice.xlsx"],
    "xls": ["libreoffice.xls"],
    "ods": ["libreoffice.ods"],
    "spss": ["haven.sav", "haven.zsav", "pyreadstat.sav", "pyreadstat.por"],
    "stata": ["haven.dta", "pyreadstat.dta", "pandas.dta"],
    "sas": ["haven.sas7bdat", "haven.xpt", "pyreadstat.xpt"],
}
WITH_VALUE_LABELS = ["haven.sav", "haven.zsav", "pyreadstat.sav", "haven.sas7bdat", *FORMATS["stata"]]


def cells(labels):
    return [labels.levels[code] for code in labels.codes]


def saved(workbook):
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def workbook_of(*rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in FORMATS for name in FORMATS[kind]])
def test_each_writer_gives_the_same_table(kind, name):
    catalog = FILES / "readstat.sas7bcat" if name == "haven.sas7bdat" else None
    table = read_table((FILES / name).read_bytes(), catalog=catalog)
    assert table.dialect.format == kind
    zoe = "Zoe" if name.endswith(".por") else "Zoë"  # the portable format has no accents
    assert cells(table.ids("id")) == ["001", "001", "1", "1", zoe, zoe]
    assert cells(table.labels("arm")) == ["placebo"] * 2 + ["drug"] * 4
    assert table.labels("arm").levels[0] == ("placebo" if name in WITH_VALUE_LABELS else "drug")
    assert cells(table.labels("day")) == ["2024-03-04", "2024-04-03"] * 3
    np.testing.assert_allclose(table.numbers("score"), [1.234, 24.5, np.nan, -3, 1250.75, 0.001], rtol=1e-14)


@pytest.mark.parametrize("name", ["openpyxl.xlsx", "libreoffice.xlsx", "libreoffice.ods", "libreoffice.csv"])
def test_a_total_and_an_error_cell_are_disclosed(name):
    table = read_table(FILES / name)
    warnings = " ".join(table.warnings("score"))
    assert "#DIV/0!" in warnings
    assert "Total" in warnings
    assert table.place([0]).endswith(" 4")


def test_sas_codes_without_their_catalog_are_disclosed():
    assert '"arm"' in read_table(FILES / "haven.sas7bdat").warnings("arm")[0]


def test_labels_on_only_some_codes_leave_numbers_and_a_warning(tmp_path):
    frame = pd.DataFrame({"pain": [1.0, 2.0, 7.0, 88.0]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels={"pain": {88: "refused"}})
    assert '88 is "refused"' in read_table(tmp_path / "a.sav").warnings("pain")[0]
    np.testing.assert_array_equal(
        read_table(tmp_path / "a.sav", missing=88).numbers("pain"), [1, 2, 7, np.nan]
    )


def test_a_labelled_code_that_looks_like_no_answer_is_disclosed(tmp_path):
    labels = {"pain": {1: "none", 2: "mild", 9: "Don't know"}}
    pyreadstat.write_dta(pd.DataFrame({"pain": [1, 2, 9]}), tmp_path / "a.dta", variable_value_labels=labels)
    (warning,) = read_table(tmp_path / "a.dta").warnings("pain")
    assert "set missing to 9" in warning


def test_sheets_are_listed_and_chosen_by_name_or_number():
    workbook = workbook_of(["Notes only"])
    for name, value in [("Pilot", 1), ("Main", 2)]:
        sheet = workbook.create_sheet(name)
        sheet.append(["id", "y"])
        sheet.append(["a", value])
    data = saved(workbook)
    assert sheet_names(data) == ("Sheet", "Pilot", "Main")
    assert read_table(data).dialect.sheet == "Pilot"
    assert read_table(data, sheet="main").numbers("y") == read_table(data, sheet=3).numbers("y") == 2
    with pytest.raises(StructcovError, match='"Pilot", "Main"') as caught:
        read_table(data, sheet="Other")
    assert caught.value.option == "sheet"


def test_an_id_merged_down_its_rows_holds_for_each():
    workbook = workbook_of(["id", "t", "y"], ["a", 1, 5], [None, 2, 6], ["b", 1, 7], [None, 2, 8])
    workbook.active.merge_cells("A2:A3")
    workbook.active.merge_cells("A4:A5")
    assert cells(read_table(saved(workbook)).ids("id")) == ["a", "a", "b", "b"]


def test_stored_numbers_are_never_in_doubt_beside_numbers_stored_as_text():
    table = read_table(
        saved(workbook_of(["stored", "typed", "both"], [1.234, "1,5", 2.5], [2.345, "2,5", "3,5"]))
    )
    assert table.numbers("stored").tolist() == [1.234, 2.345]
    assert table.numbers("typed").tolist() == [1.5, 2.5]
    with pytest.raises(StructcovError, match=r'"3,5" \(row 3\)'):
        table.numbers("both")
