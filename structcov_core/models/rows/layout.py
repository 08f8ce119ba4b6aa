"""Where each measurement is, on a grid of subjects by columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...tables.columns.base import Labels
from ...types import Array, Indices, Mask
from ..factors import names_at, select
from ..formula import Group
from .nesting import Nesting


@dataclass(frozen=True)
class Layout:
    """The columns are the occasions. With sites of their own, a subject's measurements fill the first columns."""

    y: Array  # (n, k), zero where not observed
    observed: Mask
    cells: Indices  # (n, k) each measurement's place in the source; where there is none, another of the subject's
    width: int  # how many measurements a row of the table holds
    occasion: Labels  # its codes are (1, k), or (n, k) with sites of their own
    positions: Indices  # of the occasion's levels in the schedule
    subjects: Sequence[str]
    absent: int  # how many more the table has, with no usable measurement
    numbered: Indices | None  # the subjects in the table's order, if they have no ids to be listed by
    nesting: Nesting
    groups: Mapping[Group, Labels]  # each grouping within the subject or across it, with codes (n, k)
    response: str
    own_sites: bool
    sparse: bool  # few subjects share a time
    repeated: bool  # some rows of an innermost group share a time
    origin: str | None  # the date from which times count in days, if they are dates
    first_day: float  # that date, as a number
    made_up: frozenset[str] = frozenset()  # the labels of groups that no cell of the table holds

    @property
    def subject_name(self) -> str:
        return ":".join(self.nesting.subject)

    @property
    def occasion_codes(self) -> Indices:
        """Each place's (n, k) level of the occasion."""
        return np.broadcast_to(self.occasion.codes, self.y.shape)

    def measured(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the value at each measurement, of `values` by occasion, by subject or by both."""
        return np.broadcast_to(values, self.y.shape)[self.observed]

    @property
    def times(self) -> Array:
        """The time of each level of the occasion, or its position if it has none."""
        return 1.0 * self.positions if self.occasion.values is None else self.occasion.values

    @property
    def rows(self) -> Indices:
        """Each measurement's row of the table."""
        return self.cells // self.width

    @property
    def groupings(self) -> dict[Group, Labels]:
        """The subject and then the other `groups`, all with codes (n, k)."""
        codes = np.broadcast_to(np.arange(len(self.y))[:, None], self.y.shape)
        return {self.nesting.subject: Labels(codes, self.subjects), **self.groups}

    def other_levels(self, who: Indices, when: Indices) -> NDArray[np.object_]:
        """Name the crossed groups of some measurements, as in "item w3, rater 2"."""
        crossed = ((":".join(group), self.groups[group]) for group in self.nesting.crossed)
        parts = (f"{name} " + names_at(each.levels, each.codes[who, when]) for name, each in crossed)
        return np.asarray(reduce(lambda first, other: first + ", " + other, parts))

    def at_occasions(self, columns: Indices) -> "Layout":
        """Return the grid with some of its occasions only. The others keep their places in the schedule."""
        occasion = replace(select(self.occasion, columns.tolist()), codes=np.arange(len(columns))[None])
        return replace(
            self._cut((slice(None), columns)), occasion=occasion, positions=self.positions[columns]
        )

    def hiding(self, hidden: Mask, left: Indices) -> "Layout":
        """Return the layout without some measurements, and with only the subjects `left`."""
        cut = replace(self, y=self.y * ~hidden, observed=self.observed & ~hidden)._cut((left, slice(None)))
        occasion = (
            replace(self.occasion, codes=self.occasion.codes[left]) if self.own_sites else self.occasion
        )
        numbered = None if self.numbered is None else np.argsort(cut.cells[:, 0])
        return replace(
            cut, occasion=occasion, subjects=[self.subjects[i] for i in left.tolist()], numbered=numbered
        )

    def _cut(self, index: tuple[Indices | slice, Indices | slice]) -> "Layout":
        groups = {name: replace(each, codes=each.codes[index]) for name, each in self.groups.items()}
        return replace(
            self, y=self.y[index], observed=self.observed[index], cells=self.cells[index], groups=groups
        )
