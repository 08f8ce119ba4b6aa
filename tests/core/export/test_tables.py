import csv
import io

import numpy as np
import pandas as pd
import pytest

import structcov_core
from structcov_core.export import chi_quantiles, result_tables, to_csv

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1+1", 'a;"=1', "a\n=1", "＝1"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_no_cell_is_a_formula_whichever_delimiter_a_spreadsheet_assumes(delimiter, dtype):
    table = pd.DataFrame({"n": 1, "=name": pd.Series(FORMULAS, dtype=dtype)})
    rows = csv.reader(io.StringIO(to_csv(table), newline=""), delimiter=delimiter)
    cells = [cell.strip() for row in rows for cell in row]
    assert len(cells) > len(FORMULAS)
    assert [cell for cell in cells if cell.startswith(tuple("=+-@＝"))] == []


def test_numbers_and_harmless_text_come_back_unchanged():
    table = pd.DataFrame({"id": ["001", "-7", 'a "b", c', "θ"], "x": [-0.1 - 0.2, 1e-300, np.nan, -1 / 3]})
    text = to_csv(table)
    back = pd.read_csv(
        io.BytesIO(text.encode()), dtype={"id": "str"}, converters={"x": lambda cell: float(cell or "nan")}
    )
    pd.testing.assert_frame_equal(back, table, check_exact=True)


@pytest.fixture(scope="module")
def clean_fit():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2000, 4)) + rng.normal(size=(2000, 1))
    values[:800, 2:] = np.nan
    frame = pd.DataFrame(values, columns=["=a", "occasion", "c", "d"])
    return structcov_core.fit(frame, columns=list(frame), structure="compound-symmetry", estimator="ml")


def test_clean_data_with_missed_occasions_follow_the_quantiles(clean_fit):
    gaps = np.abs(chi_quantiles(clean_fit) - clean_fit.subjects["distance"])
    assert np.quantile(gaps, 0.95) < 0.08


def test_the_covariance_is_labelled_by_occasion(clean_fit):
    lines = to_csv(result_tables(clean_fit)["covariance"]).splitlines()
    assert lines[0] == '"occasion","\'=a","occasion","c","d"'
    assert lines[1].startswith(f'"\'=a",{clean_fit.covariance[0, 0]}')
