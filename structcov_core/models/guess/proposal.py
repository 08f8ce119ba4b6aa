"""One reading of a table."""

from dataclasses import dataclass
from typing import Any, Literal

Layout = Literal["long", "wide", "clusters", "unrelated"]


@dataclass(frozen=True)
class Guess:
    """A reading of a table's design, with the model that a researcher would start from.

    Attributes:
        kind: repeated measures with a row per measurement ("long") or per subject ("wide"), measurements in
            groups with no occasions ("clusters"), or a row per subject of unlike variables ("unrelated").
        options: keywords of `fit`. A column that cannot be guessed is left out.
        sure: whether the evidence is strong enough to fit without asking.
        sentence: the design in words, such as "60 subjects in 2 groups, measured at pre, post and followup".
        alternatives: other readings of the table, the likeliest first.
    """

    kind: Layout
    options: dict[str, Any]
    sure: bool
    sentence: str
    alternatives: tuple["Guess", ...] = ()


@dataclass(frozen=True)
class Candidate:
    """A reading with the points that speak for it. A point is about a factor of two in the odds."""

    points: float
    kind: Layout
    options: dict[str, Any]
    sentence: str
    doubtful: bool = False  # its layout may be plain, but not which model it calls for
    variations: tuple["Candidate", ...] = ()  # the same layout, with another choice where there was one
