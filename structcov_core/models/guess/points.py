"""Which columns are the subject, the time and the response of a table with a row per measurement.

Each function adds up points, and a point is about a factor of two in the odds.
"""

from collections.abc import Sequence

import numpy as np

from .columns import Column
from .repetition import Grouping
from .vocabulary import stem

_SUBJECTS_TRIED = 6
FEW_LEVELS = 4  # a column with no more is a treatment or a trait, as a rule
MANY_LEVELS = 10  # a column with as many is seldom a treatment or a trait
_TIME_POINTS_NEEDED = 2.5  # a name with anything in its support, or a schedule
_SCHEDULE_COVERAGE = 0.4  # of all the times, for the average subject


def possible_subjects(columns: Sequence[Column]) -> list[Grouping]:
    repeating = [
        column
        for column in columns
        if 2 < column.distinct <= 0.85 * column.filled
        and column.filled >= 0.8 * column.rows
        and column.kind != "date"
        and (column.discrete or column.named("subject"))
    ]
    repeating.sort(key=lambda column: (-_subject_name_points(column), column.kind != "text"))
    return [Grouping(column) for column in repeating[:_SUBJECTS_TRIED] if np.isfinite(column.values).any()]


def _subject_name_points(column: Column) -> float:
    if column.named("subject", "cluster"):
        return 3.5 if column.named("subject") else 3.0
    if column.named("time", "visit", "age"):
        return -6.0  # times repeat just as ids do, so nothing but the name tells them apart
    return -3.0 if column.named("response", "treatment", "arm", "trait", "counter") else 0.0


def subject_points(grouping: Grouping, others: Sequence[Column]) -> float:
    subject = grouping.column
    described = any(grouping.constant(other) for other in others if other.distinct < subject.distinct)
    many = grouping.count >= MANY_LEVELS
    return (
        _subject_name_points(subject)
        + (1.5 + 1.0 * many) * grouping.in_runs
        + 1.0 * (many and subject.named("subject", "cluster"))
        - 2.0 * (np.median(grouping.sizes) < 2 and not subject.named("subject"))  # ties by chance
        + 1.5 * grouping.balanced
        + 1.0 * described
        + 1.0 * (subject.kind == "text")
        - 2.0 * (grouping.count <= FEW_LEVELS)
    )


def is_schedule(grouping: Grouping, time: Column) -> bool:
    """Tell whether the subjects share their times."""
    return grouping.coverage(time) >= _SCHEDULE_COVERAGE and 2 * grouping.levels(time) <= len(grouping.rows)


def find_time(grouping: Grouping, varying: Sequence[Column]) -> tuple[Column | None, float]:
    """Return the column that says when, or under which condition, each row was measured, and its points."""
    points = {
        column: _time_points(grouping, column)
        for column in varying
        if not column.numbers_the_rows and not (column.kind == "text" and column.unique)
    }
    best = max(points, key=points.__getitem__, default=None)
    return (best, points[best]) if best and points[best] >= _TIME_POINTS_NEEDED else (None, 0.0)


def _time_points(grouping: Grouping, column: Column) -> float:
    apart, schedule = grouping.tells_apart(column), is_schedule(grouping, column)
    series = column.kind != "text" and grouping.levels(column) > 2
    if column.named("time", "visit") or column.kind == "date":
        name = 2.5
    elif column.named("subject", "cluster", "counter", "trait", "response", "parameter"):
        name = -2.5
    else:
        name = 1.5 * column.named("age")
    replicated = series and grouping.replicates(column) and (name > 0 or not column.counts_from_one)
    repetition = 3.0 if apart and schedule else 2.5 if replicated else 0.0
    labelled_visit = column.kind == "text" and column.named("visit")  # reads better than its number
    own_series = series and apart and grouping.rises(column) and grouping.sizes.max() > FEW_LEVELS
    order = 1.0 * grouping.rises(column) + 1.5 * (own_series and not schedule)
    return name + repetition + order + 0.25 * labelled_visit - 1.0 * (not schedule and not apart)


def rank_responses(
    grouping: Grouping, varying: Sequence[Column], constant: Sequence[Column], time: Column | None
) -> list[tuple[float, Column]]:
    """Return the columns that may be the response with their points, the likeliest first."""
    baselines = {stem(column.name) for column in constant if column.named("baseline")}
    ranked = []
    for column in reversed(varying):  # of equals, the last is the likelier
        if column is time or not (column.measures or column.rates):
            continue
        if time and is_schedule(grouping, time) and grouping.determines(time, column):
            continue
        points = (
            2.0 * column.named("response")
            + 3.5 * (column.named("change") and bool(baselines))
            + 3.0 * (stem(column.name) in baselines - {""})
            - 3.0 * column.named("time", "visit", "age", "trait", "treatment", "baseline")
            - 2.0 * (column.distinct == 2)
            - 0.5 * column.rates
            - 1.0 * (column.distinct <= 2 * FEW_LEVELS)
            - 3.0 * (grouping.replicates(column) or grouping.is_design(column))
            + 1.0 * float(np.clip(5 * grouping.likeness(column, time), 0, 1))  # full marks from 0.2
        )
        ranked.append((points, column))
    return sorted(ranked, key=lambda pair: -pair[0])
