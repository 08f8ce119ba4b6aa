"""The order of the occasions where their labels leave it open, and an occasion that looks like a slip."""

from collections.abc import Sequence

import numpy as np

from ...errors import StructcovError
from ...phrases import quote, quoted
from ...tables.columns.base import Labels
from ...tables.table import Table
from ...types import Indices
from ..formula import Specification
from ..guess.vocabulary import occasion_order
from ..source import Source
from .layout import Layout
from .nesting import group_labels

_USUAL = 8  # measurements at every other occasion, beside which a single one is no mere dropout


def ordered_occasions(source: Source, time: str, subjects: Indices) -> tuple[Labels, list[str]]:
    """Return the occasions, and what to say of their order. The source keeps that order from now on."""
    labels = source.labels(time, "time")
    if time in source.orders or not source.is_column(time):
        return labels, []
    found = occasion_order(time, labels, subjects)
    if not (found.levels or found.unknown):
        return labels, []
    levels = found.levels or list(labels.levels)
    source.orders = {**source.orders, time: levels}
    listed = quoted(levels, shown=12)
    why = (
        f"The labels in {quote(time)} leave that in doubt."
        if found.unknown
        else "The subjects' rows stand in that order."
    )
    warning = (
        f"The occasions are taken in the order {listed}. {why} If it is wrong, give their order in 'order'."
    )
    return source.labels(time, "time"), [warning] * (found.unknown or levels != list(labels.levels))


def order_of_rows(table: Table, model: Specification) -> list[str] | None:
    """Return the order that a fit takes from the rows for the occasions of a long table, if it takes any."""
    source = Source(table, None, None)
    if model.time not in table.names or table.kind(model.time) != "text":
        return None
    try:
        groups = [group_labels(source, each, "subject") for each in model.groups if model.time not in each]
        return occasion_order(model.time, table.labels(model.time), finest(groups, len(table))).levels
    except StructcovError:  # the fit will say what is wrong
        return None


def finest(groups: Sequence[Labels], rows: int) -> Indices:
    """Return the codes of the grouping with the most levels, whose rows are one series of occasions."""
    return max(groups, key=lambda each: len(each.levels)).codes if groups else np.full(rows, -1)


def lone_occasions(source: Source, time: str | None, layout: Layout) -> list[str]:
    """Name the rows that are alone at their time, in a study whose other times are a schedule."""
    if time is None or not source.is_column(time):
        return []
    codes = layout.occasion_codes[layout.observed]
    counts = np.bincount(codes)
    lone, shared = np.flatnonzero(counts == 1), counts[counts > 1]
    if not 0 < len(lone) <= len(shared) or shared.min() < _USUAL:
        return []
    named = quoted(layout.occasion.levels[i] for i in lone.tolist())
    place = source.place(layout.cells[layout.observed][np.isin(codes, lone)])
    return [
        f"Column {quote(time)} has {named} only once ({place}), and its other values at least {shared.min():,} "
        "times. If that is a slip, correct it or exclude the row."
    ]
