"""A table at a glance, for the user to check before a fit."""

from dataclasses import dataclass

from ..errors import StructcovError
from .columns.base import Kind
from .table import Table

_CELL_WIDTH = 200


@dataclass(frozen=True)
class ColumnSummary:
    name: str
    kind: Kind
    missing: int
    distinct: int
    notes: tuple[str, ...]  # what was detected or changed
    problem: StructcovError | None  # what a fit that uses its values would raise


@dataclass(frozen=True)
class Preview:
    columns: tuple[ColumnSummary, ...]
    rows: tuple[tuple[str, ...], ...]  # the first ones, as they were written
    n_rows: int
    notes: tuple[str, ...]  # about the whole file


def preview(table: Table, rows: int = 10, columns: int = 200) -> Preview:
    """Return the first rows and a summary of each column. Unlike a fit, this reads columns nobody chose."""
    names = table.names[:columns]
    cells = [[cell[:_CELL_WIDTH] for cell in table.head(name, rows)] for name in names]
    notes = table.notes
    if len(names) < len(table.names):
        notes += (f"The preview shows the first {len(names):,} of {len(table.names):,} columns.",)
    summaries = tuple(_summarise(table, name) for name in names)
    return Preview(summaries, tuple(zip(*cells, strict=True)), len(table), notes)


def _summarise(table: Table, name: str) -> ColumnSummary:
    kind, problem = table.kind(name), None
    if kind != "text":
        try:
            table.numbers(name)
        except StructcovError as error:
            problem = error
    missing = int(table.missing(name).sum())
    return ColumnSummary(name, kind, missing, table.count_distinct(name), table.column_notes(name), problem)
