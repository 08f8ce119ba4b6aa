"""Columns whose cells arrive as numbers or dates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...types import Array, Indices, Mask
from .base import CellError, Column, Kind, Labels, Use, recode
from .dates import date_texts
from .moments import describe_times
from .numerals import number_texts

_MISSING_CODES = frozenset(sign * (10.0**digits - 1) for sign in (1, -1) for digits in range(2, 9)) | {-9.0}


class _NumberTexts(Sequence[str]):
    """Numbers written out when asked for: subjects' own times can have a million levels that nobody reads."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Any) -> Any:
        texts = number_texts(np.atleast_1d(self._values[index]))
        return texts if isinstance(index, slice) else texts[0]

    def __iter__(self) -> Iterator[str]:
        return iter(number_texts(self._values))


class NumberColumn(Column):
    """Numbers with NaN for missing ones. Integers stay integers, since long ids do not fit a float."""

    def __init__(
        self, values: NDArray[Any], absent: Mask | None = None, cautions: Sequence[str] = ()
    ) -> None:
        self._values, self._cautions = values, cautions
        self._absent = np.isnan(values) if absent is None else absent

    @property
    def kind(self) -> Kind:
        return "number"

    def missing(self) -> Mask:
        return self._absent

    def count_distinct(self) -> int:
        return len(pd.unique(self._values[~self._absent]))

    def numbers(self) -> Array:
        values = np.where(self._absent, np.nan, self._values.astype(float, copy=False))
        if (infinite := np.isinf(values)).any():
            remedy = "Correct it, or leave the cell empty if it is unknown. If it is the log of 0, use log1p."
            raise CellError("holds an infinite value", infinite, remedy)
        return values

    def labels(self) -> Labels:
        present = ~self._absent
        found, distinct = pd.factorize(self._values[present], sort=True)
        if np.isinf(distinct).any():
            self.numbers()
        codes = np.full(len(present), -1, dtype=np.intp)
        codes[present] = found
        texts = self._texts(distinct)
        labels = Labels(codes, texts, values=distinct.astype(float))
        return labels if distinct.dtype.kind in "iu" else _merge_equal_levels(labels)

    def within(self, rows: Mask) -> Column:
        ignored = np.isinf(self._values) & ~rows
        return NumberColumn(self._values, self._absent | ignored) if ignored.any() else self

    def head(self, count: int) -> list[str]:
        present = ~self._absent[:count]
        texts = iter(self._texts(self._values[:count][present]))
        return [next(texts) if there else "" for there in present]

    def warnings(self) -> list[str]:
        return [*self._cautions, *missing_code_warnings(self._values[~self._absent])]

    def _texts(self, values: NDArray[Any]) -> Sequence[str]:
        if values.dtype.kind in "iu":
            return list(map(str, values.tolist()))
        return _NumberTexts(values) if len(values) > 1000 else number_texts(values)


class DateColumn(NumberColumn):
    """Dates as days since 1970."""

    @property
    def kind(self) -> Kind:
        return "date"

    def warnings(self) -> list[str]:
        return []

    def _texts(self, values: NDArray[Any]) -> list[str]:
        return date_texts(values)


class LabelledColumn(NumberColumn):
    """Numeric codes that all have a name: a factor in the order of its codes."""

    def __init__(self, values: Array, names: Mapping[float, str], cautions: Sequence[str] = ()) -> None:
        super().__init__(values, cautions=cautions)
        self._names = names

    @property
    def kind(self) -> Kind:
        return "text"

    @property
    def numbered(self) -> bool:
        return True

    def labels(self) -> Labels:
        labels = super().labels()
        assert labels.values is not None
        return replace(
            labels, ordered=True, values_note=describe_times(labels.levels, labels.values, "as its codes")
        )

    def ids(self) -> Labels:
        return NumberColumn(self._values).labels()  # two subjects may share a name

    def warnings(self) -> list[str]:
        return list(self._cautions)

    def doubts(self, use: Use) -> list[str]:
        return [str(self.labels().values_note)] if use == "response" else []

    def _texts(self, values: NDArray[Any]) -> list[str]:
        return [self._names[value] for value in values.tolist()]


def _merge_equal_levels(labels: Labels) -> Labels:
    """Make one level of values that are written alike, such as 0.3 and 0.1 + 0.2."""
    values = labels.values
    assert values is not None
    apart = isinstance(labels.levels, _NumberTexts) and (np.diff(values) > 1e-13 * np.abs(values[1:])).all()
    if apart or len(set(labels.levels)) == len(labels.levels):
        return labels
    mapping, levels = pd.factorize(np.array(list(labels.levels), dtype=object))
    first: Indices = np.unique(mapping, return_index=True)[1]
    return Labels(recode(labels.codes, mapping), levels.tolist(), values=values[first])


def missing_code_warnings(values: NDArray[Any]) -> list[str]:
    """Point out an extreme such as -999 that lies farther from the other values than they are wide."""
    found = []
    for code in {float(values.min()), float(values.max())} & _MISSING_CODES if len(values) else ():
        rest = values[values != code].astype(float)
        if len(rest) and np.abs(rest - code).min() > float(rest.max()) - float(rest.min()) > 0:
            found.append(
                f"holds {code:.0f}, far from its other values. It was used as a number; if it stands for "
                f"a missing value, set missing to {code:.0f}."
            )
    return sorted(found)
