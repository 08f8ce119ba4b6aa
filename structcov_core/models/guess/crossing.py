"""The model to start from where subjects meet a sample of items, stimuli or raters."""

from collections.abc import Sequence

import numpy as np

from . import sentences
from .columns import Column
from .points import FEW_LEVELS, rank_responses
from .proposal import Candidate
from .repetition import Grouping
from .roles import Roles
from .writing import as_factors, fixed_effects

_LEAST_ITEMS = 5  # fewer are better taken as the levels of a fixed effect
_MOST_CONDITIONS = 2
_LEAD = (
    5.0  # points over the reading of the same subjects that takes the items for occasions, or overlooks them
)
_CLEAR_RESPONSE = 1.0  # points over the next column


def crossed_candidates(subjects: Sequence[Roles]) -> list[Candidate]:
    """Return one reading, if a column is named as an item and crosses the likeliest of the `subjects`."""
    for roles in sorted(subjects, key=lambda each: (each.subject.named("item"), -each.points)):
        items = [each for each in roles.varying if _is_item(roles, each)]
        if items and roles.points > 0:
            return _readings(roles, max(items, key=lambda column: column.distinct))
    return []


def _is_item(roles: Roles, column: Column) -> bool:
    if not (
        column.named("item") and column.discrete and _LEAST_ITEMS <= column.distinct <= column.filled / 2
    ):
        return False
    # The items of a questionnaire that is filled in at each visit are different quantities.
    stacked = column.named("quantity") and any(each.named("time", "visit") for each in roles.varying)
    return not (stacked or Grouping(column).constant(roles.subject))


def _readings(roles: Roles, item: Column) -> list[Candidate]:
    grouping, by_item = roles.grouping, Grouping(item)
    others = [each for each in roles.varying if each is not item and not each.named("item")]
    ranked = rank_responses(
        grouping, [each for each in others if not by_item.constant(each)], roles.constant, None
    )
    if not ranked:
        return []
    response = ranked[0][1]
    conditions = [each for each in others if each is not response and _is_condition(each)]
    conditions = sorted(conditions, key=lambda column: not column.named("treatment", "arm"))[
        :_MOST_CONDITIONS
    ]
    factors = [*filter(None, [roles.group]), *conditions]
    terms = [f"({_slope(each, conditions)} | {fixed_effects([each.column])})" for each in (grouping, by_item)]
    formula = f"{fixed_effects([response])} ~ {' + '.join([fixed_effects([], factors), *terms])}"
    sentence = (
        f"{int(grouping.all_sizes.sum()):,} measurements of {sentences.short(response.name)} from "
        f"{sentences.units(grouping.count, roles.subject, roles.group)}, crossed with {item.distinct:,} levels of "
        f"{sentences.short(item.name)}"
    )
    close = len(ranked) > 1 and ranked[0][0] - ranked[1][0] < _CLEAR_RESPONSE
    timed = any(each.named("time", "visit") for each in others if each is not response)
    options = {"formula": formula} | as_factors(factors)
    return [Candidate(roles.points + _LEAD, "clusters", options, sentence, close or timed)]


def _is_condition(column: Column) -> bool:
    planned = column.kind == "text" or column.named("treatment", "arm")
    return planned and column.distinct <= FEW_LEVELS and not column.named("response", "counter", "accuracy")


def _slope(grouping: Grouping, conditions: Sequence[Column]) -> str:
    """Those who meet a condition again and again differ in its effect. Ignoring that overstates the precision."""
    for column in conditions[:1]:
        if column.distinct == 2 and grouping.coverage(column) > 0.8 and np.median(grouping.cells(column)) > 1:
            return fixed_effects([column])
    return "1"
