"""The readings of a table, weighed against each other."""

from typing import Any

import pandas as pd

from ...tables.table import Table, as_table
from .columns import survey
from .long_tables import grouped_candidates
from .proposal import Candidate, Guess
from .wide_tables import row_candidates

_CLEAR_LEAD = 2.0  # points over the next reading, that is, odds of about 4 to 1
_PLAUSIBLE = 3.5  # a reading with fewer points is not worth offering, unless it comes close
_MAX_ALTERNATIVES = 4


def guess_design(data: pd.DataFrame | Table) -> Guess:
    """Return the likeliest reading of a table, judged by names, repetition, common units and correlation."""
    columns = survey(as_table(data))
    candidates = [*grouped_candidates(columns), *row_candidates(columns)]
    best, *rivals = sorted(candidates, key=lambda candidate: -candidate.points)
    close = [rival for rival in rivals if best.points - rival.points < _CLEAR_LEAD]
    distant = [rival for rival in rivals[len(close) :] if rival.points >= _PLAUSIBLE]
    alternatives = tuple(map(_offered, [*close, *best.variations, *distant][:_MAX_ALTERNATIVES]))
    return Guess(best.kind, best.options, not (close or best.doubtful), best.sentence, alternatives)


def guess_options(data: pd.DataFrame | Table) -> dict[str, Any]:
    """Return keywords of `fit` that suit a table. A column that cannot be guessed is left out.

    A table with a row per measurement gets `subject`, `response` and, if it has one, `time`, or a `formula` where
    its groups are nested. One with a row per subject gets `columns`.
    """
    return guess_design(data).options


def _offered(candidate: Candidate) -> Guess:
    return Guess(candidate.kind, candidate.options, False, candidate.sentence)
