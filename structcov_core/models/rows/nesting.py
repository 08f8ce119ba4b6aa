"""Which grouping of the rows is the subject, and which lie within it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...limits import MAX_RANDOM_COLUMNS
from ...tables.columns.base import Labels
from ...types import Indices
from ..formula import Group, Specification
from ..guess.vocabulary import hints
from ..source import Source


@dataclass(frozen=True)
class Nesting:
    chain: tuple[Group, ...]  # the subject, and then groupings of which each lies within the one before
    levels: Mapping[Group, int]  # for every grouping, the deepest of those that it lies within
    crossing: frozenset[Group]  # the groupings that are not that one itself, but cross the next within it
    # The other groupings, if no subject holds them all. The chain is then one grouping, and the levels number these.
    crossed: tuple[Group, ...] = ()

    @property
    def subject(self) -> Group:
        return self.chain[0]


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


def nesting_of(codes: Mapping[Group, Indices], specification: Specification) -> Nesting:
    """Order the groupings by the data, so that ids which are unique need no a/b."""
    innermost = specification.residual.unit if specification.residual else None  # it must be in the chain
    counts = (
        {group: int(np.count_nonzero(np.bincount(own))) for group, own in codes.items()}
        if len(codes) > 1
        else {}
    )
    subject, *others = sorted(codes, key=lambda group: (counts.get(group), len(group)))
    if not all(lies_within(codes[group], codes[subject]) for group in others):
        return _crossed(counts)
    chain, levels, crossing = [subject], {subject: 0}, set()
    for group in others:
        level = max(depth for depth, each in enumerate(chain) if lies_within(codes[group], codes[each]))
        if counts[group] == counts[chain[level]]:
            levels[group] = level
        elif level == len(chain) - 1 and _in_line(codes, group, innermost):
            chain.append(group)
            levels[group] = level + 1
        else:
            levels[group] = level
            crossing.add(group)
    # Each level of a grouping that crosses another within the subject takes columns of Z to itself.
    copies = {group: _most_within(codes[group], codes[chain[levels[group]]]) for group in crossing}
    width = sum(
        copies.get(each.group, 1) * (each.effects.intercept + len(each.effects.terms))
        for each in specification.random
    )
    if crossing and width > MAX_RANDOM_COLUMNS:
        return _crossed(counts)
    return Nesting(tuple(chain), levels, frozenset(crossing))


def _most_within(inner: Indices, outer: Indices) -> int:
    return int(np.bincount(outer[np.unique(inner, return_index=True)[1]]).max())


def _in_line(codes: Mapping[Group, Indices], group: Group, other: Group | None) -> bool:
    return other is None or lies_within(codes[group], codes[other]) or lies_within(codes[other], codes[group])


def _crossed(counts: Mapping[Group, int]) -> Nesting:
    """Lay the measurements out along the grouping that is named like a person, or else has the most levels."""

    def rank(group: Group) -> tuple[bool, bool, int, Group]:
        return len(group) > 1, "subject" not in hints(group[0]), -counts[group], group

    subject, *others = ordered = sorted(counts, key=rank)
    return Nesting((subject,), {group: i for i, group in enumerate(ordered)}, frozenset(), tuple(others))
