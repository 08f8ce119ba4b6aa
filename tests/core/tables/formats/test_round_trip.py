"""Any table, saved in any supported way, reads back the same."""

import io
import random
from datetime import date

import numpy as np
import openpyxl
import pytest

from structcov_core.tables import read_table
from tests.core.tables.formats.saving import is_ambiguous, random_style, random_table, save


def assert_same(table, column):
    if column.role in ("id", "label"):
        labels = table.ids(column.name) if column.role == "id" else table.labels(column.name)
        assert [labels.levels[code] for code in labels.codes] == column.cells
        return
    cells = (
        [(cell - date(1970, 1, 1)).days for cell in column.cells] if column.role == "date" else column.cells
    )
    assert table.kind(column.name) == column.role
    np.testing.assert_array_equal(table.numbers(column.name), np.array(cells, dtype=float))


def check_text_round_trip(seed):
    rng = random.Random(seed)
    columns, style = random_table(rng), random_style(rng)
    data = save(columns, style, rng)
    table = read_table(data)
    assert table.names == tuple(column.name for column in columns)
    for column in columns:
        if is_ambiguous(column, style):
            assert_same(read_table(data, decimal=style.decimal, dates=style.date_order), column)
        else:
            assert_same(table, column)


@pytest.mark.parametrize("seed", range(300))
def test_text_in_any_dialect(seed):
    check_text_round_trip(seed)


@pytest.mark.parametrize("seed", range(8))
def test_workbook_with_the_table_anywhere_on_its_sheet(seed):
    rng = random.Random(seed)
    columns, workbook, saved = random_table(rng), openpyxl.Workbook(), io.BytesIO()
    top, left = rng.randint(1, 5), rng.randint(1, 4)
    for j, column in enumerate(columns):
        for i, value in enumerate([column.name, *column.cells]):
            cell = workbook.active.cell(top + i, left + j, value)
            if isinstance(value, str):
                cell.data_type = "s"  # or "=A1" would be a formula
    workbook.save(saved)
    table = read_table(saved.getvalue())
    assert table.names == tuple(column.name for column in columns)
    assert table.place([0]) == f"row {top + 1}"
    for column in columns:
        assert_same(table, column)
