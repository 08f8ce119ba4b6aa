"""A column of text cells, which may turn out to hold numbers, dates or labels."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...phrases import enumerate_words, quote
from ...types import Array, Indices, Mask
from .base import CellError, Column, Conventions, Kind, Labels, Use, recode
from .meaning import Interpreter, Meaning, Neighbours
from .moments import with_times
from .numerals import is_bound
from .order import order_ids, order_levels
from .spellings import Spellings
from .typed import DateColumn, NumberColumn

# Text on fewer rows than this, among numbers, is a slip of the pen and not a level such as "placebo".
_STRAY_SHARE = 0.05
_MOST_GRADES = 13  # as school years have; more numbers than this are amounts
_ROWS_PER_GRADE = 3
_FEW_DOSES = 6  # no more values than this may be meant as groups
_MANY_LEVELS = 10  # so many that begin with a number are seldom meant as groups
_KEEP_APART = "Set keep_case to keep them apart."

_AMOUNT = re.compile(r"\W*\d+(?:[.,]\d+\D*|\W\D*|[^\W\d]{2,})")  # as "3.4*" and "72 kg"; "1A" is a code


class TextColumn(Column):
    """All work is done on the distinct texts, and only when it is asked for.

    Between two uses the texts are kept packed: as Python strings, those of a large table take gigabytes.
    """

    def __init__(self, cells: NDArray[Any], conventions: Conventions, stored_mark: str | None = None) -> None:
        self._cells: NDArray[Any] | Spellings = cells
        self._conventions, self._stored_mark = conventions, stored_mark
        self._decided: Meaning | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the packed texts alone. Their meaning is found again for the few columns that are used."""
        state = self.__dict__ | {"_cells": self._spellings, "_decided": None}
        state.pop("_merged", None)
        return state

    def interpret(self, neighbours: Neighbours | None = None) -> Meaning:
        """Decide, once, what the texts mean."""
        if self._decided is None:
            self._decided = self._interpreter.meaning(neighbours)
        return self._decided

    @property
    def kind(self) -> Kind:
        return "text" if self.numbered else self.interpret().kind

    def kind_within(self, rows: Mask) -> Kind:
        """Without the rows of its words, a column of 10, 20 and "placebo" holds numbers."""
        if self.numbered and not (self._spellings.rows(self.interpret().stray) & rows).any():
            return "number"
        return self.kind

    @cached_property
    def numbered(self) -> bool:
        """Whether a few numbers and a word, all of which recur, are the levels of a factor: K, 1, 2 and 3."""
        meaning = self.interpret()
        if meaning.kind != "number" or meaning.error or not (words := meaning.stray).any():
            return False
        spellings, levels = self._spellings, np.count_nonzero(~meaning.absent)
        rows = spellings.counts[~meaning.absent].sum()
        return bool(
            levels <= min(_MOST_GRADES + 1, rows / _ROWS_PER_GRADE)
            and spellings.counts[words].max() > max(_STRAY_SHARE * spellings.counts.sum(), 1)
            and not any(is_bound(spellings.texts[i]) for i in np.flatnonzero(words).tolist())
        )

    def head(self, count: int) -> list[str]:
        spellings = self._spellings
        return [spellings.texts[code] if code >= 0 else "" for code in spellings.codes[:count].tolist()]

    def missing(self) -> Mask:
        return ~self._spellings.rows(~self.interpret().absent)

    def count_distinct(self) -> int:
        meaning = self.interpret()
        if meaning.kind == "text" or meaning.error or meaning.stray.any():
            return self._merged[0].size
        return len(np.unique(meaning.values[~meaning.absent]))

    def numbers(self) -> Array:
        meaning = self.interpret()
        if meaning.error:
            raise meaning.error
        if (stray := meaning.stray).any():
            shown = self._spellings.listed(stray)
            wanted = "date" if meaning.kind == "date" else "number"
            raise CellError(
                f"holds {shown} where a {wanted} is needed", self._spellings.rows(stray), self._remedy()
            )
        return self._typed().numbers()

    def labels(self) -> Labels:
        meaning, counts = self.interpret(), self._spellings.counts
        if meaning.kind != "text" and counts[meaning.stray].sum() <= _STRAY_SHARE * counts.sum():
            self.numbers()
            return self._typed().labels()
        codes, levels = self._levels()
        order, guessed = order_levels(levels)
        return with_times(replace(_sorted(codes, levels, order), guessed=guessed))

    def within(self, rows: Mask) -> Column:
        meaning = self.interpret()
        if meaning.kind == "text" or meaning.error:
            return self
        if meaning.stray.any() and (self._spellings.rows(meaning.stray) & rows).any():
            cells = np.where(rows, np.array(self.head(len(rows)), dtype=object), "")
            return TextColumn(
                cells, self._conventions, self._stored_mark
            )  # whose refusal names only those rows
        return self._typed().within(rows)

    def ids(self) -> Labels:
        codes, levels = self._levels()
        return _sorted(codes, levels, order_ids(levels))

    def notes(self) -> list[str]:
        return self.interpret().notes

    def warnings(self) -> list[str]:
        return self.interpret().warnings + self.cleanings()

    def cleanings(self) -> list[str]:
        meaning = self.interpret()
        return meaning.cleanings + self._merged[1] if meaning.kind == "text" or meaning.stray.any() else []

    def doubts(self, use: Use) -> list[str]:
        meaning, spellings = self.interpret(), self._spellings
        if use == "line" and meaning.unit and 2 < self.count_distinct() <= _FEW_DOSES:
            return [
                f"holds only {spellings.listed(~meaning.absent)}, and enters as a number, with a straight line. "
                "To compare them as groups, mark the column as categorical."
            ]
        if use == "factor" and self.numbered:
            return [
                f"holds {spellings.listed(meaning.stray)} among numbers, so it enters as a factor. If that means "
                "a missing value, set missing to it."
            ]
        if use == "factor" and meaning.kind == "text" and (count := self.count_distinct()) >= _MANY_LEVELS:
            amounts = np.array([bool(_AMOUNT.fullmatch(text[:100])) for text in spellings.texts])
            if 2 * amounts.sum() > count:
                return [
                    f"enters as a factor of {count:,} levels, since {spellings.listed(amounts)} are not plain "
                    "numbers. If they are amounts, remove what stands around the numbers."
                ]
        return []

    def looks_like_ids(self) -> bool:
        """Say whether numbers would lose something of the text: leading zeros, or digits past the 15th."""
        return re.search(r"\n(?:0\d+|\d{16,})\n", "\n".join(["", *self._spellings.texts, ""])) is not None

    def proven_mark(self) -> str | None:
        return self._interpreter.proven_mark()

    @property
    def _spellings(self) -> Spellings:
        """A copy, so that what it unpacks is freed with it."""
        if not isinstance(self._cells, Spellings):
            self._cells = Spellings.of(self._cells)
        return replace(self._cells)

    @property
    def _interpreter(self) -> Interpreter:
        stored_mark = "." if self._spellings.has_fractions else self._stored_mark
        return Interpreter(self._spellings, self._conventions, stored_mark)

    @cached_property
    def _merged(self) -> tuple[Spellings, list[str]]:
        """Return the unsorted levels with one spelling for each, and a warning about any merged."""
        spellings, present = self._spellings, ~self.interpret().absent
        keys = spellings.texts if self._conventions.keep_case else spellings.keys
        if present.all() and (keys is spellings.texts or len(set(keys)) == len(keys)):
            return self._spellings, []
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
        warning = f"spells a label in several ways: read {enumerate_words(sorted(merges))}. {_KEEP_APART}"
        return Spellings.pack(recode(spellings.codes, mapping), levels), [warning] if merges else []

    def _levels(self) -> tuple[Indices, list[str]]:
        merged = replace(self._merged[0])
        return merged.codes.astype(np.intp), merged.texts

    def _remedy(self) -> str:
        """Say what to do about text among numbers. Only what is unknown may be left out without bias."""
        meaning, spellings = self.interpret(), self._spellings
        if meaning.kind == "text":
            return "Choose a column of numbers."
        if any(is_bound(spellings.texts[i]) for i in np.flatnonzero(meaning.stray)[:1000].tolist()):
            return (
                "A value beyond a limit is not missing, and leaving it out would bias the fit. Put a number in its "
                "place, such as half of a lower limit, and report that."
            )
        remedy = (
            "Correct the text; if the value is unknown, leave the cell empty or declare it a missing value."
        )
        if spellings.counts[meaning.stray].sum() > _STRAY_SHARE * spellings.counts.sum():
            remedy += " If it is a level of a factor, mark the column as categorical."
        return remedy

    def _typed(self) -> NumberColumn:
        values = np.append(self.interpret().values, np.nan)[self._spellings.codes]
        return DateColumn(values) if self.interpret().kind == "date" else NumberColumn(values)


def _sorted(codes: Indices, levels: list[str], order: Indices) -> Labels:
    rank = np.empty(len(order), dtype=np.intp)
    rank[order] = np.arange(len(order))
    return Labels(recode(codes, rank), [levels[i] for i in order.tolist()])
