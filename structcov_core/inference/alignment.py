"""Results that line up with the caller's table: by its index, and by its own ids."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..models.study import Study
from ..phrases import quote
from ..tables.table import Table


def keeping_ids(study: Study, table: Table) -> Study:
    """Return the study with each subject's id as the table holds it. Rows with no ids go by their index."""
    rows, names = study.layout.rows[:, 0], study.layout.nesting.subject
    if all(name in table.names for name in names):
        return replace(study, ids={name: table.cells(name, rows) for name in names})
    return replace(study, ids={"index": study.origin.index[rows].to_flat_index().array})


def aligned(study: Study, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a value for each measurement under the index of the data, with NaN in the rows that were not used.

    If a row holds several measurements, the index gains the level "occasion", and has those measured only.
    """
    layout, index = study.layout, study.origin.index
    cells = layout.cells[layout.observed]
    table = pd.DataFrame(columns, index=cells)
    if layout.width == 1:
        return table.reindex(range(len(index))).set_axis(index)
    order, codes = np.argsort(cells), layout.occasion_codes[layout.observed]
    rows = index[cells[order] // layout.width]
    occasions = pd.Categorical.from_codes(codes[order], pd.Index(layout.occasion.levels))
    levels: list[Any] = [*(rows.get_level_values(level) for level in range(rows.nlevels)), occasions]
    return table.iloc[order].set_axis(pd.MultiIndex.from_arrays(levels, names=[*index.names, "occasion"]))


def with_ids(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    subject = study.layout.subject_name
    if "id" not in table:
        raise StructcovError('The table has no column "id". Give one such as the fit\'s subjects.', "table")
    positions = pd.Index(study.layout.subjects).get_indexer(pd.Index(table["id"]))
    if (positions < 0).any() or ("level" in table and (table["level"] != subject).any()):
        raise StructcovError(
            f"Some rows are not about a {quote(subject)} of this fit. Leave those out.", "table"
        )
    found = table.drop(columns=["id", *(name for name in study.ids if name in table and name != "id")])
    for place, (name, ids) in enumerate(study.ids.items()):
        found.insert(place, name, ids.take(positions))
    return found
