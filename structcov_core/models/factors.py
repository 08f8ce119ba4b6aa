"""A factor's levels in the order that the user asks for, and those that look like slips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import StructcovError
from ..phrases import quote, quoted
from ..tables.columns.base import Labels, recode
from ..tables.columns.moments import with_times
from ..tables.columns.order import hours
from ..tables.columns.spellings import tidy
from ..tables.table import Table
from ..types import Indices
from .formula import FACTOR, Expression
from .formula.functions import LIST


def find_level(labels: Labels, wanted: str, column: str, option: str) -> int:
    """Return a level's position, forgiving letter case, stray spaces and the way a number is written."""
    levels = list(labels.levels)
    if wanted in levels:
        return levels.index(wanted)
    matches = [i for i, level in enumerate(levels) if level.casefold() == tidy(wanted).casefold()]
    if not matches and labels.values is not None:
        try:
            matches = np.flatnonzero(labels.values == float(wanted)).tolist()
        except ValueError:
            matches = []
    if len(matches) != 1:
        known = quoted(levels, shown=12)
        raise StructcovError(
            f"Column {quote(column)} has no level {quote(wanted)}. Choose among {known}.", option
        )
    return matches[0]


def names_at(levels: Sequence[str], codes: Indices) -> NDArray[np.object_]:
    return np.array(list(levels), dtype=object)[codes]


def select(labels: Labels, positions: Sequence[int]) -> Labels:
    """Return the factor with these levels only, in this order."""
    mapping = np.full(len(labels.levels), -1)
    mapping[list(positions)] = np.arange(len(positions))
    values = None if labels.values is None else labels.values[list(positions)]
    levels = [labels.levels[position] for position in positions]
    return replace(labels, codes=recode(labels.codes, mapping), levels=levels, values=values)


def rejoined(parts: Sequence[str], known: Sequence[str]) -> list[str]:
    """Undo the splitting of a list at the commas inside its names, such as "2 days, 0:00:00", quoted or not."""

    def key(pieces: Sequence[str]) -> tuple[str, ...]:
        return tuple(tidy(piece).strip("\"'").casefold() for piece in pieces)

    split = {key(name.split(",")): name for name in known if "," in name}
    lengths = sorted({len(pieces) for pieces in split}, reverse=True)
    names, at = [], 0
    while at < len(parts):
        pieces = next((found for n in lengths if (found := key(parts[at : at + n])) in split), None)
        names.append(split[pieces] if pieces else parts[at])
        at += len(pieces) if pieces else 1
    return names


def in_order(labels: Labels, order: Sequence[str] | None, column: str) -> Labels:
    if not order:
        return labels
    if len(order) > len(labels.levels):
        order = rejoined(order, labels.levels)
    if len(order) == len(labels.levels):
        positions = [find_level(labels, level, column, "order") for level in order]
        if len(set(positions)) == len(positions):
            labels = replace(select(labels, positions), ordered=True, guessed=False)
            # The order says which times of day come after midnight.
            return labels if hours(labels.levels) is None else with_times(labels)
    known = quoted(labels.levels, shown=12)
    raise StructcovError(f"The order of column {quote(column)} must name each level once: {known}.", "order")


def arranged(labels: Labels, factor: Expression) -> Labels:
    """Put the levels as relevel(), C() and factor(levels = ) ask. The first is the reference."""
    if factor.operation != FACTOR:
        return labels
    labels, given, column = arranged(labels, factor.operands[0]), factor.arguments, factor.core.name
    if listed := given.get("levels"):
        wanted = [_level_text(each) for each in (listed.operands if listed.operation == LIST else [listed])]
        places = {level: place for place, level in enumerate(wanted)}
        # As lme4 does, pass over the levels that no row has.
        if left := [level for level in labels.levels if level not in places]:
            raise StructcovError(
                f"The levels of {factor} lack {quoted(left)}. Name them, or drop their rows by 'where'.",
                "fixed",
            )
        return select(labels, np.argsort([places[level] for level in labels.levels]).tolist())
    if "contr" in given and given["contr"].operands:
        first = find_level(labels, _level_text(given["contr"].operands[0]), column, "fixed")
    elif "ref" not in given:
        return labels
    elif given["ref"].operation == "text":
        first = find_level(labels, given["ref"].text, column, "fixed")
    elif given["ref"].number in range(1, len(labels.levels) + 1):  # R counts the levels
        first = int(given["ref"].number) - 1
    else:
        raise StructcovError(
            f"In {factor}, a number counts the levels from 1 to {len(labels.levels)}. Put a level itself in quotes.",
            "fixed",
        )
    return select(labels, [first, *(i for i in range(len(labels.levels)) if i != first)])


def _level_text(value: Expression) -> str:
    return value.text or (f"{value.number:.15g}" if value.operation == "number" else str(value))


def lone_levels(table: Table, column: str) -> list[str]:
    """Warn of levels on a single row, unless the factor's levels are all rare."""
    labels = table.labels(column)
    counts = np.bincount(labels.codes + 1, minlength=1)[1:]
    lone = np.flatnonzero(counts == 1)
    if not len(lone) or counts.max() < 5:
        return []
    names = quoted(labels.levels[i] for i in lone.tolist())
    place = table.place(np.isin(labels.codes, lone))
    return [
        f"Column {quote(column)} has {names} only once ({place}). Check the spelling, or merge rare levels."
    ]
