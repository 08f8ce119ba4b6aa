"""The groups to compare, and a model's columns as keywords of `fit`."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

from ..formula import Expression, Formula
from .columns import Column

_MAX_GROUPS = 8
_SUBJECTS_PER_GROUP = 3


def likeliest_group(columns: Sequence[Column], subjects: int, coded: bool = False) -> Column | None:
    """Return the column that sorts the subjects into the few groups that the study compares.

    If `coded`, any column of two numbers may be it.
    """
    groups = [
        column
        for column in columns
        if 2 <= column.distinct <= min(_MAX_GROUPS, subjects / _SUBJECTS_PER_GROUP)
        and (
            column.kind == "text"
            or column.named("treatment", "arm", "trait")
            or (coded and column.distinct == 2)
        )
        and not column.named("subject", "counter")
    ]
    return min(groups, key=_rank_as_group, default=None)


def _rank_as_group(column: Column) -> tuple[bool, ...]:
    return not column.named("treatment", "arm"), column.named("cluster"), column.kind != "text"


def fixed_effects(crossed: Sequence[Column | str], added: Sequence[Column] = ()) -> str:
    """Write the terms `added`, and those `crossed` with the interactions of the first."""
    names = [each if isinstance(each, str) else each.name for each in (*added, *crossed)]
    interactions = [(names[len(added)], other) for other in names[len(added) + 1 :]]
    return str(Formula.of(*([name] for name in names), *interactions))


def crossed_effects(course: Expression, factors: Sequence[Column], added: Sequence[Column]) -> str:
    """Write the terms `added`, and the course over time and the `factors` with the interaction of each pair."""
    crossed = [course, *(Expression.of(each.name) for each in factors)]
    alone = [*(Expression.of(each.name) for each in added), *crossed]
    return str(Formula((*((each,) for each in alone), *combinations(crossed, 2))))


def mixed_formula(
    response: Column, fixed: str, levels: Sequence[Column], slope: Column | None = None, joint: str = "/"
) -> dict[str, Any]:
    groups = joint.join(fixed_effects([level]) for level in levels)
    return {
        "formula": f"{fixed_effects([response])} ~ {fixed} + ({fixed_effects([slope] if slope else [])} | {groups})"
    }


def as_factors(columns: Sequence[Column | None]) -> dict[str, Any]:
    coded = [column.name for column in columns if column and column.kind != "text"]
    return {"categorical": coded} if coded else {}
