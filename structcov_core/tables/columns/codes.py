"""The codes that a user declares as missing values."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...phrases import enumerate_words, quote
from ...types import Array
from .base import Conventions
from .numerals import is_number, may_hold_numbers, parse_numerals
from .spellings import Spellings, tidy


def listed_codes(code: str) -> list[str]:
    """Return the numbers in a list such as "999,888" or "-9 -8", or else the code itself."""
    parts = re.split(r"[;\s]+|,\s+" if re.search(r";|,\s", code) else r"[,\s]+", code.strip(" ,;"))
    if len(parts) < 2 or not all(map(is_number, parts)):
        return [code]
    if not is_number(code):
        return parts
    # It may be one number, as -99,9 and 999 999 are. Codes are high and distinct, and two are equally long.
    digits = [part.lstrip("-−") for part in parts]
    alike = (len(parts) > 2 or len(digits[0]) == len(digits[1])) and all(
        each[0] in "56789" for each in digits
    )
    return parts if alike and len(set(digits)) == len(digits) else [code]


def declared_numbers(conventions: Conventions) -> Array:
    """Return the declared codes that are numbers, so that -999 also covers -999.00."""
    values: Array = np.array([_number(code) for code in conventions.missing or ()])
    return values[~np.isnan(values)]


def _number(code: str) -> float:
    readings = parse_numerals([tidy(code).casefold()]).readings
    return float(readings[","][0] if np.isnan(readings["."][0]) else readings["."][0])


def unmatched_codes(codes: Sequence[str] | None, columns: Iterable[NDArray[Any]]) -> list[str]:
    """Warn of the codes that no cell holds. No more columns are read than it takes to find them all."""
    left = {code: _number(code) for code in codes or () if tidy(code)}
    for cells in columns if left else ():
        texts, numbers = [], cells
        if cells.dtype.kind not in "iuf":
            texts = Spellings.of(cells).lowered
            wanted = not np.isnan(list(left.values())).all() and may_hold_numbers("\n".join(texts))
            numbers = np.array(list(parse_numerals(texts).readings.values()) if wanted else [])
        known = set(texts)
        left = {
            code: number
            for code, number in left.items()
            if tidy(code).casefold() not in known and not (numbers == number).any()
        }
        if not left:
            break
    if not left:
        return []
    warning = (
        f"No cell holds {enumerate_words(list(map(quote, left)))}, declared as missing. Check the spelling."
    )
    if re.search(r"[,;\s]", "".join(left)):
        warning += " Give several codes one by one, or on the page with semicolons between them."
    return [warning]
