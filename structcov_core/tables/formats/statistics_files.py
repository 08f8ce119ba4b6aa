"""SPSS, Stata and SAS files, with their value labels and missing-value codes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from ...errors import StructcovError
from ...phrases import enumerate_words, quote
from ..columns.base import Column, Conventions
from ..columns.codes import declared_numbers, unmatched_codes
from ..columns.spellings import cell_text, tidy
from ..columns.text import TextColumn
from ..columns.typed import DateColumn, LabelledColumn, NumberColumn
from ..table import Dialect, Origin, Table, check_size
from .isolation import run_isolated
from .report import Report
from .source import STATISTICS_FILES

_SAS_NUMBER_FORMATS = ("", "NULL", "BEST", "F", "D", "E", "Z", "COMMA", "COMMAX", "DOLLAR", "PERCENT", "NUMX")
_FROM_1960, _FROM_1582 = -3653, -141428  # the days from which the programs count, as days since 1970
_FARTHEST_DAY = 100_000  # 270 years from 1970
# The display formats, the units that they count in a day, and their day 0.
_DATE_FORMATS = {
    "Stata": [(r"%-?T?D.*", 1, _FROM_1960), (r"%-?TC.*", 86_400_000, _FROM_1960)],
    "SAS": [
        (r"DATETIME|DATEAMPM|DTDATE|MDYAMPM|NLDATM|[BE]8601D[TN]", 86_400, _FROM_1960),
        (r"(NL|WORD|WEEK)?DAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|MONYY|YYMON|[BE]8601DA", 1, _FROM_1960),
    ],
    "SPSS": [(r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR", 86_400, _FROM_1582)],
}
_NO_ANSWER = re.compile(
    r"(?i)\b(missing|refus|unknown|don.?t know|no answer|not (answered|applicable|available|done)|n/?a\b)"
)


def read_statistics_file(
    data: bytes, kind: str, encoding: str | None, catalog: bytes | None, conventions: Conventions
) -> Table:
    program = STATISTICS_FILES[kind]
    if kind == "xpt" and len(data) % 80:  # the format states no number of rows, but has records of 80 bytes
        raise StructcovError("The SAS file is incomplete. Copy or export it again.")
    variables = run_isolated(
        "read_statistics", f"{program} file", data=data, kind=kind, encoding=encoding, catalog=catalog
    )
    if not variables or not len(variables[0]["values"]):
        raise StructcovError(f"The {program} file has no rows of data. Save or export it again.")
    height = len(variables[0]["values"])
    check_size(height, len(variables))
    report = Report([f"Read as a file of {program}."])
    # The file declares its own missing values, so a text such as "NA" is taken at its word.
    literal = replace(conventions, missing=conventions.missing or ())
    variables = [_dated(variable, program) for variable in variables]
    cells = (np.ravel(variable[part]) for part in ("codes", "values") for variable in variables)
    report.warnings += unmatched_codes(conventions.missing, cells)
    columns = [_column(variable, literal, report) for variable in variables]
    unlabelled = [
        quote(variable["name"])
        for variable in variables
        if variable["kind"] == "number"
        and not variable["labels"]
        and variable["format"] not in _SAS_NUMBER_FORMATS
    ]
    if program == "SAS" and unlabelled:
        report.warnings.append(
            f"The formats of {enumerate_words(unlabelled)} are not in the file, so codes were read as "
            "numbers. Give the .sas7bcat file as catalog, or mark such columns as categorical."
        )
    dialect = Dialect(program.lower(), encoding=encoding)
    origin = Origin(range(1, height + 1), "row", dialect, (), tuple(report.notes), tuple(report.warnings))
    return Table([variable["name"] for variable in variables], columns, replace(origin, conventions=literal))


def _dated(variable: dict[str, Any], program: str) -> dict[str, Any]:
    """Return a variable as dates if its display format says so. The library knows only the commonest formats."""
    if variable["kind"] == "number":
        for pattern, per_day, day_zero in _DATE_FORMATS[program]:
            days = variable["values"] / per_day + day_zero
            if re.fullmatch(pattern, variable["format"]) and not (np.abs(days) > _FARTHEST_DAY).any():
                return variable | {"kind": "date", "values": days}
    return variable


def _column(variable: dict[str, Any], conventions: Conventions, report: Report) -> Column:
    values, labels, name = variable["values"], variable["labels"], quote(variable["name"])
    if variable["codes"]:
        spans = [
            cell_text(lo) if lo == hi else f"{cell_text(lo)} to {cell_text(hi)}"
            for lo, hi in variable["codes"]
        ]
        report.notes.append(f"Column {name} declares {enumerate_words(spans)} as missing.")
    if variable["kind"] == "date":
        return DateColumn(values)
    if variable["kind"] == "text":
        names = _distinct_names(labels)
        return TextColumn(
            np.array([names.get(text, text) for text in values], dtype=StringDType()), conventions
        )
    values = np.where(np.isin(values, declared_numbers(conventions)), np.nan, values)
    present = set(np.unique(values[~np.isnan(values)]).tolist()) if labels else set()
    named = present & labels.keys()
    if named and named == present:
        report.notes.append(f"Column {name} is read by its value labels.")
        cautions = [
            f"has the code {cell_text(code)} for {quote(labels[code])}, which was used as a value. If it "
            f"means missing, set missing to {cell_text(code)}."
            for code in sorted(named)
            if _NO_ANSWER.search(labels[code])
        ]
        return LabelledColumn(values, _distinct_names({code: labels[code] for code in named}), cautions[:4])
    if not named:
        return NumberColumn(values)
    listed = enumerate_words([f"{cell_text(code)} is {quote(labels[code])}" for code in sorted(named)])
    caution = (
        f"has labels for only some values ({listed}) and was read as numbers. Set missing to any code that "
        "means missing, or mark the column as categorical."
    )
    return NumberColumn(values, cautions=[caution])


def _distinct_names(labels: dict[Any, str]) -> dict[Any, str]:
    """Return the labels, each with its code unless the labels alone tell the codes apart."""
    names = {code: tidy(label) or cell_text(code) for code, label in labels.items()}
    if len({name.casefold() for name in names.values()}) == len(names):
        return names
    return {code: f"{name} ({cell_text(code)})" for code, name in names.items()}
