"""A first choice of columns and model for a table, for a person to check and correct."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ...errors import StructcovError
from ...limits import MAX_OCCASIONS, MAX_UNSTRUCTURED_OCCASIONS
from ...tables.table import Table, as_table
from ...types import Indices
from ..terms import Formula
from .proposal import Guess

_SUBJECT = re.compile(
    r"\b(\w*subj\w*|[ps]?id|patient\w*|participant|person|animal|child|individual|proband)\b"
)
_TIME = re.compile(
    r"\b(time\w*|\w*visit\w*|occasion|(week|day|month|year|hour|minute)s?|wave|session|period|age|date|t)\b"
)
_RESPONSE = re.compile(r"\b(response|outcome|y|a?val(ue)?|score|result|measure\w*)\b")
_GROUP = re.compile(r"\b(\w*arm(cd)?|treat\w*|trt\w*|group|condition|diet|drug)\b")

_COLUMNS_READ = 200
_CANDIDATES = 6
_MAX_GROUPS = 8
_SUBJECTS_PER_COMPONENT = 5


def guess_design(data: pd.DataFrame | Table) -> Guess:
    """Return the likeliest reading of a table's design."""
    table = as_table(data)
    options = guess_options(table)
    if "columns" not in options:
        subject, time = options["subject"], options["time"]
        sentence = (
            f"{table.count_distinct(subject):,} subjects, measured at {table.count_distinct(time):,} times"
        )
        return Guess("long", options, _named(_SUBJECT, subject) and _named(_TIME, time), sentence)
    columns = options["columns"]
    wide = Guess("wide", options, True, f"{len(table):,} subjects, measured at {len(columns)} occasions")
    if len({re.sub(r"\d+", "", name) for name in columns}) == 1:
        return wide
    return Guess(
        "unrelated", options, False, f"{len(table):,} subjects with {len(columns)} variables", (wide,)
    )


def guess_options(data: pd.DataFrame | Table) -> dict[str, Any]:
    """Return keywords of `fit` that suit a table, judged by its column names and by which values repeat.

    A table with a row per measurement gets `subject`, `time` and `response`, and one with a row per subject
    gets `columns`. A column that cannot be guessed is left out.
    """
    table = as_table(data)
    distinct = {name: table.count_distinct(name) for name in table.names[:_COLUMNS_READ]}
    pair = _subject_and_time(table, distinct)
    return _long(table, distinct, *pair) if pair else _wide(table, distinct)


def _named(pattern: re.Pattern[str], name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name[:100])
    return pattern.search(words.casefold()) is not None


def _codes(table: Table, name: str) -> Indices:
    try:
        return table.ids(name).codes
    except StructcovError:  # the fit will say what is wrong with it
        return pd.factorize(np.array(table.head(name, len(table)), dtype=object))[0]


def _count_pairs(first: Indices, second: Indices) -> int:
    return len(pd.unique((first.astype(np.int64) + 1) * (int(second.max()) + 2) + second))


def _subject_and_time(table: Table, distinct: dict[str, int]) -> tuple[str, str] | None:
    """Return two columns that together tell the rows apart, if the table has a row per measurement."""
    rows = len(table)
    varied = [name for name, count in distinct.items() if count > 1]
    subjects = [name for name in varied if 2 < distinct[name] <= 0.8 * rows]
    subjects.sort(key=lambda name: (not _named(_SUBJECT, name), table.kind(name) != "text"))
    times = sorted(varied, key=lambda name: (not _named(_TIME, name), distinct[name]))[: 2 * _CANDIDATES]
    codes = {name: _codes(table, name) for name in {*subjects[:_CANDIDATES], *times}}
    by_name = None
    for subject in subjects[:_CANDIDATES]:
        for time in (name for name in times if name != subject):
            n, k = distinct[subject], distinct[time]
            named = _named(_SUBJECT, subject) and _named(_TIME, time)
            mostly_filled = k <= min(MAX_OCCASIONS, rows / 3) and n * k <= 2.5 * rows
            swapped = not _named(_SUBJECT, subject) and not _named(_TIME, time) and k > n
            if not named and (not mostly_filled or swapped or _named(_SUBJECT, time)):
                continue
            pairs = _count_pairs(codes[subject], codes[time])
            if pairs >= 0.95 * rows:  # a few repeated rows are a slip, which the fit will point out
                return subject, time
            if named and pairs > n:
                by_name = by_name or (subject, time)
    return by_name


def _long(table: Table, distinct: dict[str, int], subject: str, time: str) -> dict[str, Any]:
    options: dict[str, Any] = {"subject": subject, "time": time}
    ids, n, k = _codes(table, subject), distinct[subject], distinct[time]
    others = [name for name in distinct if name not in (subject, time)]
    numeric = [name for name in reversed(others) if table.kind(name) == "number"]
    numeric.sort(key=lambda name: (not _named(_RESPONSE, name), _named(_TIME, name), distinct[name] <= k))
    changing = (name for name in numeric[:_CANDIDATES] if _count_pairs(ids, _codes(table, name)) > n)
    if response := next(changing, numeric[0] if numeric else None):
        options["response"] = response
    groups = _groups(table, distinct, [name for name in others if name != response], n)
    # A group that is named as one is taken even if subjects cross it, for the fit to find reused ids.
    group = next((g for g in groups if _named(_GROUP, g) or _count_pairs(ids, _codes(table, g)) == n), None)
    trend = table.kind(time) != "text"
    if trend or group:
        options |= _mean(table, time, group)
    own_times = k > MAX_OCCASIONS or n * k > 2.5 * len(table)
    if not own_times and _affords_unstructured(n, k):
        return options | {"structure": "unstructured"}
    return options | {"structure": "random-slope" if trend and k > 4 else "compound-symmetry"}


def _wide(table: Table, distinct: dict[str, int]) -> dict[str, Any]:
    rows = len(table)
    unique = [name for name, count in distinct.items() if count >= 0.95 * rows]
    named = [name for name in unique if _named(_SUBJECT, name)]
    subject = next(iter(named or [name for name in unique if table.kind(name) == "text"]), None)
    numeric = [name for name in distinct if name != subject and table.kind(name) == "number"]
    families = defaultdict(list)
    for name in numeric:
        families[re.sub(r"\d+", "", name)].append(name)
    family = max(families.values(), key=len, default=[])
    measured = [name for name in numeric if distinct[name] > 2 and not _named(_GROUP, name)]
    columns = (family if len(family) > 1 else measured)[:MAX_OCCASIONS]
    options: dict[str, Any] = {"columns": columns} | ({"subject": subject} if subject else {})
    if len(family) > 1 and (times := _times(columns)):
        options["times"] = times
    groups = _groups(table, distinct, [name for name in distinct if name not in (subject, *columns)], rows)
    if groups and "occasion" not in table.names:
        options |= _mean(table, "occasion" if len(columns) > 1 else None, groups[0])
    # Columns may be unlike quantities, for which only the unstructured matrix makes sense.
    roomy = rows >= 3 * len(columns) and len(columns) <= MAX_UNSTRUCTURED_OCCASIONS
    return options | {"structure": "unstructured" if roomy else "compound-symmetry"}


def _times(columns: list[str]) -> list[float]:
    """Return the numbers in names such as week0, week4 and week12, unless they merely count the columns."""
    found = [re.findall(r"\d{1,9}", name) for name in columns]
    if any(len(numbers) != 1 for numbers in found):
        return []
    times = [float(numbers[0]) for numbers in found]
    return times if times == sorted(set(times)) and times != list(range(1, len(times) + 1)) else []


def _groups(table: Table, distinct: dict[str, int], names: list[str], subjects: int) -> list[str]:
    """Return the columns that may sort the subjects into a few groups, the likeliest first."""
    few = [name for name in names if 2 <= distinct[name] <= min(_MAX_GROUPS, subjects / 4)]
    groups = [name for name in few if table.kind(name) == "text" or _named(_GROUP, name)]
    complete = [name for name in groups[: 2 * _CANDIDATES] if not table.missing(name).any()]
    return sorted(complete, key=lambda name: not _named(_GROUP, name))


def _mean(table: Table, time: str | None, group: str | None) -> dict[str, Any]:
    names = tuple(name for name in (time, group) if name)
    terms = [(name,) for name in names] + ([names] if len(names) > 1 else [])
    coded = {"categorical": [group]} if group and table.kind(group) != "text" else {}
    return {"fixed": str(Formula(tuple(terms), True))} | coded


def _affords_unstructured(n: int, k: int) -> bool:
    return k <= MAX_UNSTRUCTURED_OCCASIONS and n >= _SUBJECTS_PER_COMPONENT * k * (k + 1) / 2
