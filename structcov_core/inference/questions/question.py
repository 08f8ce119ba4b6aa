"""The user's question, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NoReturn, Self

import numpy as np

from ...errors import StructcovError
from ...options import MAX_ITEMS, is_label, is_text, list_of
from ...phrases import enumerate_words, quote
from ..multiplicity import ADJUSTMENTS

COMPARISONS = ("each", "pooled", "pairs")


@dataclass(frozen=True)
class Question:
    """What is to be estimated. A field that is None follows from the design alone, and never from a p-value.

    Attributes:
        by: the factor or 0/1 column that forms the groups, or "" for none. By default, the first of `Fit.compared`.
        groups: its levels to be compared. By default, all that are not in `against`.
        against: those that they are compared with, pooled if there are several; the reference by default. If it is
            empty, each group's own value is given.
        compare: "each" of the groups, all of them "pooled", or all "pairs" among the groups and `against`.
        occasions: their labels or times, averaged if there are several. By default, the last.
        change: whether it is about the change from baseline. By default, only if there are no groups.
        slope: the numeric column whose slope it is about, or "" for none. The time's slope is the average from the
            first of the `occasions` to the last. With no groups and no time, the default is the first covariate.
        adjust: "holm" (the default), "dunnett", "tukey" or "none", over the rows of this answer.
    """

    by: str | None = None
    groups: Sequence[str] | None = None
    against: Sequence[str] | None = None
    compare: str | None = None
    occasions: Sequence[str] | None = None
    change: bool | None = None
    slope: str | None = None
    adjust: str | None = None

    def __post_init__(self) -> None:
        for name in ("by", "slope"):
            if getattr(self, name) is not None and not is_text(getattr(self, name)):
                _refuse(name, "the name of a column")
        for name, choices in (("compare", COMPARISONS), ("adjust", tuple(ADJUSTMENTS))):
            if (value := getattr(self, name)) is not None and not (is_text(value) and value in choices):
                _refuse(name, f"one of {', '.join(choices)}")
        if self.change is not None and not isinstance(self.change, bool):
            _refuse("change", "true or false")
        for name in ("groups", "against", "occasions"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _labels(name, value))

    @classmethod
    def from_dict(cls, given: object) -> Self:
        """Take a question, or what `dataclasses.asdict` made of one, also after a trip through JSON."""
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            raise StructcovError('A question is a Question, or a dict such as {"by": "arm"}.', "question")
        known = [each.name for each in fields(cls)]
        if unknown := [quote(str(name)) for name in given if name not in known]:
            raise StructcovError(
                f"A question has no {unknown[0]}. It has {enumerate_words(known, shown=12)}.", "question"
            )
        return cls(**given)


def _labels(name: str, value: object) -> tuple[str, ...]:
    """One label may stand for a list of it, and a number for its text."""
    listed = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    plain = [each.item() if isinstance(each, np.generic) else each for each in listed]
    if not list_of(is_label)(plain):
        _refuse(name, f"a list of up to {MAX_ITEMS:,} labels or numbers")
    return tuple(dict.fromkeys(map(str, plain)))


def _refuse(name: str, wanted: str) -> NoReturn:
    raise StructcovError(f"A question's '{name}' must be {wanted}.", "question")
