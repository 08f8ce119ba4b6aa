"""Rows among the data that hold a group's means or totals."""

import re

import numpy as np

from ...types import Mask
from .grid import Grid
from .header import STATISTIC, SUMMARY_WORDS

_WORD = re.compile(rf"\b(?:grand |sub|overall |group )?(?:{SUMMARY_WORDS})\b", re.IGNORECASE)
_FILLING = re.compile(r"\(n ?= ?\d+\)|\b(?:of|for|group|arm)\b|[():,]", re.IGNORECASE)
_STEMS = ("tota", "sum", "gesamt", "mean", "average", "avg", "median", "mittelwert", "moyenne", "gemiddelde")
_LEAST_IDS = 10  # among fewer labels, "Average" may be a level, as beside "Low" and "High"
_MOST_LABELS = 200  # of summaries, that are looked into
_NEIGHBOURS = 30  # rows that are searched for the name of a group


def summary_rows(body: Grid) -> tuple[Mask, Mask]:
    """Mark the rows that are summaries by their labels, as "Mean High" is, and those that only may be."""
    column = int((body.cells[0] != "").argmax())
    labels = body.cells[:, column]
    sure, possible = np.zeros((2, len(body)), dtype=bool)
    distinct = dict.fromkeys(labels.tolist())
    if not any(map("\n".join(distinct).casefold().__contains__, _STEMS)):
        return sure, possible
    for label in [each for each in distinct if _WORD.search(each[:100])][:_MOST_LABELS]:
        rows = labels == label
        group = _FILLING.sub("", _WORD.sub("", label[:100], count=1)).strip(" -_.")
        if not group:
            (sure if len(distinct) >= _LEAST_IDS else possible)[rows] = True
        elif _names_neighbours(body, rows, group):  # "Total cholesterol" names no group
            sure |= rows
    # Under a mean there may be an SD and an n, which elsewhere could be initials.
    for row in np.flatnonzero(sure).tolist():
        while (row := row + 1) < len(body) and STATISTIC.fullmatch(re.split(r"[ (]", labels[row][:100])[0]):
            sure[row] = True
    return sure, possible


def _names_neighbours(body: Grid, rows: Mask, group: str) -> bool:
    """Say whether a text is a cell of these rows or of those next to them, and the label is rarer than it."""
    near = np.flatnonzero(np.convolve(rows, [1, 1, 1])[1:-1])[:_NEIGHBOURS]
    for row, column in np.argwhere(np.strings.lower(body.cells[near]) == group.lower())[:1].tolist():
        return bool((body.cells[:, column] == body.cells[near[row], column]).sum() > 2 * rows.sum())
    return False
