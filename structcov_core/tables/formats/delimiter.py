"""The character that parts the cells of a text file."""

import csv
import re
from collections import Counter

from ...errors import StructcovError
from ...phrases import quote
from ..columns.dates import is_date
from ..columns.numerals import is_number
from .grid import split_rows

# In order of precedence: commas and spaces also occur inside cells, so they lose a tie.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_DECLARATION = re.compile(rb'"?sep=([^\n"])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_UNSPLIT = re.compile(r'[\t;|"]|,(?! )|\d +[-+]?\d')
# A spreadsheet that opened a file as one column saves each line as one quoted cell.
_WRAPPED = re.compile(rb'"[^\n,;\t]*[,;\t]')
_UNWRAPPED = re.compile(rb'(?m)^(?!(?:"(?:[^"\n]++|"")*+")?$)')
_SAMPLE_BYTES, _SAMPLE_LINES, _SAMPLE_CELLS = 1_000_000, 200, 40


def choose_delimiter(text: bytes, wanted: str | None) -> tuple[bytes, str]:
    """Return the text with Excel's `sep=` line blanked, and its delimiter."""
    if declared := _DECLARATION.match(text):
        text, wanted = text[declared.end() :], wanted or declared[1].decode()
    if _WRAPPED.match(text) and not _UNWRAPPED.search(text):
        text = re.sub(rb'(?m)^"|"$', b"", text).replace(b'""', b'"')
    return text, _named(wanted) if wanted else _detect(text)


def _named(wanted: str) -> str:
    names = {name: character for character, name in DELIMITERS.items()} | {"\\t": "\t"}
    delimiter = names.get(wanted.lower(), wanted)
    if (
        len(delimiter) != 1
        or delimiter in '"\\\r\n\0'
        or delimiter.isalnum()
        or "\ud800" <= delimiter <= "\udfff"
    ):
        raise StructcovError(
            f"{quote(wanted)} cannot be the delimiter. Use one character, or one of "
            f"{', '.join(DELIMITERS.values())}.",
            "delimiter",
        )
    return delimiter


def _detect(text: bytes) -> str:
    sample = text[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
    lines = [line + "\n" for line in sample if line.strip()][:_SAMPLE_LINES]
    if _is_one_column(lines):
        return "\t"
    scores = {delimiter: _score(lines, delimiter) for delimiter in DELIMITERS}
    if any("\t" in line for line in lines):
        scores[" "] *= 0.7  # spaces explain any file with tabs, but lose its empty cells
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0.1:
        return best
    if 2 * sum(is_number(line.strip()) for line in lines) >= len(lines):
        return "\t"  # one column of numbers, or nothing at all
    raise StructcovError(
        f"The file is not a table: no tab, semicolon, comma or space parts its lines into columns. It starts "
        f"with {quote(lines[0].strip())}. If another character does, set delimiter.",
        "delimiter",
    )


def _is_one_column(lines: list[str]) -> bool:
    """Recognise one name above numbers, whose spaces and decimal commas part nothing."""
    cells = [line.strip() for line in lines]
    numbers = (" " not in cell and is_number(cell) for cell in cells[1:])
    return len(cells) > 1 and not _UNSPLIT.search(cells[0]) and "," not in cells[0] and all(numbers)


def _score(lines: list[str], delimiter: str) -> float:
    """Return the share of cells that are in rows of the usual width and need no further splitting."""
    try:
        rows = list(split_rows(lines, delimiter))
    except csv.Error:
        rows = []
    if 2 * len(rows) < len(lines):  # a stray quotation mark; reading will point it out
        rows = [line.rstrip("\n").split(delimiter) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0
    usual = widths.most_common(1)[0][0]
    total = 0.0
    for row in rows:
        if len(row) > 1:
            cells = [cell.strip()[:100] for cell in row[:_SAMPLE_CELLS]]
            whole = sum(not _UNSPLIT.search(cell) or is_number(cell) or is_date(cell) for cell in cells)
            total += (1 if len(row) == usual else 0.25) * (0.15 + 0.85 * whole / len(cells))
    return total / len(rows)
