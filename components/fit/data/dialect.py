"""Between the controls under "How the file is read" and the keywords of `read_table`, in both directions."""

import re
from collections.abc import Mapping
from typing import Any

from structcov_core.export import Analysis
from structcov_core.tables import DELIMITERS

from ...url_state import Integer, Text, Values, as_text
from ..wiring import Changes

READING = ("sheet", "encoding", "delimiter", "header", "rows", "decimal", "dates", "missing", "keep_case")

_HEADER = Integer("header", "The line of the column names", 1, 0, 10**8)
_MISSING = Text("missing", "The codes for a missing value", "", 2000)


def reading_keywords(values: Values) -> Mapping[str, Any]:
    given = {name: values[name] for name in READING if values[name] not in (None, "", [])}
    if "header" in given:
        given["header"] = _HEADER.check(given["header"])
    if "missing" in given:
        given["missing"] = _codes(_MISSING.check(given["missing"]))
    if "keep_case" in given:
        given["keep_case"] = True
    return Analysis(read=given).read


def _codes(typed: str) -> list[str]:
    """Split a list of codes. A comma between digits may be a decimal one, and is left to the reader."""
    codes = re.findall(r'\s*(?:["“”]([^"“”]*)["“”]|((?:[^;,]|(?<=\d),(?=\d))+))', typed)
    return [quoted or bare.strip() for quoted, bare in codes]


def _typed(codes: Any) -> str:
    """Write the codes so that `_codes` gives them back. An empty list, like "", means only empty cells."""
    texts = [as_text(code) for code in (codes or [""] if isinstance(codes, list | tuple) else [codes])]
    return "; ".join(text if _codes(text) == [text] else f'"{text}"' for text in texts)


def reading_values(keywords: Mapping[str, Any]) -> Changes:
    values = {name: keywords.get(name) for name in READING}
    return values | {
        "delimiter": DELIMITERS.get(values["delimiter"] or "", values["delimiter"]) or "",
        "header": as_text(keywords.get("header", "")),
        "encoding": values["encoding"] or "",
        "rows": values["rows"] or "",
        "missing": "" if values["missing"] is None else _typed(values["missing"]),
        "keep_case": ["yes"] if values["keep_case"] else [],
    }
