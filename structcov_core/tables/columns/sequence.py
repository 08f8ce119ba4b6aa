"""The order of occasions whose labels leave it open, from the order in which the subjects' rows stand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...limits import MAX_OCCASIONS
from ...types import Indices
from .base import Labels
from .moments import on_the_clock
from .order import by_known_words, goes_round, hours, may_follow, tells_order

_AGREEING = 0.9  # of the steps from one of a subject's rows to the next; the rest may have been entered late
_LEAST_SUBJECTS = 3  # the rows of fewer may agree by chance


@dataclass(frozen=True)
class Succession:
    levels: list[str] | None = None  # in the order to take, unless that is left to the labels
    unknown: bool = False  # the order is a guess, which the user should be asked about


def succession(labels: Labels, subjects: Indices) -> Succession:
    """Weigh the labels' own order against that of the rows. `subjects` has a code for each row."""
    if not 1 < len(labels.levels) <= MAX_OCCASIONS:
        return Succession()
    levels = list(labels.levels)
    if labels.ordered:  # a pandas Categorical keeps its order, though that may be only the alphabet's
        return Succession(unknown=labels.guessed and not (tells_order(levels) and may_follow(levels)))
    if (clock := hours(levels)) is not None and on_the_clock(clock):
        order = _order_of_rows(labels.codes, subjects, len(levels))
        if order is not None and goes_round(clock[order]):
            return Succession([levels[i] for i in order])
        # The day is taken to start at midnight, which is safe only if the longest pause is there.
        return Succession(unknown=bool(24 - np.ptp(clock) <= np.diff(np.sort(clock)).max()))
    if not labels.guessed:
        return Succession()
    if (order := _order_of_rows(labels.codes, subjects, len(levels))) is not None:
        found = [levels[i] for i in order]
        if may_follow(found) and not _is_sorted(found):
            return Succession(found)
    return Succession() if tells_order(levels) else Succession(by_known_words(levels), unknown=True)


def _is_sorted(levels: list[str]) -> bool:
    """Rows in the order of the alphabet may have been sorted so, and tell nothing."""
    return levels in (sorted(levels), sorted(levels, key=str.casefold))


def _order_of_rows(codes: Indices, subjects: Indices, count: int) -> list[int] | None:
    """Return the one order that nearly all subjects' rows keep, if there is one. Any may miss some occasions."""
    rows = np.flatnonzero((codes >= 0) & (subjects >= 0))
    rows = rows[~pd.Index(subjects[rows] * count + codes[rows]).duplicated()]  # a second round tells no more
    rows = rows[np.argsort(subjects[rows], kind="stable")]
    before, after = codes[rows[:-1]], codes[rows[1:]]
    moves = np.diff(subjects[rows]) == 0
    if len(np.unique(subjects[rows[1:]][moves])) < _LEAST_SUBJECTS:
        return None
    steps = np.bincount(before[moves] * count + after[moves], minlength=count**2).reshape(count, count)
    precedes, counts = steps > steps.T, np.bincount(codes[rows], minlength=count)
    order: list[int] = []
    left = np.arange(count)
    while len(left):
        if not len(firsts := left[~precedes[np.ix_(left, left)].any(axis=0)]):
            # A late entry closes a circle. It is cut where the fewest steps lead in.
            firsts = left[[steps[np.ix_(left, left)].sum(axis=0).argmin()]]
        if (counts[firsts] > 1).sum() > 1:
            return None
        # A misspelt label goes before the one that it replaces.
        order.append(int(firsts[counts[firsts].argmin()]))
        left = left[left != order[-1]]
    return order if np.triu(steps[np.ix_(order, order)]).sum() >= _AGREEING * steps.sum() else None
