"""A cell that is no number blocks a fit only if a filter keeps its row."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit, read_table
from structcov_core.examples import example_bytes

MODEL = {"formula": "distance ~ age + (1 | subject)", "estimator": "reml"}


def dental():
    return read_table(example_bytes("dental")).frame


@pytest.mark.parametrize(
    ("column", "cell"), [("distance", "<5"), ("distance", np.inf), ("age", "unscheduled")]
)
def test_an_excluded_row_is_not_read(column, cell):
    frame = dental()
    damaged = frame.astype({column: type(cell) if cell == np.inf else object})
    damaged.loc[5, column] = cell
    expected = list(fit(frame.drop(index=5), **MODEL).fixed.estimate)
    for exclude in ({"row": [6]}, {column: [cell]})[: 1 + isinstance(cell, str)]:
        assert list(fit(damaged, **MODEL, exclude=exclude).fixed.estimate) == pytest.approx(expected)


def test_the_refusal_names_only_the_rows_that_are_kept():
    frame = dental().astype({"distance": object})
    frame.loc[[5, 100], "distance"] = ["lost", "broken"]
    with pytest.raises(StructcovError, match=r'holds "lost" where a number is needed \(row 5\)'):
        fit(frame, **MODEL, where={"sex": ["Male"]})


def test_one_cell_of_a_wide_table_and_names_with_commas():
    wide = (
        dental().pivot(index="subject", columns="age", values="distance").add_prefix("mm, age ").reset_index()
    )
    given = {"subject": "subject", "columns": ",".join(wide.columns[1:]), "estimator": "reml"}
    damaged = wide.astype({"mm, age 8.0": object})
    damaged.loc[0, "mm, age 8.0"], wide.loc[0, "mm, age 8.0"] = "lost", np.nan
    found = fit(damaged, **given, exclude=[{"subject": ["F01"], "occasion": ["mm, age 8.0"]}])
    pd.testing.assert_frame_equal(found.fixed, fit(wide, **given).fixed)
