"""The one reader behind the page, the command line and the API."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from ...errors import StructcovError
from ...limits import MAX_BYTES
from ...options import document
from ...phrases import enumerate_words, quote
from ..columns.base import Conventions
from ..columns.codes import listed_codes, unmatched_codes
from ..columns.dates import DATE_ORDERS
from ..columns.numerals import DECIMAL_MARKS
from ..columns.spellings import cell_text
from ..columns.text import TextColumn
from ..options import READ_OPTIONS
from ..table import Dialect, Origin, Table, as_table, unique_names
from .delimiter import DELIMITERS, choose_delimiter
from .encoding import to_utf8
from .extent import Layout, lay_out
from .grid import read_grid
from .isolation import run_on_workbook
from .report import Report
from .source import STATISTICS_FILES, WORKBOOKS, Source, detect_format, load
from .statistics_files import read_statistics_file

_MAX_MISSING_CODES = 100


def read_table(
    source: Source | pd.DataFrame,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: int | None = None,
    rows: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: Iterable[str | float] | str | float | None = None,
    keep_case: bool = False,
    catalog: Source | None = None,
) -> Table:
    """Read a text file, a workbook or an SPSS, Stata or SAS file, given by its path or its bytes.

    Whatever is left at None is detected, and reported in the table's `notes` and `dialect`. A DataFrame
    may be given too, to set how its text is read.

    Args:
        name: what to call the file in messages.
        {options}
        catalog: the .sas7bcat file with the value labels of a SAS file.
    """
    for option, value in {"encoding": encoding, "delimiter": delimiter, "rows": rows}.items():
        _require(value is None or isinstance(value, str), option, "text")
    _require(sheet is None or isinstance(sheet, str | int), "sheet", "a name or a number")
    _require(header is None or (type(header) is int and 0 <= header < 10**9), "header", "a line number, or 0")
    _require(decimal in (None, *DECIMAL_MARKS), "decimal", '"." or ","')
    _require(dates in (None, *DATE_ORDERS), "dates", "dmy, mdy or ymd")
    conventions = Conventions(decimal, dates, _missing_codes(missing), bool(keep_case))
    if isinstance(source, pd.DataFrame):
        return as_table(source, conventions)
    try:
        data = load(source, MAX_BYTES)
        kind = detect_format(data)
        _require(sheet is None or kind in WORKBOOKS, "sheet", "nothing: this file is not a workbook")
        if kind in STATISTICS_FILES:
            _require(header is None, "header", "nothing: this file names its own columns")
            _require(not rows, "rows", "nothing: this file holds only data")
            formats = None if catalog is None else load(catalog, MAX_BYTES, "catalog")
            return read_statistics_file(data, kind, encoding, formats, conventions)
        if kind in WORKBOOKS:
            return _read_workbook(data, kind, sheet, header, rows, conventions)
        report = Report()
        data, encoding = to_utf8(data, encoding, report)
        data, delimiter = choose_delimiter(data, delimiter)
        report.notes.append(
            f"Read as {encoding} text with {DELIMITERS.get(delimiter, delimiter)} as the delimiter."
        )
        layout = lay_out(read_grid(data, delimiter), header, rows, delimiter, report)
        dialect = Dialect("text", encoding=encoding, delimiter=delimiter)
        return _table(layout, dialect, replace(conventions, delimiter=delimiter), report)
    except StructcovError as error:
        if not name:
            raise
        raise StructcovError(f"{quote(str(name), 80)}: {error}", error.option) from None


document(read_table, READ_OPTIONS)


def sheet_names(source: Source) -> tuple[str, ...]:
    """Return the sheets of a workbook, even if none of them holds a table, or () for any other file."""
    data = load(source, MAX_BYTES)
    return tuple(run_on_workbook("list_sheets", data)) if detect_format(data) in WORKBOOKS else ()


def _read_workbook(
    data: bytes,
    kind: str,
    sheet: str | int | None,
    header: int | None,
    rows: str | None,
    conventions: Conventions,
) -> Table:
    mark = conventions.decimal or "."
    found = run_on_workbook("read_sheet", data, sheet=sheet, decimal=mark)
    others = enumerate_words([quote(name) for name in found["sheets"] if name != found["sheet"]], shown=10)
    also = f" The workbook also has {others}; set sheet to choose." if others else ""
    report = Report([f"Read the sheet {quote(found['sheet'])}.{also}"])
    if found["merged"]:
        report.notes.append("Cells that are merged down a column were repeated in each of their rows.")
    if count := found["valueless"]:
        report.warnings.append(
            f"The sheet has {count:,} cell{'s' * (count > 1)} with an error such as #DIV/0! or a formula "
            "that was never computed, read as missing."
        )
    try:
        layout = lay_out(read_grid(found.pop("text"), ",", "row"), header, rows, None, report)
    except StructcovError as error:
        raise StructcovError(
            f"Sheet {quote(found['sheet'])}: {error}{also}", error.option or "sheet"
        ) from None
    # Text in a sheet hints at no decimal mark, like text between tabs. Stored numbers leave no doubt.
    certain = dict.fromkeys(found["fractional"], mark)
    dialect = Dialect(kind, sheet=found["sheet"])
    return _table(
        layout, dialect, replace(conventions, delimiter="\t"), report, tuple(found["sheets"]), certain
    )


def _table(
    layout: Layout,
    dialect: Dialect,
    conventions: Conventions,
    report: Report,
    sheets: tuple[str, ...] = (),
    stored_marks: dict[int, str] | None = None,
) -> Table:
    body = layout.body
    columns = [TextColumn(body.cells[:, j], conventions, (stored_marks or {}).get(j)) for j in layout.names]
    dialect = replace(dialect, header=layout.header, rows=f"{body.lines[0]}-{body.lines[-1]}")
    report.warnings += unmatched_codes(conventions.missing, (body.cells[:, j] for j in layout.names))
    names, former = list(layout.names.values()), {}
    if layout.short_names:
        former = dict(zip(unique_names(layout.short_names)[0], unique_names(names)[0], strict=True))
    origin = Origin(body.lines, body.unit, dialect, sheets, tuple(report.notes), tuple(report.warnings))
    return Table(names, columns, replace(origin, former_names=former, conventions=conventions))


def _missing_codes(missing: Iterable[str | float] | str | float | None) -> tuple[str, ...] | None:
    if missing is None:
        return None
    codes = list(missing) if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    _require(len(codes) <= _MAX_MISSING_CODES, "missing", f"at most {_MAX_MISSING_CODES} codes")
    return tuple(each for code in codes for each in listed_codes(cell_text(code)[:100]))


def _require(valid: bool, option: str, wanted: str) -> None:
    if not valid:
        raise StructcovError(f"Set {option} to {wanted}.", option)
