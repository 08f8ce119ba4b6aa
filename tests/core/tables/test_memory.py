"""The ways in which a large table is kept small: while it is read, and in a pickle."""

import pickle

import numpy as np
import pandas as pd
import pytest

from structcov_core.tables import preview, read_table


@pytest.mark.parametrize("rows", [1, 127, 128, 129, 33_000])  # where the codes need a wider type
def test_a_stored_table_reads_as_the_original(rows):
    lines = [
        f"{i:05d};{i},5;{'Ärm' if i % 3 else 'ärm 密'};{'' if i % 7 else 'NA'};1,250" for i in range(rows)
    ]
    table = read_table("\n".join(["id;y;arm;note;doubtful", *lines]).encode())
    untouched = pickle.loads(pickle.dumps(table))
    expected = repr(preview(table))
    for stored in (untouched, pickle.loads(pickle.dumps(table))):
        assert repr(preview(stored)) == expected
        assert list(stored.ids("id").levels) == [f"{i:05d}" for i in range(rows)]
        np.testing.assert_array_equal(stored.numbers("y"), np.arange(rows) + 0.5)


def test_a_stored_table_is_about_the_size_of_its_file():
    content = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 8))).round(5).add_prefix("x").to_csv()
    table = read_table(content.encode())
    preview(table)
    assert len(pickle.dumps(table)) < 1.5 * len(content)


def test_a_file_read_in_several_blocks_keeps_its_rows_in_order(monkeypatch):
    monkeypatch.setattr("structcov_core.tables.formats.grid._BLOCK_CELLS", 1200)
    lines = [f"{i},{-i}" + ",late" * (i > 1500) for i in range(1900)]
    table = read_table("\n".join(["id,y,note", *lines]).encode())
    np.testing.assert_array_equal(table.numbers("y"), -np.arange(1900))
    np.testing.assert_array_equal(table.missing("note"), np.arange(1900) <= 1500)
