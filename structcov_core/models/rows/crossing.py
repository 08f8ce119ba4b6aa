"""Groupings that cross: the models and the sizes that are allowed, and the crossings that look like mistakes."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from ...errors import StructcovError
from ...limits import MAX_CROSSED_EFFECTS
from ...phrases import enumerate_words, quote, quoted
from ...tables.columns.base import Labels
from ...types import Indices
from ..formula import Group, Specification, joined
from ..guess.vocabulary import hints, words
from ..memory import announce_memory

# If at most this share of the groups straddle two groups of another column, that is probably a slip.
_FEW = 0.02
_FEWEST = 8  # groups with several rows, for one of them to be an exception
_DENSE_COPIES = 8  # of the matrix for the effects outside the largest grouping, at the peak of a fit


def _named(group: Group) -> str:
    return quote(":".join(group))


def check_residual(specification: Specification, groupings: tuple[Group, ...]) -> None:
    if specification.residual is None:
        return
    asked = "a covariance matrix per group" if specification.by else f"{specification.family.formula_name}()"
    raise StructcovError(
        f"The groupings {enumerate_words(list(map(_named, groupings)))} are crossed, and then the model can have "
        f"random terms only. Remove {asked}, or make the grouping with the fewest levels a fixed effect. If one is "
        f"nested in another and only its ids are reused, write that, as in {'/'.join(map(joined, groupings[::-1]))}.",
        "covariance_by" if specification.by else "formula",
    )


def check_size(effects: Mapping[Group, int]) -> None:
    """`effects` counts each grouping's random effects, over all its levels."""
    largest = max(effects, key=effects.__getitem__)
    others = sum(effects.values()) - effects[largest]
    if others > MAX_CROSSED_EFFECTS:
        raise StructcovError(
            f"Beside {_named(largest)}, whose number of levels is free, the crossed groupings have {others:,} random "
            f"effects (levels × terms), and the limit is {MAX_CROSSED_EFFECTS:,}. Remove a random slope, merge rare "
            "levels, or use a part of the data.",
            "formula",
        )
    announce_memory(8 * _DENSE_COPIES * others**2)


def crossing_doubts(groups: Mapping[Group, Labels], used: Indices) -> Iterator[str]:
    for inner, outer in permutations(groups, 2):
        ids, others = groups[inner], groups[outer]
        codes, count = ids.codes[used], len(others.levels)
        own, theirs = np.divmod(pd.unique(codes * count + others.codes[used]), count)
        spans, sizes, present = np.bincount(own), np.bincount(codes), len(np.unique(theirs))
        straddling, several = np.flatnonzero(spans > 1), np.count_nonzero(sizes > 1)
        if not len(straddling) or len(inner) > 1:
            continue
        if several >= _FEWEST and len(straddling) <= max(_FEW * several, 1):
            named = quoted(ids.levels[i] for i in straddling.tolist())
            places = quoted(others.levels[j] for j in np.sort(theirs[own == straddling[0]]))
            yield (
                f"{_named(inner)} lies within {_named(outer)} but for {named}, "
                f"{'which is' if len(straddling) == 1 else 'the first of which is'} in {places}. So the two are "
                "fitted as crossed. If that is a slip, correct those rows."
            )
        elif _usually_nested(inner[0], outer[0]) and 2 * np.median(spans[sizes > 0]) > max(present, 2):
            yield (
                f"The same ids of {_named(inner)} occur in most levels of {_named(outer)}, and each is taken to be "
                f"one and the same throughout. If they are only reused, write (1 | {joined(outer)}/{joined(inner)})."
            )


def _usually_nested(inner: str, outer: str) -> bool:
    part = "subject" in hints(inner) or words(inner).startswith(("class", "plot", "ward", "cage"))
    return part and "cluster" in hints(outer)
