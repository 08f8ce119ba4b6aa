"""The fixed effects and the covariance structure that a researcher would start from."""

from collections.abc import Sequence
from typing import Any

from ...limits import MAX_UNSTRUCTURED_OCCASIONS
from ..terms import Formula
from .columns import Column

_MAX_GROUPS = 8
_SUBJECTS_PER_GROUP = 3
_SUBJECTS_PER_COMPONENT = 5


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


def fixed_effects(crossed: Sequence[str], added: Sequence[str] = ()) -> str:
    """Write the terms `added`, and those `crossed` with the interactions of the first."""
    interactions = [(crossed[0], other) for other in crossed[1:]]
    return str(Formula((*((name,) for name in (*added, *crossed)), *interactions)))


def as_factors(columns: Sequence[Column | None]) -> dict[str, Any]:
    coded = [column.name for column in columns if column and column.kind != "text"]
    return {"categorical": coded} if coded else {}


def affords_unstructured(subjects: int, occasions: int) -> bool:
    components = occasions * (occasions + 1) / 2
    return occasions <= MAX_UNSTRUCTURED_OCCASIONS and subjects >= _SUBJECTS_PER_COMPONENT * components
