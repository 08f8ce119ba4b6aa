"""An exclusion that knows what it removed, so that it can tell whether it still applies to a changed file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..options import Test, by_name, is_number, is_text, is_whole, list_of
from ..phrases import enumerate_words, named_level, quote
from ..tables.table import Table
from ..types import Indices, Mask
from .keywords import Keywords
from .kinds import Filter
from .rows.filters import matching
from .source import Source
from .specifying import specification_of


@dataclass(frozen=True)
class Exclusion:
    rows: Filter  # the entry of `exclude`, when it last applied
    place: Filter | None = None  # the subject and the occasion. None until the exclusion has met its data
    values: dict[str, float] | None = None  # by column, of the one value or row that it removed
    of: str | None = None  # that value's column. The exclusion rests while another is the response
    among: int = 1  # how many measurements stood at that place
    twins: int = 1  # how many of those had these values


_FILTER = by_name(list_of(is_text))
_SAVED: dict[str, Test] = {
    "rows": _FILTER,
    "place": lambda value: value is None or _FILTER(value),
    "values": lambda value: value is None or by_name(is_number)(value),
    "of": lambda value: value is None or is_text(value),
    "among": is_whole,
    "twins": is_whole,
}


def is_exclusion(saved: object) -> bool:
    """Tell whether plain data are the fields of an `Exclusion`."""
    return (
        isinstance(saved, dict)
        and bool(saved.get("rows"))
        and all(name in _SAVED and _SAVED[name](value) for name, value in saved.items())
    )


@dataclass(frozen=True)
class Finding:
    """What an exclusion comes to in the present data."""

    exclusion: Exclusion
    words: str  # such as "id 117, visit post (450)"
    entry: Filter | None = None  # for `exclude`. If there is an obstacle too, it names the changed value
    obstacle: str = ""

    @property
    def applies(self) -> bool:
        return not self.obstacle


class Excluded:
    """A table and a model, in which to make and to find exclusions."""

    def __init__(self, table: Table, keywords: Mapping[str, Any]) -> None:
        checked = Keywords.among(keywords)
        self._source = source = Source(table, checked.columns, checked.times)
        self._model = specification_of(source, checked)
        self._responses = source.columns or self._model.response.columns

    def _at(self, place: Filter) -> Mask:
        return matching(self._source, place, self._model.time, "exclude")[0]

    def remembered(self, entry: Filter) -> Exclusion:
        source, model = self._source, self._model
        chosen, subject = np.flatnonzero(self._at(entry)), model.subject
        by_row = source.row in entry
        one_value = len(chosen) == 1 and (by_row or model.time in entry)
        if not len(chosen) or not (one_value or by_row):
            return Exclusion(entry, entry)
        first = int(chosen[0])
        named = [*filter(source.is_column, subject), *([model.time] if one_value and model.time else [])]
        place = {name: [label] for name in named if (label := source.id_at(name, first, "exclude"))}
        if len(np.unique(source.rows(chosen))) > 1:  # the rows of a subject that several columns name
            return Exclusion(entry, place if place and (self._at(place) == self._at(entry)).all() else entry)
        columns = [source.columns[first % source.width]] if source.columns and one_value else self._responses
        cells = {name: float(source.cells(name, "exclude")[first]) for name in columns}
        values = {name: value for name, value in cells.items() if np.isfinite(value)}
        found = Exclusion(entry, place, values, columns[0] if one_value else None)
        there, same = self._candidates(found)
        return replace(found, among=len(there), twins=len(same))

    def _candidates(self, exclusion: Exclusion) -> tuple[Indices, Indices]:
        """Return the rows of the table at its place, and those of them that hold its values."""
        there = same = self._at(exclusion.place or {})
        for column, value in (exclusion.values or {}).items():
            if column in self._source.table.names:
                same = same & (self._source.cells(column, "exclude") == value)
        rows = self._source.rows
        return np.unique(rows(np.flatnonzero(there))), np.unique(rows(np.flatnonzero(same)))

    def find(self, exclusion: Exclusion) -> Finding:
        if exclusion.of and exclusion.of not in self._responses:
            return self._finding(exclusion, None, f"{quote(exclusion.of)} is not analysed now")
        try:
            if exclusion.place is None:
                exclusion = self.remembered(exclusion.rows)
            there, same = self._candidates(exclusion)
        except StructcovError:
            there = same = np.empty(0, dtype=np.intp)
        if not exclusion.values and len(there):
            return self._finding(replace(exclusion, rows=exclusion.place or exclusion.rows), exclusion.place)
        stated = [int(each) - 1 for each in exclusion.rows.get(self._source.row, []) if each.isdecimal()]
        if len(same) >= max(exclusion.twins, 1):
            entry = self._entry(exclusion, there, next((row for row in stated if row in same), same[-1]))
            return self._finding(replace(exclusion, rows=entry), entry)
        changed = [row for row in there.tolist() if len(there) == 1 or row in stated]
        if len(there) != exclusion.among or not changed:
            return self._finding(exclusion, None, "these data do not have it")
        source = self._source
        now = source.cells(exclusion.of, "exclude")[changed[0] * source.width] if exclusion.of else None
        if now is not None and np.isnan(now):
            return self._finding(exclusion, None, "that cell is empty now")
        obstacle = "its values have changed" if now is None else f"the value there is {now:.12g} now"
        return self._finding(exclusion, self._entry(exclusion, there, changed[0]), f"{obstacle}, and is used")

    def _entry(self, exclusion: Exclusion, there: Indices, row: int) -> Filter:
        """Name it by its place where that is enough, since that survives a sorting of the file."""
        source, place = self._source, exclusion.place or {}
        if len(there) == 1 and source.row not in exclusion.rows:
            return place
        when = {name: each for name, each in place.items() if name == source.occasion}
        return {source.row: [str(row + 1)]} | when

    def _finding(self, exclusion: Exclusion, entry: Filter | None, obstacle: str = "") -> Finding:
        source, rows = self._source, (entry or exclusion.rows).get(self._source.row, [])
        place = exclusion.rows if exclusion.place is None else exclusion.place
        parts = [
            enumerate_words([named_level(name, each) for each in values])
            for name, values in place.items()
            if name != source.row
        ]
        if entry and rows and all(each.isdecimal() and int(each) <= len(source.table) for each in rows):
            parts.append(source.table.place([int(each) - 1 for each in rows]))
        elif rows and not exclusion.place:
            parts.append(f"row {enumerate_words(rows)} of the data")
        value = "".join(
            f" ({each:.12g})" for name, each in (exclusion.values or {}).items() if name == exclusion.of
        )
        return Finding(exclusion, (", ".join(parts) or "a row") + value, entry, obstacle)
