"""What every column offers, whatever its cells were stored as."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...types import Array, Indices, Mask

Kind = Literal["number", "date", "text"]
Use = Literal["response", "line", "factor"]  # the ways in which a column, as it stands, enters a model


@dataclass(frozen=True)
class Labels:
    """A column as a factor: row i has the level `levels[codes[i]]`, or none if its code is -1."""

    codes: Indices
    levels: Sequence[str]
    ordered: bool = False  # the data themselves state the order (an ordered categorical, value labels)
    guessed: bool = False  # the order rests on the alphabet or on the meaning of words
    values: Array | None = None  # the number or date of each level, if the levels are or state such
    values_note: str | None = None  # what a fit that uses the values must disclose; continues "Column X ..."


@dataclass(frozen=True)
class Conventions:
    """How text cells are to be read. None leaves the choice to the evidence in each column."""

    decimal: str | None = None
    dates: str | None = None
    missing: tuple[str, ...] | None = None
    keep_case: bool = False
    delimiter: str | None = None  # of the file, which hints at its decimal mark


class CellError(Exception):
    """A column cannot be read as asked. The table adds the column's name and the place of the `rows`.

    The message continues "Column X ...", and reads `{problem} (line 5). {remedy}`.
    """

    def __init__(self, problem: str, rows: Mask, remedy: str, option: str | None = None) -> None:
        super().__init__(problem, rows, remedy, option)
        self.problem, self.rows, self.remedy, self.option = problem, rows, remedy, option


class Column(ABC):
    """Cells that are interpreted on first use, so that a column nobody uses costs and blocks nothing."""

    @property
    @abstractmethod
    def kind(self) -> Kind: ...

    @abstractmethod
    def numbers(self) -> Array:
        """Return the values, with NaN for missing ones and dates as days since 1970."""

    @abstractmethod
    def labels(self) -> Labels: ...

    @abstractmethod
    def missing(self) -> Mask: ...

    @abstractmethod
    def count_distinct(self) -> int: ...

    @abstractmethod
    def head(self, count: int) -> list[str]:
        """Return the first cells as text."""

    def within(self, rows: Mask) -> "Column":
        """Return the column as if those cells outside `rows` that cannot be read were empty."""
        return self

    def kind_within(self, rows: Mask) -> Kind:
        return self.kind

    @property
    def numbered(self) -> bool:
        """Whether it is a factor with numbers for its levels, or for most, as a rating scale is."""
        return False

    def ids(self) -> Labels:
        return self.labels()

    def notes(self) -> list[str]:
        """Return what was detected, each as a clause that continues "Column X ..."."""
        return []

    def warnings(self) -> list[str]:
        """Return what a fit that uses the column must disclose, as clauses like those of `notes`."""
        return []

    def cleanings(self) -> list[str]:
        """Return those of the warnings that tell of labels which were merged, or read as missing."""
        return []

    def doubts(self, use: Use) -> list[str]:
        """Return the warnings that hold for one use only."""
        return []


def recode(codes: Indices, mapping: Indices) -> Indices:
    """Return `mapping[codes]`, keeping the code -1."""
    return np.append(mapping, -1)[codes]
