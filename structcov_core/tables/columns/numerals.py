"""Numbers written as text, under a decimal point or a decimal comma."""

import re
from dataclasses import dataclass

import numpy as np

from ...types import Array, Mask

DECIMAL_MARKS = {".": "decimal point", ",": "decimal comma"}
_SIGNS = str.maketrans("−–‐‑﹣－’", "------'")
_UNITS = "%€$£¥"
_UNIT = re.compile(f" ?[{_UNITS}] ?")
_DELETE_PLAIN = b"0123456789e+-\n"


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])(?:\d{{3}}(?P=group))*\d{{3}}"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}" if group == "," else "(?!)"
    fraction = rf"(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+{fraction}|[{decimal}]\d+)(?:e[-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped}|{lakhs}){fraction}|inf|infinity|∞)")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_UNGROUP = {
    ".": str.maketrans({",": None, " ": None, "'": None, "∞": "inf"}),
    ",": str.maketrans({".": None, " ": None, "'": None, "∞": "inf", ",": "."}),
}
# The second branch finds a number behind a currency sign or a bound, such as "<0.5".
_CANDIDATE = re.compile(r"\n\(?(?:[-+−–‐‑﹣－]?(?:[\d∞]|inf)|[-+−–.,€$£¥][-−.,€$£¥ ]{0,2}\d)")
# Accounts write a negative number as (0.7), and some databases as 0.7-.
_AMOUNT = rf"[{_UNITS}]? ?[.,]?\d[\d., ']{{0,40}}[{_UNITS}]?"
_NEGATIVE = re.compile(rf"^(?:\(({_AMOUNT})\)|({_AMOUNT})-)$", re.MULTILINE)
_BOUND = re.compile(r"[<>≤≥~]=? ?[-−]?[\d.,]+")


@dataclass(frozen=True)
class Numerals:
    """The readings of some distinct texts under each decimal mark, with NaN where there is none."""

    readings: dict[str, Array]
    unit: str = ""  # a percent or currency sign that was taken off
    negative: str = ""  # one of the texts such as (0.7), if those were read as negative

    def needs(self, mark: str) -> Mask:
        """Mark the texts that are a number under this decimal mark alone."""
        (other,) = DECIMAL_MARKS.keys() - {mark}
        return ~np.isnan(self.readings[mark]) & np.isnan(self.readings[other])


def may_hold_numbers(lowered: str) -> bool:
    """Say quickly whether any line of a text could be a number."""
    return _CANDIDATE.search("\n" + lowered) is not None


def is_number(text: str) -> bool:
    bare = _UNIT.sub("", text.lower().translate(_SIGNS), count=1)
    return any(grammar.fullmatch(bare) for grammar in _GRAMMARS.values())


def is_bound(text: str) -> bool:
    return _BOUND.fullmatch(text) is not None


def parse_numerals(texts: list[str], expected: str | None = None) -> Numerals:
    """Read lower-case, tidied texts under both decimal marks, of which one may be known to apply."""
    written = "\n".join(texts)
    joined = written if written.isascii() else written.translate(_SIGNS)
    unit, negative = "", _unusual_negative(joined)
    if negative:
        joined = _NEGATIVE.sub(lambda found: "-" + (found[1] or found[2]).strip(), joined)
        texts = joined.split("\n")
    # A sign on only some cells may mean another scale (5% beside 0.05), so those stay text.
    for sign in filter(joined.__contains__, _UNITS):
        if all(text.count(sign) == 1 and sign in (text[-1], *text.lstrip("-+−")[:1]) for text in texts):
            joined, unit = re.sub(rf" ?{re.escape(sign)} ?", "", joined), sign
    if joined is not written:
        texts = joined.split("\n")
    readings = _parse_plain(texts, joined, expected) or {mark: _parse(texts, mark) for mark in DECIMAL_MARKS}
    return Numerals(readings, unit, negative)


def _unusual_negative(lines: str) -> str:
    """Return a text such as (0.7) or 0.7-, if that is how a column writes its negative numbers."""
    if "(" not in lines and "-\n" not in lines + "\n":
        return ""
    if "\n-" in "\n" + lines or "+\n" in lines + "\n":  # it has a minus, or marks such as 2+ and 2-
        return ""
    found = [each[0] for each in _NEGATIVE.finditer(lines)]
    # Whole numbers may be labels, as (1) and (2) or the ages 20- and 30- are, and a single one may be a doubt.
    amounts = re.search(r"[.,]\d", "".join(found)) or 1 < len(found) <= lines.count("\n")
    return found[0] if amounts else ""


def _parse(texts: list[str], mark: str) -> Array:
    matches, ungroup = _GRAMMARS[mark].fullmatch, _UNGROUP[mark]
    return np.array([float(text.translate(ungroup)) if matches(text) else np.nan for text in texts])


def _parse_plain(texts: list[str], joined: str, expected: str | None) -> dict[str, Array] | None:
    """Read a column of ungrouped numbers in bulk, or return None if it holds anything else."""
    rest = joined.encode(errors="replace").translate(None, _DELETE_PLAIN)
    mark, other = (",", ".") if rest.startswith(b",") else (".", ",")
    if rest.strip(mark.encode()) or (rest and expected == other):
        return None
    pointed = texts if mark == "." else (text.replace(",", ".") for text in texts)
    try:
        values = np.fromiter(map(float, pointed), dtype=float, count=len(texts))
    except ValueError:
        return None
    if not rest:
        return {mark: values, other: values}
    # One text that the other mark cannot explain settles the column, and then that mark is moot.
    settled = re.search(rf"[{mark}](?!\d{{3}}(?:\n|\Z))|(?:\d{{4}}|(?<!\d)0|(?<!\d))[{mark}]", joined)
    return {mark: values, other: np.full(len(values), np.nan)} if settled else None


def number_texts(values: Array) -> list[str]:
    """Write numbers as labels: "8" for 8.0, and without the noise of binary or single precision."""
    if (np.abs(values) < 2**63).all() and (values == np.round(values)).all():
        return list(map(str, values.astype(np.int64).tolist()))
    if (np.abs(values) < 1e6).all() and (values.astype(np.float32) == values).all():
        values = values.astype(np.float32).astype(str).astype(float)
    return [f"{value + 0.0:.15g}" for value in values.tolist()]
