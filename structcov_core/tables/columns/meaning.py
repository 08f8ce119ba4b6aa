"""Whether the texts of a column are numbers, dates or words, and in which format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from ...phrases import quote
from ...types import Array, Mask
from .base import CellError, Conventions, Kind
from .codes import declared_numbers
from .dates import DATE_ORDERS, may_hold_dates, parse_dates
from .numerals import DECIMAL_MARKS, Numerals, is_bound, may_hold_numbers, number_texts, parse_numerals
from .spellings import MISSING_AMONG_NUMBERS, MISSING_ANYWHERE, SPREADSHEET_ERRORS, Spellings, tidy
from .typed import missing_code_warnings

# Returns the decimal mark that the other columns of the table prove, if they agree on one.
Neighbours = Callable[[], str | None]

# Ways of writing "missing" that are real answers beside certain others: a test's result, and a genotype.
_ANSWERS = {
    frozenset(["-", "--", "---", "–", "−"]): frozenset(["+", "++", "+++", "+-", "+/-"]),
    frozenset(["null"]): frozenset(
        ["wt", "wild", "wildtype", "wild type", "wild-type", "het", "hom", "heterozygous", "flox", "+/+"]
    ),
}


@dataclass
class Meaning:
    """What the distinct texts of a column stand for."""

    kind: Kind
    values: Array  # NaN for a missing value and for a word
    absent: Mask
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: CellError | None = None  # the format cannot be decided
    cleanings: list[str] = field(default_factory=list)  # warnings of labels that were read as missing
    unit: str = ""  # a percent or currency sign that was taken off

    @property
    def stray(self) -> Mask:
        return np.isnan(self.values) & ~self.absent


class Interpreter:
    """Decides the meaning of one column. `stored_mark` is that of any cells that were stored as numbers."""

    def __init__(self, spellings: Spellings, conventions: Conventions, stored_mark: str | None) -> None:
        self._spellings, self._conventions, self._stored_mark = spellings, conventions, stored_mark
        self._declared = frozenset(["", *(tidy(text).casefold() for text in conventions.missing or ())])
        # The evidence is in the texts that are no way of leaving out a number.
        self._filled = ~spellings.among(MISSING_AMONG_NUMBERS | self._declared)
        lowered = spellings.lowered
        self._texts = lowered if self._filled.all() else list(compress(lowered, self._filled.tolist()))
        self._counts = spellings.counts[self._filled]

    def meaning(self, neighbours: Neighbours | None) -> Meaning:
        meaning = self._as_numbers(neighbours) or self._as_dates() or self._as_words()
        if meaning.absent.any():
            self._report_missing(meaning)
        return meaning

    def proven_mark(self) -> str | None:
        """Return the decimal mark, if the column is numeric and can be read in one way only."""
        if self._numerals is None or self._stored_mark:
            return None
        marks = [mark for mark, values in self._numerals.readings.items() if not np.isnan(values).any()]
        return marks[0] if len(marks) == 1 else None

    @cached_property
    def _numerals(self) -> Numerals | None:
        if not may_hold_numbers("\n".join(self._texts)):
            return None
        return parse_numerals(self._texts, self._stored_mark)

    def _as_numbers(self, neighbours: Neighbours | None) -> Meaning | None:
        numerals, counts = self._numerals, self._counts
        if numerals is None:
            return None
        numeric = ~np.isnan(np.fmax(*numerals.readings.values()))
        bounds = [i for i in np.flatnonzero(~numeric).tolist() if is_bound(self._texts[i])]
        if not numeric.any() or 2 * (counts[numeric].sum() + counts[bounds].sum()) < counts.sum():
            return None
        meaning = Meaning("number", np.full(len(self._filled), np.nan), ~self._filled)
        support = {mark: counts[numerals.needs(mark)].sum() for mark in DECIMAL_MARKS}
        if self._stored_mark or any(support.values()):
            mark = self._stored_mark or max(support, key=support.__getitem__)
            self._check_consistency(numerals, mark, meaning)
        else:
            mark = self._conventions.decimal or self._guess_mark(numerals, neighbours, meaning)
        meaning.values[self._filled] = numerals.readings[mark]
        coded = np.isin(meaning.values, declared_numbers(self._conventions))
        meaning.values[coded], meaning.absent = np.nan, meaning.absent | coded
        written = "".join(compress(self._texts, numeric.tolist())) if not meaning.error else ""
        if mark == "," and "," in written:
            meaning.notes.append("has decimal commas.")
        if _other(mark) in written:
            meaning.notes.append(f"has {quote(_other(mark))} between thousands.")
        if numerals.unit:
            meaning.unit = numerals.unit
            meaning.notes.append(f"is read without its sign {numerals.unit}.")
        if numerals.negative:
            meaning.warnings.append(
                f"writes numbers such as {quote(numerals.negative)}, which were read as negative. If they are "
                "not, write them plainly."
            )
        meaning.warnings += missing_code_warnings(meaning.values[np.isfinite(meaning.values)])
        return meaning

    def _check_consistency(self, numerals: Numerals, mark: str, meaning: Meaning) -> None:
        """Look for numbers that were written with the other decimal mark."""
        if (clashing := self._spread(numerals.needs(_other(mark)))).any():
            meaning.error = CellError(
                f"is read with a {DECIMAL_MARKS[mark]}, but holds {self._spellings.listed(clashing)}",
                self._spellings.rows(clashing),
                "Write all its numbers in one way.",
                "decimal",
            )
            return
        # Among 24.16 and 25.2, "24,163" is a valid thousand, but more likely a slip.
        size, otherwise = np.abs(numerals.readings[mark]), np.abs(numerals.readings[_other(mark)])
        grouped = size > otherwise
        others = size[~grouped & ~np.isnan(size)]
        if grouped.any() and len(others) and size[grouped].min() / 10 > others.max():
            meaning.warnings.append(
                f"holds {self._spellings.listed(self._spread(grouped))}, read as thousands though its other "
                f"values are far smaller. If decimals were meant, write them with a {DECIMAL_MARKS[mark]}."
            )

    def _guess_mark(self, numerals: Numerals, neighbours: Neighbours | None, meaning: Meaning) -> str:
        """Choose the mark of a column that is valid under both, by its neighbours and the delimiter."""
        point, comma = numerals.readings["."], numerals.readings[","]
        doubtful = (point != comma) & ~np.isnan(point)
        if not doubtful.any():
            return "."
        first, delimiter = int(doubtful.argmax()), self._conventions.delimiter
        as_point, as_comma = (number_texts(values[[first]])[0] for values in (point, comma))
        holds = f"holds {quote(self._texts[first])}, which can be {as_point} or {as_comma}"
        remedy = f'Set decimal to "." for {as_point} or to "," for {as_comma}.'
        proven = neighbours() if neighbours else None
        only_points = not any("," in text for text in compress(self._texts, doubtful.tolist()))
        points_expected = only_points and delimiter in (",", None)
        if (only_points and proven == ".") or (points_expected and proven is None):
            return "."
        if proven and not points_expected:
            how = f"{DECIMAL_MARKS[proven]}, like the other columns"
            meaning.warnings.append(f"{holds}. It was read with a {how}. {remedy}")
            return proven
        if only_points and delimiter != ";":
            meaning.warnings.append(f"{holds}. It was read with a decimal point. {remedy}")
        else:
            meaning.error = CellError(holds, self._spellings.rows(self._spread(doubtful)), remedy, "decimal")
        return "."

    def _as_dates(self) -> Meaning | None:
        texts, counts = self._texts, self._counts
        # Dates must fill half of the rows, so the most frequent texts are enough to rule them out.
        frequent = np.argsort(-counts, kind="stable")[:200].tolist()
        if not may_hold_dates([texts[i] for i in frequent]):
            return None
        dates = parse_dates(texts, self._conventions.dates)
        if 2 * counts[dates.written].sum() < counts.sum():
            return None
        meaning = Meaning("date", np.full(len(self._filled), np.nan), ~self._filled)
        meaning.values[self._filled] = dates.days
        if dates.doubt:
            example, orders = dates.doubt
            meaning.error = CellError(
                f"holds the date {quote(texts[example])}, and nothing tells which part is the day",
                self._spellings.rows(self._spread(np.arange(len(texts)) == example)),
                "Set dates to " + " or ".join(f"{order} ({DATE_ORDERS[order]})" for order in orders) + ".",
                "dates",
            )
        elif dates.order:
            meaning.notes.append(f"has dates in the order {DATE_ORDERS[dates.order]}.")
        if dates.mixed:
            meaning.warnings.append(
                "has dates in more than one form. Check that a spreadsheet did not swap day and month."
            )
        return meaning

    def _as_words(self) -> Meaning:
        absent = self._declared
        if self._conventions.missing is None:
            absent = MISSING_ANYWHERE
            for answers, beside in _ANSWERS.items():
                if not beside.isdisjoint(self._spellings.lowered):
                    absent -= answers
        return Meaning("text", np.full(len(self._filled), np.nan), self._spellings.among(absent))

    def _report_missing(self, meaning: Meaning) -> None:
        spellings = self._spellings
        errors = spellings.among(SPREADSHEET_ERRORS - self._declared) & meaning.absent
        words = meaning.absent & ~errors & ~spellings.among(frozenset([""]))
        if errors.any():
            meaning.warnings.append(
                f"holds the spreadsheet error {spellings.listed(errors)}, read as missing."
            )
        if words.any() and meaning.kind == "text" and self._conventions.missing is None:
            meaning.cleanings.append(
                f"holds {spellings.listed(words)}, read as missing. If that is a real label, set missing to "
                'the codes that do mean missing, or to "" if only empty cells do.'
            )
        elif words.any():
            meaning.notes.append(f"holds {spellings.listed(words)}, read as missing.")

    def _spread(self, marked: Mask) -> Mask:
        """Extend a mark on the filled texts to all texts."""
        everywhere = np.zeros(len(self._filled), dtype=bool)
        everywhere[self._filled] = marked
        return everywhere


def _other(mark: str) -> str:
    return "," if mark == "." else "."
