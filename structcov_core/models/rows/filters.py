"""`where` and `exclude`: which measurements are kept, and a sentence on what each removed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import StructcovError
from ...phrases import quote, quoted
from ...tables.columns.base import Labels
from ...types import Array, Mask
from ..factors import find_level
from ..keywords import Keywords
from ..kinds import entries_of
from ..source import Source

_SHOWN = 6  # filters get a sentence each; the rest share one


def filtered(source: Source, keywords: Keywords, time: str | None) -> tuple[Mask, list[str]]:
    filters = [("where", {name: values}) for name, values in keywords.where.items()]
    filters += [("exclude", entry) for entry in entries_of(keywords.exclude)]
    kept, removed, unit = source.kept.copy(), [], "row" if source.width == 1 else "cell"
    for option, entry in filters:
        matches, clause = matching(source, entry, time, option)
        gone = kept & (~matches if option == "where" else matches)
        kept &= ~gone
        source.excluded |= gone & (option == "exclude")
        if not kept.any():
            raise StructcovError(
                f"No row is left after '{option}' with {clause}. Remove that filter.", option
            )
        removed.append(
            (f"{'Keeping only' if option == 'where' else 'Excluding'} {clause}", np.flatnonzero(gone))
        )
    if len(removed) > _SHOWN + 1:
        rest = np.concatenate([places for _, places in removed[_SHOWN:]])
        removed[_SHOWN:] = [(f"{len(removed) - _SHOWN} more filters", rest)]
    return kept, [
        f"{cause} removed {len(places):,} of {len(kept):,} {unit}s"
        + (f" ({source.place(places)})." if len(places) else ".")
        for cause, places in removed
    ]


def matching(
    source: Source, entry: Mapping[str, Sequence[str]], time: str | None, option: str
) -> tuple[Mask, str]:
    """Return the measurements that have one of the values in each of the columns, and that in words."""
    matches, clauses = np.ones_like(source.kept), []
    for given, values in entry.items():
        name = source.resolve(given, option)
        labels = source.ids(time if name == source.occasion and time else name, option)
        if labels.values is None and source.kind(name) == "number" and source.is_column(name):
            labels = _with_numbers(labels, source.cells(name, option))
        positions = [position for value in values for position in _positions(labels, value, name, option)]
        matches &= np.isin(labels.codes, positions)
        levels = quoted((labels.levels[position] for position in positions), last="or")
        clauses.append(f"{quote(name)} = {levels}")
    return matches, " with ".join(clauses)


def _with_numbers(ids: Labels, numbers: Array) -> Labels:
    """Let 2 find the id that is written 2.0 or 002."""
    values = np.full(len(ids.levels) + 1, np.nan)
    values[ids.codes] = numbers
    return replace(ids, values=values[:-1])


def _positions(labels: Labels, value: str, column: str, option: str) -> list[int]:
    """Find a level, or else the levels of a list with commas."""
    try:
        return [find_level(labels, value, column, option)]
    except StructcovError:
        if "," not in value:
            raise
        return [find_level(labels, part, column, option) for part in value.split(",")]
