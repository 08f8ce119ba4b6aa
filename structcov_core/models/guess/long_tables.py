"""Readings of a table with a row per measurement: repeated measures, or clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...limits import MAX_OCCASIONS
from . import sentences
from .columns import Column
from .writing import affords_unstructured, as_factors, fixed_effects, likeliest_group
from .proposal import Candidate
from .repetition import Grouping
from .roles import MANY_LEVELS, find_time, is_schedule, possible_subjects, rank_responses, subject_points

MAX_MEASUREMENTS = 1000
_CLEAR_RESPONSE = 1.0  # points over the next column
_OTHER_CHOICES = 2
_MAX_VISITS = 8  # more times are drawn as a trend, not as a mean each
_LEAST_TIMES_FOR_SLOPE = 5
_LEAST_CLUSTERS = 5  # fewer tell next to nothing of a variance
_MAX_CONDITIONS = 12


@dataclass(frozen=True)
class _Roles:
    grouping: Grouping
    constant: list[Column]  # within the subjects
    varying: list[Column]
    time: Column | None
    where: dict[str, list[str]]
    points: float


def grouped_candidates(columns: Sequence[Column]) -> list[Candidate]:
    found = [_roles(grouping, columns) for grouping in possible_subjects(columns)]
    candidates: list[Candidate] = []
    taken: list[_Roles] = []
    for roles in sorted((each for each in found if each.points > 0), key=lambda each: -each.points):
        if not any(_same_hierarchy(roles, other) for other in taken) and (reading := _read(roles, columns)):
            taken.append(roles)
            candidates.append(reading)
    return candidates


def _same_hierarchy(first: _Roles, second: _Roles) -> bool:
    """Tell whether the one's subjects lie within the other's, so that they are no rival readings."""
    return first.grouping.column in second.constant or second.grouping.column in first.constant


def _roles(
    grouping: Grouping, columns: Sequence[Column], where: dict[str, list[str]] | None = None
) -> _Roles:
    # Text that differs on every row can play no part, and is costly to sort.
    others = [
        each for each in columns if each is not grouping.column and not (each.kind == "text" and each.unique)
    ]
    constant = [other for other in others if grouping.constant(other)]
    varying = [other for other in others if grouping.varies(other)]
    time, time_points = find_time(grouping, varying)
    points = subject_points(grouping, constant)
    if points > 0 or (time and grouping.tells_apart(time)):  # a time alone makes no column a subject
        points += time_points
    if time and grouping.count > grouping.levels(time):
        points += 0.5  # of two crossed columns, that with more levels is the likelier subject
    return _Roles(grouping, constant, varying, time, where or {}, points)


def _read(roles: _Roles, columns: Sequence[Column]) -> Candidate | None:
    """Return the reading, for one of the quantities if the table stacks several in one column."""
    if roles.time is None and (outer := _outer_units(roles)):
        roles = replace(_roles(Grouping(outer[-1]), columns), time=None, points=roles.points)
    stacked = _stacked_quantity(roles)
    if stacked is None:
        return _with_responses(roles)
    readings = []
    names = stacked.levels
    for position in pd.Series(stacked.values).dropna().unique()[: len(names) and 1 + _OTHER_CHOICES]:
        level = names[int(position)]
        grouping = Grouping(roles.grouping.column, stacked.values == position)
        if reading := _with_responses(_roles(grouping, columns, {stacked.name: [level]})):
            which = f", where {sentences.short(stacked.name)} is {sentences.short(level)}"
            readings.append(replace(reading, points=roles.points, sentence=reading.sentence + which))
    return replace(readings[0], doubtful=True, variations=tuple(readings[1:])) if readings else None


def _stacked_quantity(roles: _Roles) -> Column | None:
    labels = [column for column in roles.varying if column.kind == "text" and column is not roles.time]
    second = _second_factor(roles)
    return next(
        (each for each in labels if each.named("parameter") or (each is second and each.named("quantity"))),
        None,
    )


def _second_factor(roles: _Roles) -> Column | None:
    """Return the column that tells apart the rows which share a subject and a time."""
    grouping, time = roles.grouping, roles.time
    if time is None or grouping.tells_apart(time):
        return None
    factors = (
        column
        for column in roles.varying
        if column is not time
        and column.distinct <= _MAX_CONDITIONS
        and (column.kind == "text" or grouping.replicates(column))
        and not column.named("counter")
    )
    return next((column for column in factors if grouping.tells_apart(time, column)), None)


def _with_responses(roles: _Roles) -> Candidate | None:
    ranked = rank_responses(roles.grouping, roles.varying, roles.constant, roles.time)
    if not ranked:
        return None
    best, *others = [
        _long(roles, roles.time, response) if roles.time else _clusters(roles, response)
        for _, response in ranked[: 1 + _OTHER_CHOICES]
    ]
    close = len(ranked) > 1 and ranked[0][0] - ranked[1][0] < _CLEAR_RESPONSE
    # With no occasions, several measured columns are as likely a table of variables that has a factor.
    points = best.points - (0.0 if roles.time else 0.5 * min(len(ranked) - 1, 3)) + 1.5 * (len(ranked) == 1)
    return replace(
        best, points=points, doubtful=best.doubtful or close, variations=(*best.variations, *others)
    )


def _group(roles: _Roles) -> Column | None:
    grouping = roles.grouping
    known = [column for column in roles.constant if grouping.holding(column) >= 0.9 * len(grouping.sizes)]
    return likeliest_group(known, grouping.count, coded=True)


def _long(roles: _Roles, time: Column, response: Column) -> Candidate:
    grouping, subject = roles.grouping, roles.grouping.column
    group, second = _group(roles), _second_factor(roles)
    scheduled = is_schedule(grouping, time) and time.distinct <= MAX_OCCASIONS
    replicated = not grouping.tells_apart(time)
    full_matrix = scheduled and not replicated and affords_unstructured(grouping.count, time.distinct)
    visits = (
        scheduled
        and time.distinct <= _MAX_VISITS
        and (full_matrix or time.named("visit", "treatment", "arm"))
    )
    trend = time.kind != "text" and not visits
    crossed = [column.name for column in (time, group, second) if column]
    fixed = fixed_effects(crossed, _baseline(roles, time, response))
    shared = as_factors([None if trend else time, group, second]) | (
        {"where": roles.where} if roles.where else {}
    )
    if full_matrix:
        structure = "unstructured"
    else:
        sloped = trend and (time.distinct >= _LEAST_TIMES_FOR_SLOPE or replicated)
        structure = "random-slope" if sloped else "compound-symmetry"
    keywords = {"subject": subject.name, "time": time.name, "response": response.name, "fixed": fixed}
    sentence = (
        f"{sentences.units(grouping.count, subject, group)}, with {sentences.short(response.name)} measured "
        f"{'more than once ' * (replicated and not second)}at {sentences.times(time, scheduled)}"
    )
    plain = Candidate(roles.points, "long", keywords | shared | {"structure": structure}, sentence)

    def nested(levels: list[Column], addition: str) -> Candidate:
        options = _formula(response, fixed, levels) | shared
        return replace(plain, options=options, sentence=sentence + addition)

    if second:
        name = sentences.short(second.name)
        within = nested([subject, second], f", under each {name}")
        if not second.named("arm", "trait"):
            return within
        # Arms and traits do not change within a subject. The unstructured fit says so, and how to mend it.
        refused = plain.options | {"structure": "unstructured"}
        reused = f"{sentence}; the same ids occur in each {name}"
        return Candidate(roles.points, "long", refused, reused, doubtful=True, variations=(within,))
    if replicated and not trend:
        return nested([subject, time], "")
    outer = _outer_units(roles)[-1:]
    return replace(
        plain,
        doubtful=not replicated
        and len(grouping.cells(time)) < grouping.cells(time).sum()
        and not full_matrix,
        variations=tuple(
            nested([unit, subject], f", within {sentences.units(unit.distinct, unit, None, 'clusters')}")
            for unit in outer
        ),
    )


def _baseline(roles: _Roles, time: Column, response: Column) -> list[str]:
    """Return the baseline as a covariate, unless it is itself one of the measurements."""
    grouping = roles.grouping
    for column in roles.constant:
        if column.named("baseline") and column.measures and grouping.holding(column) == len(grouping.sizes):
            values, measured = grouping.values(column), grouping.values(response)
            first = grouping.values(time) == np.nanmin(grouping.values(time))
            copied = (measured == values) | ((measured == 0) & response.named("change"))
            return [] if copied[first].mean() > 0.5 else [column.name]
    return []


def _outer_units(roles: _Roles) -> list[Column]:
    """Return the clusters that the subjects lie in, the largest first."""
    units = [
        column
        for column in roles.constant
        if column.named("subject", "cluster")
        and _LEAST_CLUSTERS <= column.distinct < roles.grouping.count
        and column.filled == column.rows
        and Grouping(column).all_sizes.max() <= MAX_MEASUREMENTS
    ]
    return sorted(units, key=lambda column: column.distinct)


def _inner_units(roles: _Roles) -> list[Column]:
    """Return the column that parts each cluster into smaller ones, if any does."""
    grouping = roles.grouping
    return [
        column
        for column in roles.varying
        if (column.named("subject", "cluster") or _numbers_units(grouping, column))
        and column.discrete
        and 2 * len(grouping.cells(column)) <= len(grouping.rows)
    ][:1]


def _numbers_units(grouping: Grouping, column: Column) -> bool:
    return (
        column.counts_from_one
        and grouping.replicates(column)
        and not column.named("treatment", "arm", "trait")
    )


def _clusters(roles: _Roles, response: Column) -> Candidate:
    grouping, cluster = roles.grouping, roles.grouping.column
    levels = [cluster, *_inner_units(roles)]
    group = _group(roles)
    conditions = [
        column
        for column in roles.varying
        if column is not response
        and column.distinct <= _MAX_CONDITIONS
        and not column.named("subject", "cluster", "counter")
        and (column.named("treatment", "arm") or (len(levels) == 1 and grouping.replicates(column)))
    ]
    factors = [*filter(None, [group]), *conditions]
    fixed = fixed_effects([], [column.name for column in factors])
    if len(levels) > 1:
        options = _formula(response, fixed, levels)
    else:
        options = {"subject": cluster.name, "response": response.name, "fixed": fixed}
        options["structure"] = "compound-symmetry"
    options |= as_factors(factors) | ({"where": roles.where} if roles.where else {})
    sentence = (
        f"{int(grouping.all_sizes.sum()):,} measurements of {sentences.short(response.name)} from "
        f"{sentences.units(grouping.count, cluster, group, 'clusters')}"
    )
    if len(levels) > 1:
        sentence += f", with {sentences.listed([level.name for level in levels[1:]])} nested in them"
    doubtful = grouping.count < MANY_LEVELS and not cluster.named("subject", "cluster")  # perhaps treatments
    too_large = grouping.all_sizes.max() > MAX_MEASUREMENTS
    points = roles.points + 1.5 * grouping.differs_without_trend(response) - 4.0 * too_large
    return Candidate(points, "clusters", options, sentence, doubtful)


def _formula(response: Column, fixed: str, levels: Sequence[Column]) -> dict[str, Any]:
    written = [fixed_effects([column.name]) for column in (response, *levels)]
    return {"formula": f"{written[0]} ~ {fixed} + (1 | {'/'.join(written[1:])})"}
