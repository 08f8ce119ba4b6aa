"""The times that labels state: hours in "08:30" and "2 days, 4:00:00", months in "Month 3"."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...phrases import enumerate_words, quote
from ...types import Array
from .base import Labels
from .order import BASELINE_WORDS, MAX_WORDED_LEVELS, UNITS, goes_round, hours, split_labels, wordings


def with_times(labels: Labels) -> Labels:
    """Return the labels with the time of each, if all of them state one in the same unit."""
    levels = labels.levels
    values, source = hours(levels), "in hours"
    if values is not None and on_the_clock(values) and goes_round(values):
        values = values + 24 * (values < values[0])  # the times after midnight
    if values is None and len(levels) <= MAX_WORDED_LEVELS:
        values, source = _numbers_in(levels), "as the numbers in its labels"
    if values is None or len(set(values.tolist())) < len(values):
        return labels
    return replace(labels, values=values, values_note=describe_times(levels, values, source))


def on_the_clock(values: Array) -> bool:
    """Say whether hours can be times of day."""
    return bool(values.min() >= 0 and values.max() <= 24)


def describe_times(levels: Sequence[str], values: Array, source: str) -> str:
    shown = [f"{quote(level)} is {value:g}" for level, value in zip(levels[:6], values[:6], strict=True)]
    return f"counts {source}: {enumerate_words(shown, len(levels), shown=6)}."


def _numbers_in(levels: Sequence[str]) -> Array | None:
    if any(re.search(r"[0-9],[0-9]{3}", level) for level in levels):  # a thousand, or a fraction
        return None
    words, numbers = split_labels(levels)
    names = wordings(words)
    counted = [i for i, name in enumerate(names) if numbers[i] or name not in BASELINE_WORDS]
    units = {UNITS.get(names[i], names[i]) for i in counted}  # "1 day" and "2 days" share theirs
    if len(counted) < 2 or len(units) > 1 or len({len(numbers[i]) for i in counted}) > 1:
        return None
    changing = [each for each in np.array([numbers[i] for i in counted]).T if np.ptp(each) > 0]
    if len(changing) != 1:
        return None
    has_unit = any(word in UNITS for around in words[counted[0]] for word in re.split(r"[\W_]+", around))
    if not has_unit and (len(counted) < len(levels) or (np.diff(np.sort(changing[0])) == 1).all()):
        return None  # V1, V2 and V3 only count the visits
    values = np.zeros(len(levels))  # the baseline is time 0
    values[counted] = changing[0]
    return values
