"""Natural order: V2 before V10, Baseline before Week 2. Ties fall to the text, never to row order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...types import Array, Indices
from .dates import MONTHS

# A hyphen is a sign in "Day -7" and "-1 h", but not in "V-1" or "10-20".
_NUMBER = re.compile(r"((?:(?<![^\s(\[=:_])[-−])?[0-9]{1,30}(?:[.,][0-9]{1,30})?)")
_COUNTER = re.compile(r"(?<![^\W\d_])([^\W\d_]+)([-−]|[ _]?\+?)(?=[0-9])")
_CLOCK = re.compile(r"\b([0-9]{1,2})(:[0-9:]{2,5})? ?([ap])\.?m\b\.?")
# A time of day, or a duration as spreadsheets and pandas write it.
_SPAN = re.compile(
    r"(?:(?P<days>-?\d{1,6}) days?,? \+?)?(?P<minus>[-−])?"
    r"(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
)
MAX_WORDED_LEVELS = 1000
BASELINE_WORDS = ("baseline", "base", "bl")

UNITS = {
    word: days
    for words, days in [
        ("s sec secs second seconds", 1 / 86400),
        ("min mins minute minutes", 1 / 1440),
        ("h hr hrs hour hours", 1 / 24),
        ("d day days", 1.0),
        ("w wk wks week weeks", 7.0),
        ("m mo mos month months", 365.25 / 12),
        ("y yr yrs year years", 365.25),
    ]
    for word in words.split()
}
# The words that count from a day or a visit 0, and may so have a negative number. J is the French day.
_SIGNED = {*UNITS, "t", "time", "v", "visit", "j", "tag"}
# Numbered visits lie at stage 0.
_STAGES = {
    word: stage
    for words, stage in [
        ("screening screen", -3),
        (" ".join(BASELINE_WORDS), -2),
        ("pre pretest pretreatment predose preop before start", -1),
        ("mid midtest during", 1),
        ("post posttest posttreatment postdose postop after", 2),
        ("end final endpoint endoftreatment eot", 3),
        ("followup fu", 4),
        ("endofstudy eos", 5),
    ]
    for word in words.split()
}
_WEEKDAYS = {
    name[:length]: day
    for day, name in enumerate(["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"])
    for length in (3, None)
}


def order_ids(texts: list[str]) -> Indices:
    """Return the permutation that sorts distinct one-line texts, comparing runs of digits by value."""
    if not texts:
        return np.empty(0, dtype=np.intp)
    data = np.frombuffer("\n".join(["", *texts, ""]).casefold().encode(errors="replace"), dtype=np.uint8)
    digit = (data >= ord("0")) & (data <= ord("9"))
    edges = np.flatnonzero(digit[1:] != digit[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    first = starts
    if (data[starts] == ord("0")).any():
        significant = np.flatnonzero(data != ord("0"))
        first = significant[np.searchsorted(significant, starts)]
    # Without its leading zeros and behind a byte that grows with its length, a number sorts as text.
    marked = np.insert(data, starts, 11 + np.minimum(ends - first, 20))
    if first is not starts:
        shift = np.arange(1, len(starts) + 1)
        inside = np.zeros(len(marked), dtype=np.int8)
        inside[starts + shift] += 1
        inside[first + shift] -= 1
        marked = marked[np.cumsum(inside, dtype=np.int8) == 0]
    keys = marked.tobytes().split(b"\n")[1:-1]
    order = list(range(len(texts)))
    if len(set(keys)) < len(keys):
        order.sort(key=texts.__getitem__)
    order.sort(key=keys.__getitem__)
    return np.array(order, dtype=np.intp)


def order_levels(texts: list[str]) -> tuple[Indices, bool]:
    """Return the permutation that sorts the levels of a factor, and whether that order is a mere guess."""
    if (spans := hours(texts)) is not None:
        return np.lexsort((np.array(texts), spans)), len(set(spans.tolist())) < len(spans)
    if len(texts) > MAX_WORDED_LEVELS:
        return order_ids(texts), True
    words, numbers = split_labels(texts)
    in_time = None if len(set(words)) == 1 else _times(words, numbers)
    keys: Sequence[tuple[Any, ...]] = in_time or [
        tuple(zip(around, (*within, -np.inf), strict=True))
        for around, within in zip(words, numbers, strict=True)
    ]
    order = sorted(range(len(texts)), key=lambda i: (keys[i], texts[i]))
    # "1.10" may be the tenth visit of the first cycle, and "1,000" a thousand.
    two_readings = any(re.search(r"[0-9][.,][0-9]+0(?![0-9])|,[0-9]{3}", text) for text in texts)
    two_readings |= _with_signs(texts) != texts
    guessed = len(set(words)) > 1 or len(set(keys)) < len(keys) or two_readings
    return np.array(order, dtype=np.intp), guessed


def split_labels(texts: Sequence[str]) -> tuple[list[tuple[str, ...]], list[tuple[float, ...]]]:
    """Return the lower-case words around each label's numbers, and the numbers."""
    split = [_NUMBER.split(_CLOCK.sub(_around_the_clock, text.casefold())) for text in _with_signs(texts)]
    words = [tuple(piece.strip() for piece in pieces[::2]) for pieces in split]
    return words, [tuple(map(_value, pieces[1::2])) for pieces in split]


def _with_signs(texts: Sequence[str]) -> list[str]:
    """Write "D-7" as "D -7" if it stands beside "D0", which shows that the hyphen is not part of the name."""
    found = [each for text in texts for each in _COUNTER.findall(text.casefold())]
    signed = {word for word, joint in found if joint != "-"} & _SIGNED

    def spaced(counter: re.Match[str]) -> str:
        is_sign = counter[2] == "−" or (counter[2] == "-" and counter[1].casefold() in signed)
        return f"{counter[1]} -" if is_sign else counter[0]

    return [_COUNTER.sub(spaced, text) for text in texts]


def wordings(words: Sequence[tuple[str, ...]]) -> list[str]:
    """Return the letters of each label: "followup" for "Follow-up 2"."""
    return [re.sub(r"[\W_]", "", "".join(around)) for around in words]


def tells_order(texts: Sequence[str]) -> bool:
    """Say whether labels are counted, lettered or known names of times, so that their order is not the alphabet's."""
    words, numbers = split_labels(texts)
    return len(set(words)) == 1 or max(map(len, texts)) == 1 or bool(_times(words, numbers))


def may_follow(texts: Sequence[str]) -> bool:
    """Say whether occasions can come in this order: no "post" before "pre", and no week 8 before week 4."""
    words, numbers = split_labels(texts)
    names = wordings(words)
    for calendar in (MONTHS, _WEEKDAYS):
        if all(name in calendar for name in names) and not any(numbers):
            return goes_round(np.array([calendar[name] for name in names]))
    series: dict[str, list[tuple[float, ...]]] = {}
    for name, within in zip(names, numbers, strict=True):
        if name in _STAGES:
            series.setdefault("stages", []).append((_STAGES[name], *within))
        elif within:
            key = (within[0] * UNITS.get(name, 1), *within[1:])
            series.setdefault("days" if name in UNITS else name, []).append(key)
    return all(keys == sorted(keys) for keys in series.values())


def by_known_words(texts: Sequence[str]) -> list[str]:
    """Put the labels that name a stage or a time in their places, and any others between "pre" and "post"."""
    words, numbers = split_labels(texts)
    keys = {
        text: (_STAGES.get(name, 0), within[0] * UNITS[name] if within and name in UNITS else 0)
        for text, name, within in zip(texts, wordings(words), numbers, strict=True)
    }
    return sorted(texts, key=keys.__getitem__)


def goes_round(places: Array) -> bool:
    """Say whether places on a clock or a calendar follow each other within one turn."""
    return bool((np.diff(places, append=places[0]) <= 0).sum() == 1)


def hours(texts: Sequence[str]) -> Array | None:
    """Return labels in hours, if all are times of day or durations."""
    values = []
    for text in texts:
        if not (span := _SPAN.fullmatch(_CLOCK.sub(_around_the_clock, text.casefold()))):
            return None
        days, whole, minutes, seconds = (
            float(span[part] or 0) for part in ("days", "hours", "minutes", "seconds")
        )
        values.append(24 * days + (-1 if span["minus"] else 1) * (whole + minutes / 60 + seconds / 3600))
    return np.array(values) if values else None


def _around_the_clock(time: re.Match[str]) -> str:
    return f"{int(time[1]) % 12 + 12 * (time[3] == 'p')}{time[2] or ':00'}"


def _value(number: str) -> float:
    return float(number.replace("−", "-").replace(",", "."))


def _times(words: list[tuple[str, ...]], numbers: list[tuple[float, ...]]) -> Sequence[tuple[float, ...]]:
    """Return a key in time for each label, or nothing unless all labels are known ways to name a time."""
    names = wordings(words)
    for calendar in (MONTHS, _WEEKDAYS):
        if all(name in calendar for name in names):
            pairs = [(calendar[name], within) for name, within in zip(names, numbers, strict=True)]
            # Numbers that run on are years or weeks ("Dec 23", "Jan 24"); scattered ones are days or hours.
            seen = {number for within in numbers for number in within}
            minor = bool(seen) and len(seen) <= max(seen) - min(seen) and max(seen) <= 31
            return [(place, *within) if minor else (*within, place) for place, within in pairs]
    counted = [(name, within) for name, within in zip(names, numbers, strict=True) if name not in _STAGES]
    counters = {name for name, _ in counted}
    if not all(within for _, within in counted) or (len(counters) > 1 and not counters <= UNITS.keys()):
        return []
    keys = []
    for name, within in zip(names, numbers, strict=True):
        if name in _STAGES:
            keys.append((_STAGES[name], *within))
        else:  # "Day -7" comes before the baseline
            keys.append((-2.5 if within[0] < 0 else 0, within[0] * UNITS.get(name, 1), *within[1:]))
    return keys
