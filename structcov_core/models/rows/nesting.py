"""Which grouping of the rows is the subject, and which lie within it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import StructcovError
from ...phrases import quote
from ...tables.columns.base import Labels
from ...types import Indices
from ..formula import Group, joined
from ..source import Source


@dataclass(frozen=True)
class Nesting:
    chain: tuple[Group, ...]  # the subject, and then groupings of which each lies within the one before
    levels: Mapping[Group, int]  # for every grouping, the deepest of those that it lies within
    crossing: frozenset[Group]  # the groupings that are not that one itself, but cross the next within it


def group_labels(source: Source, group: Group, option: str) -> Labels:
    """Return the combinations of some columns' ids, with the code -1 where one is missing."""
    first, *others = (source.ids(name, option) for name in group)
    for other in others:
        keys = np.where(
            (first.codes < 0) | (other.codes < 0), -1, first.codes * len(other.levels) + other.codes
        )
        seen, codes = np.unique(np.append(keys, -1), return_inverse=True)
        pairs = zip(*(part.tolist() for part in np.divmod(seen[1:], len(other.levels))), strict=True)
        first = Labels(codes[:-1] - 1, [f"{first.levels[a]}:{other.levels[b]}" for a, b in pairs])
    return first


def lies_within(inner: Indices, outer: Indices) -> bool:
    parent = np.empty(inner.max() + 1, dtype=np.intp)
    parent[inner] = outer
    return bool((parent[inner] == outer).all())


def nesting_of(codes: Mapping[Group, Indices], innermost: Group | None) -> Nesting:
    """Order the groupings by the data, so that ids which are unique need no a/b. `innermost` must be in the chain."""
    counts = (
        {group: np.count_nonzero(np.bincount(own)) for group, own in codes.items()} if len(codes) > 1 else {}
    )
    subject, *others = sorted(codes, key=lambda group: (counts.get(group), len(group)))
    chain, levels, crossing = [subject], {subject: 0}, set()
    for group in others:
        if not lies_within(codes[group], codes[subject]):
            raise _crossed(subject, group)
        level = max(depth for depth, each in enumerate(chain) if lies_within(codes[group], codes[each]))
        if counts[group] == counts[chain[level]]:
            levels[group] = level
        elif level == len(chain) - 1 and _in_line(codes, group, innermost):
            chain.append(group)
            levels[group] = level + 1
        else:
            levels[group] = level
            crossing.add(group)
    return Nesting(tuple(chain), levels, frozenset(crossing))


def _in_line(codes: Mapping[Group, Indices], group: Group, other: Group | None) -> bool:
    return other is None or lies_within(codes[group], codes[other]) or lies_within(codes[other], codes[group])


def _crossed(first: Group, second: Group) -> StructcovError:
    a, b = joined(first), joined(second)
    return StructcovError(
        f"The random effects of {quote(':'.join(first))} and {quote(':'.join(second))} are crossed: neither lies "
        "within the other, so there are no independent subjects. Make the one with fewer levels a fixed effect. "
        f"If one is nested in the other and only its ids are reused, write (1 | {a}/{b}) or (1 | {b}/{a}).",
        "formula",
    )
