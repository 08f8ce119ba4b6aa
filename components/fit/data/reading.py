"""From a file or an example to a preview, and to pickers that start from a guess."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from dash import Dash

from structcov_core.errors import StructcovError
from structcov_core.examples import EXAMPLES, Example, example_bytes
from structcov_core.export import Analysis
from structcov_core.limits import MAX_OCCASIONS
from structcov_core.models import Guess, guess_design
from structcov_core.tables import Preview, Table, detect_format, preview, read_table, sheet_names
from structcov_core.types import Progress

from ...hosting.backends import Unavailable
from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import refusals
from ..model import picked, pickers
from ..settings import OWN, SETTINGS
from ..stored import Dataset, Source, fetch, keep
from ..wiring import Changes, connect, immediately
from .carrying import carried_choices
from .dialect import READING, reading_keywords, reading_values
from .preview import invitation, other_readings, preview_table, question, with_ids

PANEL = JobPanel("fit-read", "Reading the data")

_QUICK_BYTES = 500_000
_MAX_LISTED = 1000
_MAX_FILTERED = 60  # levels of a column by which rows can be picked
_SEARCHED = ("subject", "time", "response", "fixed")
_OF_COLUMNS = ("subject", "time", "response", "columns", "nested", "slopes", "covariance_by")
_PICKERS = (*_OF_COLUMNS, "fixed", "interactions", "categorical", "where")
_DETECTED = ("delimiter", "header", "rows", "encoding")
_NO_TABLE: Changes = {
    "dataset.data": None,
    "preview.hidden": True,
    "source.children": None,
    "table.children": None,
}


def register(app: Dash) -> None:
    outputs = [
        *_NO_TABLE,
        *pickers.STUDY,
        *("structure", "formula"),
        *(f"{name}.options" for name in (*_PICKERS, "sheet")),
        *(f"{name}.searchable" for name in _SEARCHED),
        *(f"{name}.placeholder" for name in (*_DETECTED, "sheet")),
        *("sheets.hidden", "picked-for.data", "wanted.data", "no-data.children", "problem.data"),
        *("preview.open", "unused.children"),
    ]
    connect(
        app,
        PANEL,
        _plan,
        _refuse,
        inputs=["example", "again.data", "catalog.data", "guess.data", *READING],
        states=["file.data", "picked-for.data", "wanted.data", *pickers.STUDY, "structure"],
        outputs=outputs,
    )


def _refuse(error: StructcovError) -> Changes:
    refusal = refusals.refusal(error, "The data could not be read.")
    return _NO_TABLE | {"no-data.children": refusal} | refusals.beside_control(error)


def _plan(values: Values) -> Work:
    example = SETTINGS["example"].check(values["example"])
    if example != OWN:
        return Work(read, (values,), quick=True)
    if not isinstance(values["file"], dict):
        return immediately(_emptied() | _sheets((), None, values))
    return Work(read, (values,), quick=_is_small_text(values["file"]))


def _is_small_text(upload: Values) -> bool:
    """A workbook is never quick to read, since a small one may unpack to a large one."""
    if not isinstance(upload.get("size"), int) or upload["size"] > _QUICK_BYTES:
        return False
    content = fetch(upload.get("key"), bytes)  # the size is only the browser's word
    return len(content) <= _QUICK_BYTES and detect_format(content) == "text"


def _emptied() -> Changes:
    return (
        _NO_TABLE
        | picked.data_values({"fixed": "1"}, shape="long")
        | {f"{name}.options": [] for name in _PICKERS}
        | {"no-data.children": invitation()}
        | refusals.beside_control(None)
    )


def read(values: Values, progress: Progress) -> Changes:
    """Read the table and keep it. The pickers keep their choices for as long as those still apply."""
    example = EXAMPLES.get(values["example"])
    catalog = values["catalog"] if isinstance(values["catalog"], dict) and not example else {}
    if example:
        source, keywords = Source(values["example"], example=True), Analysis().read
    else:
        file, keywords = values["file"], reading_keywords(values)
        source = Source(_file_name(file), False, _file_name(catalog) if catalog else None, file.get("key"))
    try:
        table = _table(source, catalog.get("key"), keywords)
    except Unavailable:
        raise
    except StructcovError as error:
        return _refuse(error) | _sheets(_sheet_names(fetch(source.upload, bytes)), None, values)
    progress(0.5)
    glance = preview(table, rows=5)
    readings, taken = _readings(table, example, values["guess"])
    guess = readings[taken or 0]
    structure = guess.options.get("structure")
    progress(0.8)
    columns = _facts(table, glance)
    guessed = picked.data_values(guess.options, table, guess.kind)
    picked_for = {
        "example": values["example"],
        "upload": source.upload,
        "taken": taken,
        "guess": {name: guessed[name] for name in pickers.STUDY},
        "recalled": None if example else values["file"].get("recalled"),
    }
    chosen, note = carried_choices(values, table, columns, picked_for)
    asks = not guess.sure and taken is None and chosen is None
    choices = chosen or guessed
    glance = with_ids(glance, [choices["subject"], *choices["nested"]])
    dataset = Dataset(source, table, Analysis(keywords, {"structure": structure}))
    again = partial(_dataset, source, catalog.get("key"), dataset.analysis)
    facts = {"key": keep(dataset, len(table) * len(table.names), again), "columns": columns}
    shown = {
        "preview.hidden": False,
        "preview.open": asks or any(column.problem for column in glance.columns),
        "source.children": example.title if example else source.name,
        "table.children": [
            None if asks else other_readings(readings, taken or 0),
            *preview_table(example, glance, len(table.names)),
        ],
        "no-data.children": question(readings) if asks else None,
        "unused.children": note,
        "formula": "",
    }
    return (
        {
            "dataset.data": facts | {"unsure": picked_for["guess"] if asks else None},
            "picked-for.data": picked_for,
        }
        | shown
        | _picker_options(table, columns, choices)
        | _sheets(table.sheets, table.dialect.sheet, values)
        | _detected(table)
        | choices
    )


def _readings(table: Table, example: Example | None, asked: object) -> tuple[list[Guess], int | None]:
    """Return the ways to read the table's design, and the place of the one that the visitor took."""
    if example:
        return [
            Guess("unrelated" if "columns" in example.options else "long", example.options, True, "")
        ], None
    guess = guess_design(table)
    readings = [guess, *guess.alternatives]
    return readings, asked if type(asked) is int and 0 <= asked < len(readings) else None


def _table(source: Source, catalog: object, keywords: Mapping[str, Any]) -> Table:
    if source.example:
        return read_table(example_bytes(source.name))
    formats = fetch(catalog, bytes) if source.catalog else None
    return read_table(fetch(source.upload, bytes), name=source.name, catalog=formats, **keywords)


def _dataset(source: Source, catalog: object, analysis: Analysis, progress: Progress) -> Dataset:
    return Dataset(source, _table(source, catalog, analysis.read), analysis)


def _file_name(upload: Mapping[str, Any]) -> str:
    return str(upload.get("name", ""))[:255] or "data"


def _picker_options(table: Table, columns: list[Values], chosen: Changes) -> Changes:
    taken = [chosen[name] if isinstance(chosen[name], list) else [chosen[name]] for name in _OF_COLUMNS]
    names = {name: name for name in chain(table.names[:_MAX_LISTED], *taken) if name is not None}
    worded = {column["name"] for column in columns if column["kind"] == "text"}
    numeric = {
        name: name for name in (*(name for name in names if name not in worded), *chosen["categorical"])
    }
    if chosen["times"]:
        numeric["time"] = "time"
    pairs = [
        (column["name"], level)
        for column in columns
        if 1 < len(column["levels"]) <= _MAX_FILTERED
        for level in column["levels"]
    ]
    pairs = [*pairs[:_MAX_LISTED], *map(json.loads, chosen["where"])]
    return {
        **{f"{name}.options": picked.options(names) for name in _OF_COLUMNS},
        **{f"{name}.searchable": len(names) > 10 for name in _SEARCHED},
        "categorical.options": picked.options(numeric),
        "where.options": picked.options({picked.joined(pair): " = ".join(pair) for pair in pairs}),
    } | picked.effect_options(chosen, names)


def _facts(table: Table, glance: Preview) -> list[dict[str, Any]]:
    """Return the kind of each column, and its levels if it could serve as a factor."""
    facts = []
    for column in glance.columns:
        levels: list[str] = []
        if column.distinct <= MAX_OCCASIONS:
            with suppress(StructcovError):
                levels = list(table.labels(column.name).levels)
        short = sum(map(len, levels)) <= 100 * MAX_OCCASIONS
        facts.append({"name": column.name, "kind": column.kind, "levels": levels if short else []})
    return facts


def _sheet_names(content: bytes) -> tuple[str, ...]:
    try:
        return sheet_names(content)
    except StructcovError:
        return ()


def _sheets(names: tuple[str, ...], read: str | None, values: Values) -> Changes:
    asked = [values["sheet"]] if isinstance(values["sheet"], str | int) else []  # as by loaded settings
    return {
        "sheets.hidden": len(names) < 2 and not asked,
        "sheet.options": list(dict.fromkeys([*names[:_MAX_LISTED], *asked])),
        "sheet.placeholder": read or "Choose",
    }


def _detected(table: Table) -> Changes:
    found = reading_values({name: getattr(table.dialect, name) for name in _DETECTED})
    return {
        f"{name}.placeholder": "Does not apply"
        if getattr(table.dialect, name) is None
        else f"Detected: {found[name]}"
        for name in _DETECTED
    }
