"""The script that opens workbooks and statistics files under a cap on memory; see isolation.py.

It reads one pickled request from standard input and writes one pickled outcome to standard output.
"""

import contextlib
import csv
import datetime
import io
import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

Limits = dict[str, int]
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)
_DAY_ZERO = (datetime.datetime(1899, 12, 31) - _EPOCH) / _DAY  # of a spreadsheet's calendar
_UNCOMPUTED = re.compile(rb'<c (?![^>]{0,99}t="str")[^>]{0,99}><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class RefusedError(Exception):
    """Carries the arguments of a StructcovError."""


def list_sheets(limits: Limits, data: bytes) -> list[str]:
    return list(_open_workbook(data)[1])


def read_sheet(limits: Limits, data: bytes, sheet: str | int | None, decimal: str) -> dict[str, Any]:
    """Return a sheet as CSV text with one line for each row, and what else is known of it."""
    workbook, visible = _open_workbook(data)
    names = list(visible)
    candidates = sorted(names, key=lambda name: not visible[name]) if sheet is None else [_find(names, sheet)]
    if not candidates:
        raise RefusedError("The workbook has no sheet with cells. Save the table in one.")

    def load(name: str) -> tuple[Any, int]:
        valueless = _survey(limits, data, workbook.sheet_names.index(name))
        return workbook.get_sheet_by_name(name), valueless

    loaded = map(load, candidates)
    tables = (each for each in loaded if len(candidates) == 1 or min(each[0].height, each[0].width) > 1)
    cells, valueless = next(tables, None) or load(candidates[0])
    return {
        "sheets": names,
        "sheet": cells.name,
        "valueless": valueless,
        **_sheet_text(limits, cells, decimal),
    }


def _open_workbook(data: bytes) -> tuple[Any, dict[str, bool]]:
    """Return the workbook, and for each of its sheets of cells whether it is visible."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return workbook, {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}


def _find(names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    known = {str(number): name for number, name in enumerate(names, start=1)}
    if isinstance(sheet, str):
        known |= {name.strip().casefold(): name for name in names}
    if found := known.get(str(sheet).strip().casefold()):
        return found
    listed = ", ".join(f'"{name[:40]}"' for name in names[:30])
    raise RefusedError(f'There is no sheet "{str(sheet)[:40]}". The sheets are {listed}.', "sheet")


def _sheet_text(limits: Limits, sheet: Any, decimal: str) -> dict[str, Any]:
    if sheet.start is None:
        return {"text": b"", "fractional": set(), "merged": 0}
    _check_sheet(limits, sheet.height * sheet.width, f"spans {sheet.height:,} rows of {sheet.width:,}")
    # A cell merged down a column, as is usual for an id, holds for each of its rows.
    left = sheet.start[1]
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, right) in sheet.merged_cell_ranges or ():
        if column == right and 0 <= column - left < sheet.width:
            merged.setdefault(top, []).append((column - left, bottom))
    running: dict[int, tuple[str, int]] = {}
    fractional: set[int] = set()
    clocks: set[int] = set()
    output = io.BytesIO()
    stream = io.TextIOWrapper(output, "utf-8", errors="replace", newline="")
    writer = csv.writer(stream, lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows()):
        for j, cell in enumerate(row):
            if type(cell) is datetime.time:
                clocks.add(j)
            elif j in clocks and isinstance(cell, datetime.date) and cell.year == 1900:
                cell = _clock_text(
                    (_days(cell) - _DAY_ZERO) * 86400
                )  # 24:00 and beyond, in a format such as h:mm
            if type(cell) is not float:
                row[j] = " ".join(str(cell).replace("\0", " ").split())
            elif cell.is_integer() and abs(cell) < 1e18:
                row[j] = str(int(cell))
            else:
                row[j] = repr(cell).replace(".", decimal)
                fractional.add(j)
        running = {j: held for j, held in running.items() if held[1] >= number}
        running |= {j: (row[j], bottom) for j, bottom in merged.get(number, ())}
        for j, (text, _) in running.items():
            row[j] = text
        writer.writerow(row)
        if output.tell() > limits["MAX_SHEET_BYTES"]:
            megabytes = limits["MAX_SHEET_BYTES"] // 10**6
            raise RefusedError(
                f"The sheet holds more than {megabytes} MB of text, the limit. Use a part of it."
            )
    stream.flush()
    return {"text": output.getvalue(), "fractional": fractional, "merged": sum(map(len, merged.values()))}


def _survey(limits: Limits, data: bytes, position: int) -> int:
    """Refuse a sheet of too many cells before it is loaded, and count its cells without a value.

    Those are the errors and the formulas never computed, which calamine returns as empty cells.
    """
    if not data.startswith(b"PK"):
        return 0
    archive = zipfile.ZipFile(io.BytesIO(data))
    cells = valueless = 0
    with contextlib.suppress(KeyError, IndexError):  # the layout of a less common writer
        if "content.xml" in archive.namelist():
            sheets = 0
            for xml in _pieces(archive, "content.xml", b"</table:table-row>"):
                parts = dict(enumerate(xml.split(b"<table:table "), start=sheets))
                valueless += parts.get(position + 1, b"").count(b'value-type="error"')
                sheets = max(parts)
            return valueless
        for xml in _pieces(archive, _sheet_part(archive, position), b"</row>"):
            cells += xml.count(b"</c>")
            _check_sheet(limits, cells, "has more cells than that")
            valueless += xml.count(b' t="e"') + (len(_UNCOMPUTED.findall(xml)) if b"</f>" in xml else 0)
    return valueless


def _sheet_part(archive: zipfile.ZipFile, position: int) -> str:
    sheet = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")[position]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    target = targets[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _pieces(archive: zipfile.ZipFile, part: str, row_end: bytes) -> Iterator[bytes]:
    """Yield a part of an archive a few megabytes at a time, cut between rows where there are any."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(4_000_000):
            head, end, tail = block.rpartition(row_end)
            yield rest + head + end
            rest = tail
    yield rest


def _check_sheet(limits: Limits, cells: int, extent: str) -> None:
    if cells > limits["MAX_SHEET_CELLS"]:
        raise RefusedError(
            f"The limit for a sheet is {limits['MAX_SHEET_CELLS']:,} cells, and this one {extent}. Delete "
            "stray cells far from the table and columns that you do not need, or save it as CSV.",
            "sheet",
        )


def read_statistics(
    limits: Limits, data: bytes, kind: str, encoding: str | None, catalog: bytes | None
) -> list[dict[str, Any]]:
    """Return each variable's name, values, value labels, declared missing codes and display format."""
    import pyreadstat

    read = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    options: dict[str, Any] = {"output_format": "dict"}
    if encoding and kind != "por":
        options["encoding"] = encoding
    with_codes = {"user_missing": True} if kind == "sav" else {}
    header = read(io.BytesIO(data), metadataonly=True, **options, **with_codes)[1]
    most = min(limits["MAX_ROWS"], limits["MAX_CELLS"] // max(header.number_columns, 1))
    too_long = RefusedError(
        f"The file has more than {most:,} rows, the limit for {header.number_columns:,} columns. "
        "Keep fewer columns, or a random sample of whole subjects."
    )
    if (header.number_rows or 0) > most:
        raise too_long
    columns, meta = read(io.BytesIO(data), row_limit=most + 1, **options)
    if any(len(values) > most for values in columns.values()):
        raise too_long
    clocks = [name for name, values in columns.items() if datetime.time in set(map(type, values))]
    if clocks and kind != "dta":  # as a time of day, 30 hours would be 06:00; Stata's are never durations
        seconds = read(io.BytesIO(data), usecols=clocks, disable_datetime_conversion=True, **options)[0]
        for name in clocks:
            columns[name] = list(map(_clock_text, seconds[name]))
    labels = meta.variable_value_labels
    used = {name: _bare_format(meta.original_variable_types.get(name) or "") for name in columns}
    if catalog:
        formats = pyreadstat.read_sas7bcat(io.BytesIO(catalog), **options)[1].value_labels
        formats = {_bare_format(name): names for name, names in formats.items()}
        labels = {name: formats.get(used[name], {}) for name in columns}
    return [
        {
            "name": name or "",
            **_typed_values(list(columns.pop(name))),
            "labels": labels.get(name, {}),
            "codes": [(span["lo"], span["hi"]) for span in header.missing_ranges.get(name, ())],
            "format": used[name],
        }
        for name in list(columns)
    ]


def _clock_text(seconds: float | None) -> str:
    """Write a time of day or a duration, as "08:30:00" or "48:00:00"."""
    if seconds is None or not abs(seconds) < 1e12:
        return ""
    length = datetime.timedelta(seconds=round(abs(seconds), 3))
    hours, rest = divmod(length, datetime.timedelta(hours=1))
    return f"{'-' * (seconds < 0)}{hours:02}{str(rest)[1:]}"


def _bare_format(name: str) -> str:
    """Return the name of a display format without its width: "BEST" for "best12."."""
    return name.rstrip("0123456789.").upper()


def _typed_values(values: list[Any]) -> dict[str, Any]:
    import numpy as np

    types = set(map(type, values))
    if datetime.date in types or datetime.datetime in types:
        return {"kind": "date", "values": np.array(list(map(_days, values)))}
    if str in types or datetime.time in types:
        return {
            "kind": "text",
            "values": ["" if cell is None or cell != cell else str(cell) for cell in values],
        }
    return {"kind": "number", "values": np.array(values, dtype=float)}


def _days(cell: object) -> float:
    if isinstance(cell, datetime.datetime):
        return (cell - _EPOCH) / _DAY
    return (cell - _EPOCH.date()).days if isinstance(cell, datetime.date) else float("nan")


def _restrain(limits: Limits) -> None:
    if sys.platform == "win32":
        return
    import resource

    in_use = 0
    with contextlib.suppress(OSError), open("/proc/self/statm") as sizes:
        in_use = int(sizes.read().split()[0]) * resource.getpagesize()
    for kind, value in (
        (resource.RLIMIT_AS, in_use + limits["MAX_READER_MEMORY"]),
        (resource.RLIMIT_CPU, limits["MAX_READER_SECONDS"]),  # ends a worker whose parent was killed
        (resource.RLIMIT_CORE, 0),
    ):
        with contextlib.suppress(ValueError, OSError):  # a lower cap is already in force
            resource.setrlimit(kind, (value, value))


def main() -> None:
    task, limits, arguments = pickle.load(sys.stdin.buffer)
    _restrain(limits)
    tasks: dict[str, Any] = {each.__name__: each for each in (list_sheets, read_sheet, read_statistics)}
    try:
        answer = pickle.dumps(("done", tasks[task](limits, **arguments)))
    except RefusedError as refusal:
        answer = pickle.dumps(("refused", refusal.args))
    except MemoryError:
        answer = pickle.dumps(("memory", None))
    except Exception as error:
        answer = pickle.dumps(("failed", str(error)))
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    main()
