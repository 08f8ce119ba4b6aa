"""From a grid of cells to column names and rows of data, with an account of all that is left out."""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import StructcovError
from ...phrases import quote
from ..table import check_size
from .delimiter import DELIMITERS
from .grid import Grid
from .header import Top, count_footer, under_headings
from .report import Report
from .summaries import summary_rows


@dataclass(frozen=True)
class Layout:
    names: dict[int, str]  # by column of the grid
    body: Grid
    header: int  # its line, or 0
    short_names: list[str]  # those in that line alone, if a second line adds to them


def lay_out(
    grid: Grid, header: int | None, rows: str | None, delimiter: str | None, report: Report
) -> Layout:
    """Find the table in a grid. `delimiter` is None for a sheet, whose cells cannot slip sideways."""
    first, last = _parse_rows(rows)
    grid = grid[: int(np.searchsorted(grid.lines, max(last, header or 0), side="right"))]
    if not len(grid):
        raise StructcovError(f"The {grid.unit}s {rows} are empty. Set rows to those with data.", "rows")
    top = Top(grid)
    at, named = _locate_header(grid, top, header, report)
    upper, joined = (named and _two_rows_of_names(grid, top, at)) or (at, [])
    start = upper + 2 if joined else at + named
    if upper:
        report.notes.append(f"Left out {_excerpt(grid[:upper])} above the table.")
    if joined:
        report.notes.append(f"The names of the columns are joined from {grid.place([upper, upper + 1])}.")
    if first:
        start = max(start, int(np.searchsorted(grid.lines, first)))
    while not first and named and start < at + 4 and top.describes_columns(start):
        report.warnings.append(
            f"Left out {_excerpt(grid[start : start + 1])}, taken for units or descriptions. "
            "If it holds data, set rows."
        )
        start += 1
    body = grid[start:]
    if not len(body):
        raise StructcovError(
            f"There are no rows of data below {_excerpt(grid[at : at + 1])}. A table needs a {grid.unit} of "
            "column names and the data under it.",
            "rows" if rows else "header" if header else None,
        )
    if open_ended := not rows or rows.strip().endswith("-"):
        body = _without_footer(body, report)
    empty_rows = int(body.lines[-1] - body.lines[0]) + 1 - len(body)
    body = _without_summaries(body, not open_ended, report)
    check_size(len(body), 0)
    names = grid.cells[at].tolist() if named else [""] * grid.cells.shape[1]
    if named:
        _refuse_repeated_header(names, body)
    short, names = names, joined or names
    if delimiter:
        names = _align(names, int(grid.widths[at]), body, delimiter, report)
    if empty_rows:
        report.notes.append(
            f"Passed over {empty_rows:,} {grid.unit}{'s' * (empty_rows > 1)} without a row of data."
        )
    kept = {
        j: name or f"column {j + 1}" for j, name in enumerate(names) if name or (body.cells[:, j] != "").any()
    }
    if empty_columns := len(names) - len(kept):
        report.notes.append(f"Left out {empty_columns:,} empty column{'s' * (empty_columns > 1)}.")
    short_names = [short[j] or f"column {j + 1}" for j in kept] if joined else []
    return Layout(kept, body, int(grid.lines[at]) if named else 0, short_names)


def _parse_rows(rows: str | None) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([0-9]{0,9})\s*[-–]\s*([0-9]{0,9})\s*", rows or "-")
    if not found:
        raise StructcovError(f'Write rows as "4-99", "4-" or "-99", not as {quote(rows or "")}.', "rows")
    return int(found[1] or 0), int(found[2] or 10**9)


def _locate_header(grid: Grid, top: Top, header: int | None, report: Report) -> tuple[int, bool]:
    if header == 0:
        return 0, False
    if header is not None:
        if not (found := grid.lines == header).any():
            raise StructcovError(
                f"The header cannot be on {grid.unit} {header}, which is empty or past the end. The first "
                f"{grid.unit} with text is {grid.lines[0]}.",
                "header",
            )
        return int(found.argmax()), True
    at, named = top.find_header()
    where = _excerpt(grid[at : at + 1])
    if not named:
        report.warnings.append(
            f"The table seems to have no column names: {where} was read as data. "
            f"If it holds the names, set header to {grid.lines[at]}."
        )
    elif top.has_values(at) and not top.words[at, top.numeric].any():
        report.warnings.append(
            f"The column names were taken from {where}. If it holds data, set header to 0."
        )
    return at, named


def _without_footer(body: Grid, report: Report) -> Grid:
    if count := count_footer(body):
        report.warnings.append(
            f"Left out {_excerpt(body[-count:])}, taken for totals or notes below the table. "
            "To keep data there, set rows."
        )
        body = body[:-count]
    gaps = np.flatnonzero(np.diff(body.lines) > 1) + 1
    if len(gaps) == 1 and len(body) - gaps[0] <= min(3, len(body) // 4):
        report.warnings.append(
            f"Read {_excerpt(body[gaps[0] :])} as data, though it stands apart from the table. "
            "To leave out totals or notes, set rows."
        )
    return body


def _without_summaries(body: Grid, keep: bool, report: Report) -> Grid:
    sure, possible = summary_rows(body)
    if sure.any() and not (keep or sure.all()):
        report.warnings.append(
            f"Left out {_excerpt(body[sure])}, taken for means or totals. To keep data there, set rows to "
            f"{body.lines[0]}-{body.lines[-1]}."
        )
    else:
        sure, possible = np.zeros_like(sure), sure | possible
    if possible.any():
        report.warnings.append(
            f"Read {_excerpt(body[possible])} as data. Remove any totals from among the rows."
        )
    return body[~sure] if sure.any() else body


def _two_rows_of_names(grid: Grid, top: Top, at: int) -> tuple[int, list[str]] | None:
    """Return the upper row and the names, if the header at a row has headings above it or names below."""
    for upper in (at - 1, at):
        if upper >= 0 and (upper < at or top.describes_columns(at + 1)):
            headings, names = grid.cells[upper : upper + 2].tolist()
            if grid.lines[upper + 1] == grid.lines[upper] + 1 and (joined := under_headings(headings, names)):
                return upper, joined
    return None


def _refuse_repeated_header(names: list[str], body: Grid) -> None:
    """Refuse rows that repeat the header, even with its names in another order or letter case."""
    filled = [j for j, name in enumerate(names) if name]
    known = {names[j].casefold() for j in filled}
    if len(known) < 2:
        return
    words = [j for j in filled if not names[j][0].isdigit()]
    if not words:
        return
    spellings = {spell(names[j]) for j in words for spell in (str, str.lower, str.upper, str.title)}
    cells = body.cells[:, words[0]].tolist()
    if spellings.isdisjoint(cells):
        return
    suspects = np.fromiter(map(spellings.__contains__, cells), dtype=bool, count=len(cells))
    for i in np.flatnonzero(suspects)[:1000].tolist():
        if known <= {cell.casefold() for cell in body.cells[i].tolist()}:
            raise StructcovError(
                f"The header is repeated on {body.place([i])}, as when tables are pasted together. Check "
                "that their columns agree, add one that tells the tables apart and remove the repeats, or set "
                "rows to one of the tables.",
                "rows",
            )


def _align(names: list[str], width: int, body: Grid, delimiter: str, report: Report) -> list[str]:
    """Check that each row has its cells under their names, and return the names."""
    used = max((j + 1 for j, name in enumerate(names) if name), default=width)
    spilling = (body.cells[:, used:] != "").any(axis=1) & (body.widths > width)
    if spilling.any() and (body.widths == width + 1).all() and _has_row_names(body, width, delimiter):
        report.notes.append('The first column has no name, as R writes row names; it is called "row".')
        return ["row", *names[:-1]]
    if delimiter == " " and names[0] == "#" and (body.widths == width - 1).all():
        return [*names[1:], ""]  # a header written as a comment, as NumPy does
    short = body.widths < used
    if spilling.any():
        remedy = "Put quotation marks around cells that hold the delimiter"
        raise _ragged(body[spilling], used, delimiter, remedy)
    if short.any() and delimiter == " ":
        raise _ragged(body[short], used, delimiter, "Write NA for each missing value")
    if short.any():
        report.warnings.append(
            f"There are fewer cells than columns on {body.place(short)}. The last ones were read as missing; "
            "check that no value has slipped into another column."
        )
    if (long := body.widths > max(width, np.median(body.widths))).any():
        report.warnings.append(
            f"There are more cells than columns on {body.place(long)}. The extra ones are empty; check that "
            "no value has slipped into another column."
        )
    return names


def _ragged(rows: Grid, width: int, delimiter: str, remedy: str) -> StructcovError:
    columns = "one column" if width == 1 else f"{width} columns"
    return StructcovError(
        f"With {DELIMITERS.get(delimiter, quote(delimiter))} as the delimiter the table has {columns}, "
        f"but there are {rows.widths[0]} cells on {rows.place(rows.widths == rows.widths[0])}. {remedy}, or "
        "set delimiter or header.",
        "delimiter",
    )


def _has_row_names(body: Grid, width: int, delimiter: str) -> bool:
    if len(set(body.cells[:, 0].tolist())) < len(body):
        return False
    # Between commas, a last column of digits may as well be the decimals of the one before.
    return delimiter != "," or not np.strings.isdigit(body.cells[:, width]).all()


def _excerpt(rows: Grid) -> str:
    return f"{rows.place()} ({quote(', '.join(cell for cell in rows.cells[0, :50].tolist() if cell))})"
