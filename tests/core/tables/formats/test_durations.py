"""Durations of a day or more, which the libraries that open these files would wrap around at midnight."""

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from structcov_core import read_table

HOURS = [0, 4.5, 24, 54]
WRITTEN = ["00:00:00", "04:30:00", "24:00:00", "54:00:00"]


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_in_statistics_files(write, tmp_path):
    frame = pd.DataFrame({"y": range(6), "when": [3600.0 * hours for hours in [*HOURS, -0.5]] + [None]})
    write(frame, file := tmp_path / "study", variable_format={"when": "TIME8"})
    table = read_table(file)
    assert table.head("when", 6) == [*WRITTEN, "-00:30:00", ""]
    assert list(table.labels("when").levels) == ["-00:30:00", *WRITTEN]


def test_in_a_sheet_that_shows_them_as_times_of_day(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["y", "when"])
    for row, hours in enumerate(HOURS, start=2):
        workbook.active.append([row, hours / 24])
        workbook.active.cell(row, 2).number_format = "h:mm"
    workbook.save(file := tmp_path / "study.xlsx")
    assert list(read_table(file).labels("when").levels) == WRITTEN
