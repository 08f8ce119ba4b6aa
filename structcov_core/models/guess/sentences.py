"""A design in words."""

from collections.abc import Sequence

from ...phrases import enumerate_words
from .columns import Column
from .vocabulary import plural

_LISTED = 6
_WIDTH = 30


def short(name: str) -> str:
    return name if len(name) <= _WIDTH else name[: _WIDTH - 1] + "…"


def listed(names: Sequence[str]) -> str:
    return enumerate_words([short(name) for name in names], shown=_LISTED + 2 * (len(names) <= _LISTED + 2))


def units(count: int, column: Column | None, group: Column | None = None, otherwise: str = "subjects") -> str:
    """Return "60 patients in 2 groups (arm)"."""
    noun = plural(column.name, otherwise) if column else otherwise
    if column and noun == "clusters":
        noun = f"clusters ({short(column.name)})"
    return f"{count:,} {noun}" + (f" in {group.distinct} groups ({short(group.name)})" if group else "")


def occasions(labels: Sequence[str]) -> str:
    """Return "pre, post and followup", or "12 occasions from week0 to week52"."""
    if len(labels) <= _LISTED:
        return listed(labels)
    return f"{len(labels):,} occasions from {short(labels[0])} to {short(labels[-1])}"


def times(time: Column, labels: Sequence[str]) -> str:
    """Return "week 0, 4 and 8", or with no common `labels`, "times of their own (day)"."""
    if not labels:
        return f"times of their own ({short(time.name)})"
    if time.kind != "number":
        return occasions(labels)
    if len(labels) <= _LISTED:
        return f"{short(time.name)} {listed(labels)}"
    return f"{len(labels):,} values of {short(time.name)} from {labels[0]} to {labels[-1]}"
