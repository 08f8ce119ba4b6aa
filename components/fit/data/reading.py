"""From a file or an example to a table, with its preview and the guesses at its design."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.examples import EXAMPLES, example_bytes
from structcov_core.limits import MAX_OCCASIONS
from structcov_core.models import Guess, guess_design
from structcov_core.tables import Preview, Table, detect_format, preview, read_table, sheet_names
from structcov_core.types import Progress

from ...hosting.store import Expired
from ...widgets.job_panel import leave_to_a_job
from ..stored import Dataset, Source, fetch, is_small, keep

_QUICK_BYTES = 500_000
_PREVIEW_ROWS = 5
_LONGEST_LEVELS = 100 * MAX_OCCASIONS  # characters in all the levels of a column that the pickers list


def dataset_for(source: Source, read: Mapping[str, Any], key: str | None) -> tuple[Dataset, str]:
    """Return the table and its key. The one kept under `key` is used if it is of this file, read in this way."""
    with suppress(Expired):
        if not is_small(key):
            leave_to_a_job()
        if key and (dataset := fetch(key, Dataset)).is_of(source, read):
            return dataset, key
    dataset = _read(source, read, lambda share: None)
    cells = len(dataset.table) * len(dataset.table.names)
    return dataset, keep(dataset, cells, partial(_read, source, read))


def _content(source: Source) -> bytes:
    """A workbook is never quick to read, since a small one may unpack to a large one."""
    content = example_bytes(source.name) if source.example else fetch(source.upload, bytes)
    if len(content) > _QUICK_BYTES or detect_format(content) != "text":
        leave_to_a_job()
    return content


def _read(source: Source, read: Mapping[str, Any], progress: Progress) -> Dataset:
    formats = fetch(source.catalog_upload, bytes) if source.catalog else None
    table = read_table(_content(source), name=source.name, catalog=formats, **read)
    glance = preview(table, rows=_PREVIEW_ROWS)
    if source.example:
        options = EXAMPLES[source.name].options
        readings = [Guess("unrelated" if "columns" in options else "long", options, True, "")]
    else:
        guess = guess_design(table)
        readings = [guess, *guess.alternatives]
    return Dataset(source, read, table, glance, _levels(table, glance), readings)


def _levels(table: Table, glance: Preview) -> dict[str, list[str]]:
    """Return the levels of each column that could serve as a factor."""
    found = {}
    for column in glance.columns:
        if column.distinct <= MAX_OCCASIONS:
            with suppress(StructcovError):
                found[column.name] = list(table.labels(column.name).levels)
    return {name: levels for name, levels in found.items() if sum(map(len, levels)) <= _LONGEST_LEVELS}


def sheets_of(source: Source) -> tuple[str, ...]:
    """Return the sheets of a workbook that could not be read, so that another can be chosen."""
    try:
        return sheet_names(_content(source))
    except StructcovError:
        return ()
