"""The distinct texts of a column, free of stray spaces and with missing values recognised."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...phrases import enumerate_words, quote
from ...types import Indices, Mask
from .base import recode

SPREADSHEET_ERRORS = frozenset(
    ["#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#error!", "#wert!"]
)
MISSING_ANYWHERE = SPREADSHEET_ERRORS | {
    *["", ".", "..", "?", "-", "--", "---", "–", "—", "−", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv"],
    *["<na>", "nan", "-nan", "nat", "null", "(null)", "\\n", "missing", "(missing)", "(blank)"],
}
# Among words these can be real answers: a dose of "None", a status "Unknown".
MISSING_AMONG_NUMBERS = MISSING_ANYWHERE | {
    *["none", "nil", "unknown", "not available", "not applicable", "not done", "no data", "n/d", "k.a."],
    *["*", "_", "...", "…", "??", "???", "._", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")],
}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_ALLELES = re.compile(r"(?:([a-z])/?\1 ?)+")  # in lower case, as "aa" and "a/a b/b"
_UNTIDY = ("\t", "\r", "\v", "\f", "\x1c", "\x1d", "\x1e", "\x1f", '="')
_STRAY_SPACES = ("  ", " \n", "\n ")


def tidy(text: str) -> str:
    """Return a text on one line, with single spaces and without invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    # Exports write ="001" to keep a spreadsheet from dropping the zeros.
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class Spellings:
    """Row i holds `texts[codes[i]]`. The code -1 marks a cell that was empty in a DataFrame.

    The fields are compact. The lists of texts take ten times as much, and are unpacked when asked for.
    """

    codes: NDArray[np.signedinteger[Any]]  # of the smallest type that holds them
    packed: bytes  # the distinct and tidy texts, each ending a line
    size: int  # their number
    has_fractions: bool  # some cells were floats, and their text has a decimal point for certain

    @classmethod
    def pack(cls, codes: Indices, texts: list[str], has_fractions: bool = False) -> "Spellings":
        packed = "\n".join([*texts, ""]).encode(errors="surrogatepass")
        return cls(codes.astype(np.min_scalar_type(-1 - len(texts))), packed, len(texts), has_fractions)

    @classmethod
    def of(cls, cells: NDArray[Any]) -> "Spellings":
        try:
            codes, distinct = _factorize(cells)
        except TypeError:  # cells such as lists cannot be hashed
            codes, distinct = _factorize([cell_text(cell) for cell in cells])
        only_text = set(map(type, distinct)) <= {str}
        if only_text and _are_tidy(distinct):
            return cls.pack(codes, distinct)
        fractions = not only_text and any(
            isinstance(cell, float | np.floating | Decimal) and "." in cell_text(cell) for cell in distinct
        )
        mapping, texts = _factorize([tidy(cell_text(cell)) for cell in distinct])
        return cls.pack(recode(codes, mapping), texts, fractions)

    @cached_property
    def texts(self) -> list[str]:
        return self.packed.decode(errors="surrogatepass").split("\n")[:-1]

    @cached_property
    def lowered(self) -> list[str]:
        joined = "\n".join(self.texts)
        folded = (joined if joined.isascii() else joined.translate(_FULL_WIDTH)).casefold()
        return self.texts if folded == joined else folded.split("\n")

    @cached_property
    def keys(self) -> list[str]:
        """What the spellings of one label have in common."""
        joined = "\n".join([*self.lowered, ""])
        keys = joined.replace(".\n", "\n").split("\n")[:-1] if ".\n" in joined else self.lowered
        if len(set(keys)) == len(keys):
            return keys
        # The case of a letter is all that tells the genotypes AA, Aa and aa apart. But ii beside I is stage II.
        pairs = {text for text, key in zip(self.texts, keys, strict=True) if _ALLELES.fullmatch(key)}
        mixed = any(not (text.isupper() or text.islower()) for text in pairs)
        if mixed or len(pairs) == len(keys) - self.among(MISSING_ANYWHERE).sum():
            return [text if text in pairs else key for text, key in zip(self.texts, keys, strict=True)]
        return keys

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.codes + 1, minlength=self.size + 1)[1:]

    def among(self, lowered: frozenset[str]) -> Mask:
        """Mark the texts that are in a set of lower-case texts."""
        if lowered.isdisjoint(self.lowered):
            return np.zeros(len(self.texts), dtype=bool)
        return np.fromiter(map(lowered.__contains__, self.lowered), dtype=bool, count=len(self.texts))

    def rows(self, marked: Mask) -> Mask:
        """Mark the rows that hold one of the marked texts."""
        return np.append(marked, False).take(self.codes)

    def listed(self, marked: Mask) -> str:
        """Quote a few of the marked texts for a message."""
        chosen = np.flatnonzero(marked)
        return enumerate_words([quote(self.texts[i]) for i in chosen[:4].tolist()], len(chosen))


def cell_text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _are_tidy(texts: list[str]) -> bool:
    """Say in bulk whether `tidy` would change nothing. A search for one character is by far the quickest."""
    joined = "\n".join(["", *texts, ""])
    return (
        joined.isascii()
        and joined.count("\n") == len(texts) + 1
        and not any(part[0] in joined and part in joined for part in _UNTIDY)
        and not (" " in joined and any(part in joined for part in _STRAY_SPACES))
    )


def _factorize(texts: list[str] | NDArray[Any]) -> tuple[Indices, list[Any]]:
    """Return codes, and the distinct values in order of appearance."""
    codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
    return codes, distinct.tolist()
