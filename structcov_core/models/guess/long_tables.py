"""Readings of a table with a row per measurement: one for each column that may be the subject."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from .clusters import clusters_model
from .columns import Column
from .crossing import crossed_candidates
from .points import FEW_LEVELS, possible_subjects, rank_responses
from .proposal import Candidate
from .repeated import repeated_model
from .repetition import Grouping
from .roles import Roles
from .sentences import short

_CLEAR_RESPONSE = 1.0  # points over the next column
_CHOICES = 3  # of the response, or of the quantity


def grouped_candidates(columns: Sequence[Column]) -> list[Candidate]:
    found = [Roles(grouping, columns) for grouping in possible_subjects(columns)]
    readings: dict[Roles, Candidate] = {}
    for roles in sorted(found, key=lambda each: -each.points):
        # Schools and their classes are one design, not rival readings.
        if (
            roles.points > 0
            and not any(map(roles.nests_with, readings))
            and (reading := _read(roles, columns))
        ):
            readings[roles] = reading
    return [*readings.values(), *crossed_candidates(found)]


def _read(roles: Roles, columns: Sequence[Column]) -> Candidate | None:
    points = roles.points
    if roles.time is None and roles.outer_unit:
        roles = Roles(Grouping(roles.outer_unit), columns)
        roles.time = None
    reading = _by_quantity(roles, roles.quantity, columns) if roles.quantity else _by_response(roles)
    return reading and replace(reading, points=points + reading.points)


def _by_quantity(roles: Roles, quantity: Column, columns: Sequence[Column]) -> Candidate | None:
    """Return the reading for the first of the quantities that a table stacks, with others as its variations."""
    if not quantity.levels:
        return None
    readings = []
    for position in pd.Series(quantity.values).dropna().unique()[:_CHOICES]:
        level, rows = quantity.levels[int(position)], quantity.values == position
        if reading := _by_response(Roles(Grouping(roles.subject, rows), columns)):
            options = reading.options | {"where": {quantity.name: [level]}}
            sentence = f"{reading.sentence}, where {short(quantity.name)} is {short(level)}"
            readings.append(replace(reading, options=options, sentence=sentence))
    return replace(readings[0], doubtful=True, variations=tuple(readings[1:])) if readings else None


def _by_response(roles: Roles) -> Candidate | None:
    """Return the reading for the likeliest response. Its points are those that the responses add."""
    design = roles.second_factor if roles.time else roles.inner_unit
    varying = [column for column in roles.varying if column is not design]
    ranked = rank_responses(roles.grouping, varying, roles.constant, roles.time)
    if not ranked:
        return None
    best, *others = [
        repeated_model(roles, roles.time, response) if roles.time else clusters_model(roles, response)
        for _, response in ranked[:_CHOICES]
    ]
    close = len(ranked) > 1 and ranked[0][0] - ranked[1][0] < _CLEAR_RESPONSE
    coarse = ranked[0][1].distinct <= FEW_LEVELS
    # With no occasions, several measured columns are as likely a table of variables that has a factor.
    points = 1.5 if len(ranked) == 1 else 0.0 if roles.time else -0.5 * min(len(ranked) - 1, 3)
    return replace(
        best,
        points=best.points + points,
        doubtful=best.doubtful or close or coarse,
        variations=(*best.variations, *others),
    )
