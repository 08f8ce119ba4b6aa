"""A column of text cells, which may turn out to hold numbers, dates or labels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...types import Array, Indices, Mask
from .base import CellError, Column, Conventions, Kind, Labels, enumerate_words, quote, recode
from .dates import DATE_ORDERS, may_hold_dates, parse_dates
from .numerals import DECIMAL_MARKS, Numerals, is_bound, may_hold_numbers, number_texts, parse_numerals
from .order import order_ids, order_levels
from .spellings import (
    MISSING_AMONG_NUMBERS,
    MISSING_ANYWHERE,
    SPREADSHEET_ERRORS,
    Spellings,
    factorize,
    tidy,
)
from .typed import DateColumn, NumberColumn, missing_code_warnings

# Text on fewer rows than this, among numbers, is a slip of the pen and not a level such as "placebo".
_STRAY_SHARE = 0.05


@dataclass
class Reading:
    """What the distinct texts of a column mean."""

    kind: Kind
    values: Array  # NaN for a missing value and for text
    absent: Mask
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: CellError | None = None  # the format cannot be decided

    @property
    def stray(self) -> Mask:
        return np.isnan(self.values) & ~self.absent


class TextColumn(Column):
    """All work is done on the distinct texts, and only when it is asked for."""

    def __init__(self, cells: NDArray[Any], conventions: Conventions) -> None:
        self._cells, self._conventions = cells, conventions
        # The table replaces this by the decimal mark that its other columns prove, if there is one.
        self.neighbours_mark: Callable[[], str | None] | None = None

    @property
    def kind(self) -> Kind:
        return self._reading.kind

    def head(self, count: int) -> list[str]:
        codes, texts = _distinct(self._cells[:count])
        return [tidy(texts[code]) if code >= 0 else "" for code in codes]

    def missing(self) -> Mask:
        return ~self._spellings.rows(~self._reading.absent)

    def numbers(self) -> Array:
        reading = self._reading
        if reading.error:
            raise reading.error
        if (stray := reading.stray).any():
            words = self._spellings.select(stray)
            shown = enumerate_words([quote(word) for word in words[:3]], len(words), shown=3)
            remedy = "Correct the text, leave the cell empty, or declare it a missing value."
            if reading.kind == "text":
                remedy = "Choose a column of numbers."
            wanted = "date" if reading.kind == "date" else "number"
            raise CellError(f"holds {shown} where a {wanted} is needed", self._spellings.rows(stray), remedy)
        return self._typed().numbers()

    def labels(self) -> Labels:
        reading, counts = self._reading, self._spellings.counts
        if reading.kind != "text" and counts[reading.stray].sum() <= _STRAY_SHARE * counts.sum():
            self.numbers()
            return self._typed().labels()
        codes, levels = self._merged[:2]
        order, guessed = order_levels(levels)
        return replace(_sorted(codes, levels, order), guessed=guessed)

    def ids(self) -> Labels:
        codes, levels = self._merged[:2]
        return _sorted(codes, levels, order_ids(levels))

    def notes(self) -> list[str]:
        return self._reading.notes

    def warnings(self) -> list[str]:
        reading = self._reading
        if reading.kind != "text" and not reading.stray.any():
            return reading.warnings
        return reading.warnings + self._merged[2]

    def looks_like_ids(self) -> bool:
        """Say whether numbers would lose something of the text: leading zeros, or digits past the 15th."""
        return re.search(r"\n(?:0\d+|\d{16,})\n", "\n".join(["", *self._filled_texts, ""])) is not None

    def proven_mark(self) -> str | None:
        """Return the decimal mark, if the column is numeric and can be read in one way only."""
        numerals = self._numerals
        if numerals is None:
            return None
        marks = [mark for mark, values in numerals.readings.items() if not np.isnan(values).any()]
        return marks[0] if len(marks) == 1 else None

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings.of(*_distinct(self._cells))

    @cached_property
    def _declared(self) -> frozenset[str]:
        return frozenset(["", *(tidy(text).casefold() for text in self._conventions.missing or ())])

    @cached_property
    def _filled(self) -> Mask:
        """Mark the texts that are no way of leaving out a number."""
        return ~self._spellings.among(MISSING_AMONG_NUMBERS | self._declared)

    @cached_property
    def _filled_texts(self) -> list[str]:
        lowered = self._spellings.lowered
        return lowered if self._filled.all() else list(compress(lowered, self._filled.tolist()))

    @cached_property
    def _numerals(self) -> Numerals | None:
        texts = self._filled_texts
        return parse_numerals(texts) if may_hold_numbers("\n".join(texts)) else None

    @cached_property
    def _reading(self) -> Reading:
        reading = self._as_numbers() or self._as_dates() or self._as_words()
        spellings = self._spellings
        if not reading.absent.any():
            return reading
        errors = spellings.among(SPREADSHEET_ERRORS - self._declared) & reading.absent
        words = reading.absent & ~errors & ~spellings.among(frozenset([""]))
        if errors.any():
            reading.warnings.append(f"holds the spreadsheet error {self._listed(errors)}, read as missing.")
        if words.any() and reading.kind == "text" and self._conventions.missing is None:
            reading.warnings.append(
                f"holds {self._listed(words)}, read as missing. If that is a real label, set missing to "
                "the codes that do mean missing."
            )
        elif words.any():
            reading.notes.append(f"holds {self._listed(words)}, read as missing.")
        return reading

    def _as_words(self) -> Reading:
        absent = self._declared
        if self._conventions.missing is None:
            absent = MISSING_ANYWHERE
            if "+" in self._spellings.texts:
                absent -= {"-", "--", "---", "–", "−"}
        return Reading("text", np.full(len(self._filled), np.nan), self._spellings.among(absent))

    def _as_numbers(self) -> Reading | None:
        numerals, counts = self._numerals, self._spellings.counts[self._filled]
        if numerals is None:
            return None
        numeric = ~np.isnan(np.fmax(*numerals.readings.values()))
        bounds = [i for i in np.flatnonzero(~numeric).tolist() if is_bound(self._filled_texts[i])]
        if not numeric.any() or 2 * (counts[numeric].sum() + counts[bounds].sum()) < counts.sum():
            return None
        reading = Reading("number", np.full(len(self._filled), np.nan), ~self._filled)
        mark = self._conventions.decimal or self._decide_mark(numerals, reading)
        reading.values[self._filled] = numerals.readings[mark]
        if (clashing := self._spread(numeric & np.isnan(numerals.readings[mark]))).any():
            reading.error = CellError(
                f"is read with a {DECIMAL_MARKS[mark]}, but holds {self._listed(clashing)}",
                self._spellings.rows(clashing),
                "Write all its numbers in one way, or set decimal.",
                "decimal",
            )
        coded = np.isin(reading.values, declared_numbers(self._conventions))
        reading.values[coded], reading.absent = np.nan, reading.absent | coded
        if mark == "," and any("," in text for text in self._filled_texts):
            reading.notes.append("has decimal commas.")
        if (group := "," if mark == "." else ".") in "".join(compress(self._filled_texts, numeric.tolist())):
            reading.notes += [] if reading.error else [f"has {quote(group)} between thousands."]
        if numerals.unit:
            reading.notes.append(f"is read without its sign {numerals.unit}.")
        reading.warnings += missing_code_warnings(reading.values[np.isfinite(reading.values)])
        return reading

    def _decide_mark(self, numerals: Numerals, reading: Reading) -> str:
        """Choose the decimal mark by the column itself, else by its neighbours, else by the delimiter."""
        counts = self._spellings.counts[self._filled]
        support = {mark: numerals.support(mark) @ counts for mark in DECIMAL_MARKS}
        if any(support.values()):
            return "," if support[","] > support["."] else "."
        point, comma = numerals.readings["."], numerals.readings[","]
        doubtful = (point != comma) & ~np.isnan(point)
        if not doubtful.any():
            return "."
        first = int(doubtful.argmax())
        example, delimiter = self._filled_texts[first], self._conventions.delimiter
        as_point, as_comma = (number_texts(values[[first]])[0] for values in (point, comma))
        holds = f"holds {quote(example)}, which can be {as_point} or {as_comma}"
        remedy = f'Set decimal to "." for {as_point} or to "," for {as_comma}.'
        proven = self.neighbours_mark() if self.neighbours_mark else None
        only_points = not any("," in text for text in compress(self._filled_texts, doubtful.tolist()))
        if only_points and (proven == "." or (proven is None and delimiter in (",", None))):
            return "."
        if proven:
            reading.warnings.append(
                f"{holds}. It was read with a {DECIMAL_MARKS[proven]}, like the other columns. {remedy}"
            )
        elif only_points and delimiter != ";":
            reading.warnings.append(f"{holds}. It was read with a decimal point. {remedy}")
        else:
            reading.error = CellError(holds, self._spellings.rows(self._spread(doubtful)), remedy, "decimal")
        return proven or "."

    def _as_dates(self) -> Reading | None:
        texts, counts = self._filled_texts, self._spellings.counts[self._filled]
        # Dates must fill half of the rows, so the most frequent texts are enough to rule them out.
        frequent = np.argsort(-counts, kind="stable")[:200].tolist()
        if not may_hold_dates("\n".join([texts[i] for i in frequent])):
            return None
        dates = parse_dates(texts, self._conventions.dates)
        if 2 * counts[dates.written].sum() < counts.sum():
            return None
        reading = Reading("date", np.full(len(self._filled), np.nan), ~self._filled)
        reading.values[self._filled] = dates.days
        if dates.doubt:
            example, orders = dates.doubt
            reading.error = CellError(
                f"holds the date {quote(texts[example])}, and nothing tells which part is the day",
                self._spellings.rows(self._spread(np.arange(len(texts)) == example)),
                "Set dates to " + " or ".join(f"{order} ({DATE_ORDERS[order]})" for order in orders) + ".",
                "dates",
            )
        elif dates.order:
            reading.notes.append(f"has dates in the order {DATE_ORDERS[dates.order]}.")
        if dates.mixed:
            reading.warnings.append(
                "has dates in more than one form. Check that a spreadsheet did not swap day and month."
            )
        return reading

    @cached_property
    def _merged(self) -> tuple[Indices, list[str], list[str]]:
        """Return codes and unsorted levels with one spelling for each, and a warning about any merged."""
        spellings, present = self._spellings, ~self._reading.absent
        keys = spellings.texts if self._conventions.keep_case else spellings.lowered
        if present.all() and (keys is spellings.texts or len(set(keys)) == len(keys)):
            return spellings.codes, spellings.texts, []
        groups: dict[str, list[int]] = {}
        for i in np.flatnonzero(present).tolist():
            groups.setdefault(keys[i], []).append(i)
        mapping = np.full(len(keys), -1, dtype=np.intp)
        levels, merges = [], []
        for level, members in enumerate(groups.values()):
            if len(members) > 1:
                members.sort(key=lambda i: (-spellings.counts[i], spellings.texts[i]))
            levels.append(spellings.texts[members[0]])
            for i in members:
                mapping[i] = level
            merges += [f"{quote(spellings.texts[i])} as {quote(levels[-1])}" for i in members[1:]]
        warning = (
            f"has spellings that differ only in letter case: read {enumerate_words(sorted(merges))}. "
            "Set keep_case to keep them apart."
        )
        return recode(spellings.codes, mapping), levels, [warning] if merges else []

    def _typed(self) -> NumberColumn:
        values = np.append(self._reading.values, np.nan)[self._spellings.codes]
        return DateColumn(values) if self._reading.kind == "date" else NumberColumn(values)

    def _spread(self, marked: Mask) -> Mask:
        """Extend a mark on the filled texts to all texts."""
        everywhere = np.zeros(len(self._filled), dtype=bool)
        everywhere[self._filled] = marked
        return everywhere

    def _listed(self, marked: Mask) -> str:
        texts = sorted(self._spellings.select(marked))
        return enumerate_words([quote(text) for text in texts[:4]], len(texts))


class CategoryColumn(TextColumn):
    """Text that is declared a factor, perhaps with its levels in a stated order."""

    def __init__(self, cells: NDArray[Any], conventions: Conventions, order: list[Any] | None) -> None:
        super().__init__(cells, conventions)
        self._order = order

    @property
    def kind(self) -> Kind:
        return "text"

    def labels(self) -> Labels:
        if self._order is None:
            return super().labels()
        codes, levels = self._merged[:2]
        fold = str if self._conventions.keep_case else str.casefold
        rank = {fold(tidy(cell_text(level))): i for i, level in enumerate(self._order)}
        order = np.argsort([rank.get(fold(level), len(rank)) for level in levels], kind="stable")
        return replace(_sorted(codes, levels, order), ordered=True)


def declared_numbers(conventions: Conventions) -> Array:
    """Return the declared missing-value codes that are numbers, so that -999 also covers -999.00."""
    if not conventions.missing:
        return np.empty(0)
    readings = parse_numerals([tidy(text).casefold() for text in conventions.missing]).readings
    values = np.where(np.isnan(readings["."]), readings[","], readings["."])
    return values[~np.isnan(values)]


def cell_text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _distinct(cells: NDArray[Any]) -> tuple[Indices, list[str]]:
    try:
        codes, distinct = factorize(cells)
    except TypeError:  # cells such as lists cannot be hashed
        return factorize([cell_text(cell) for cell in cells])
    if set(map(type, distinct)) <= {str}:
        return codes, distinct
    mapping, texts = factorize([cell_text(cell) for cell in distinct])
    return recode(codes, mapping), texts


def _sorted(codes: Indices, levels: list[str], order: Indices) -> Labels:
    rank = np.empty(len(order), dtype=np.intp)
    rank[order] = np.arange(len(order))
    return Labels(recode(codes, rank), [levels[i] for i in order.tolist()])
