"""Delimited text as a rectangle of cells."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from ...errors import StructcovError
from ...limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ...phrases import enumerate_words
from ...types import Indices, Mask
from ..table import check_size

MARGIN_ROWS = 200  # room for titles and footers around the largest table
_CHUNK_ROWS = 250  # short-lived lists of rows stay in the cache and away from the garbage collector
# Chunks are gathered into blocks of this many cells, whose memory, unlike theirs, goes back to the system.
_BLOCK_CELLS = 2_500_000
_UNCLOSED = 'A quotation mark (") on line {} is not closed in its cell. Close it or remove it.'


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, padded to one width."""

    cells: NDArray[Any]  # (rows, columns) of StringDType, which is a quarter the size of Python's strings
    lines: Indices  # where each row starts in the file, from 1
    widths: Indices  # how many cells each row had
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Mask) -> "Grid":
        return Grid(self.cells[rows], self.lines[rows], self.widths[rows], self.unit)

    def place(self, rows: slice | Mask | list[int] = slice(None)) -> str:
        lines = self.lines[rows]
        return f"{self.unit}{'s' * (len(lines) > 1)} {enumerate_words(list(map(str, lines[:4])), len(lines))}"


def split_rows(lines: Iterable[str], delimiter: str, **quoting: Any) -> Any:
    """Return a csv reader. The delimiter " " stands for any run of spaces and tabs."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **quoting)


def read_grid(text: bytes, delimiter: str, unit: str = "line") -> Grid:
    """Split UTF-8 text with plain line ends into cells."""
    check_size((text.count(b"\n") - MARGIN_ROWS) // 3, 0)  # a row may take a few lines
    doubled = 2 * text.count(b"  ") if delimiter == " " else 0  # a run of spaces is one delimiter
    _check_cells(text.count(delimiter.encode()) - doubled)
    # Standard quoting or the backslashes of R's write.table; else quotes that do not end their cell.
    attempts: list[dict[str, Any]] = [{"strict": True}]
    if b'\\"' in text:
        attempts.insert(0 if delimiter == " " else 1, {"strict": True, "escapechar": "\\"})
    for quoting in attempts:
        try:
            return _assemble(_chunks(text, delimiter, quoting), unit)
        except csv.Error:
            continue
    return _assemble(_chunks(text, delimiter, {}), unit)


def _chunks(
    text: bytes, delimiter: str, quoting: dict[str, Any]
) -> Iterator[tuple[list[list[str]], Indices]]:
    """Yield some rows at a time, with the line on which each starts."""
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="\n")
    pending = 0  # delimiters met in this chunk

    def blocks() -> Iterator[list[str]]:
        """Stop rows that are far too wide before the reader makes an object of each of their cells."""
        nonlocal pending
        while block := stream.readlines(MAX_COLUMNS):
            pending += sum(map("".join(block).count, " \t" if delimiter == " " else delimiter))
            check_size(0, pending // (_CHUNK_ROWS + 2))
            yield block

    reader = split_rows(chain.from_iterable(blocks()), delimiter, **quoting)
    while True:
        done, pending = reader.line_num, 0
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _CHUNK_ROWS))
        except csv.Error:
            if quoting:
                raise
            raise StructcovError(
                f"A cell on line {done + len(rows) + 1} is longer than {csv.field_size_limit():,} "
                'characters, the limit. Check for a quotation mark (") that is not closed.'
            ) from None
        if not rows:
            return
        lines = np.arange(done + 1, done + 1 + len(rows))
        if reader.line_num > done + len(rows):
            breaks = np.array(["".join(row).count("\n") for row in rows])
            lines += np.cumsum(breaks) - breaks
            for i in np.flatnonzero(breaks):
                if not quoting or _swallowed_rows(rows[i], delimiter):
                    raise StructcovError(_UNCLOSED.format(lines[i]))
        yield rows, lines


def _swallowed_rows(row: list[str], delimiter: str) -> bool:
    """Say whether a row of several lines is really whole rows between two stray quotes or ditto marks."""
    counts = {line.count(delimiter) for line in delimiter.join(row).split("\n")}
    return len(row) > 2 and counts == {len(row) - 1}


def _assemble(chunks: Iterator[tuple[list[list[str]], Indices]], unit: str) -> Grid:
    blocks: list[Grid] = []
    parts: list[Grid] = []
    height = width = 0
    for rows, lines in chunks:
        widths = np.fromiter(map(len, rows), dtype=np.intp, count=len(rows))
        widest = int(widths.max())
        check_size(0, widest)
        if widths.min() < widest:
            rows = [row + [""] * (widest - len(row)) for row in rows]
        flat = list(map(str.strip, chain.from_iterable(rows)))
        part = Grid(np.array(flat, dtype=StringDType()).reshape(len(rows), widest), lines, widths, unit)
        if not (widest and all(flat[::widest])):
            part = part[(part.cells != "").any(axis=1)]
        if len(part):
            parts.append(part)
            height, width = height + len(part), max(width, widest)
        if height > MAX_ROWS + MARGIN_ROWS:
            check_size(height, width)
        _check_cells(height * width)
        if len(parts) * _CHUNK_ROWS * width > _BLOCK_CELLS:
            blocks.append(_stack(parts))
    if not height:
        raise StructcovError("There are no data: every cell is empty. Save or export the table again.")
    blocks += parts
    return _stack(blocks)


def _stack(parts: list[Grid]) -> Grid:
    """Put grids below one another, padded to the widest. The list is emptied on the way, to free them."""
    lines, widths = (np.concatenate([getattr(part, name) for part in parts]) for name in ("lines", "widths"))
    height, unit = len(lines), parts[0].unit
    cells = np.empty((height, max(part.cells.shape[1] for part in parts)), dtype=StringDType())
    while parts:
        last = parts.pop().cells
        cells[height - len(last) : height, : last.shape[1]] = last
        height -= len(last)
    return Grid(cells, lines, widths, unit)


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise StructcovError(
            f"The table has more than {MAX_CELLS:,} cells, the limit. Keep only the columns that you need."
        )
