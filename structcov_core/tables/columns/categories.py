"""A pandas Categorical: a factor whose levels are taken as they are spelt, and in their order."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...types import Array, Indices, Mask
from .base import CellError, Column, Kind, Labels, recode
from .moments import with_times
from .order import order_ids, order_levels
from .spellings import tidy


class CategoryColumn(Column):
    """`meanings` has a cell for each category. A category whose text is empty is a missing value."""

    def __init__(self, codes: Indices, texts: list[str], meanings: Column, stated: bool) -> None:
        self._categories, self._meanings, self._stated = codes, meanings, stated
        self._level_of, levels = pd.factorize(np.array([text or None for text in texts], dtype=object))
        self._levels: list[str] = levels.tolist()

    @property
    def kind(self) -> Kind:
        return "text"

    @property
    def _codes(self) -> Indices:
        return recode(self._categories, self._level_of)

    def missing(self) -> Mask:
        return self._codes < 0

    def count_distinct(self) -> int:
        return len(self._levels)

    def head(self, count: int) -> list[str]:
        return [self._levels[code] if code >= 0 else "" for code in self._codes[:count].tolist()]

    def numbers(self) -> Array:
        try:
            return np.append(self._meanings.numbers(), np.nan)[self._categories]
        except CellError as error:
            rows = np.append(error.rows, False)[self._categories]
            raise CellError(error.problem, rows, error.remedy, error.option) from None

    def labels(self) -> Labels:
        labels = Labels(self._codes, self._levels, ordered=True)
        if (values := self._values()) is not None:
            labels, natural, doubtful = replace(labels, values=values), np.argsort(values), False
        else:
            labels, (natural, doubtful) = with_times(labels), order_levels(self._levels)
        # The alphabet puts V10 before V2. That order is kept too, but a fit that depends on it says so.
        guessed = not self._stated and (doubtful or bool((np.diff(natural) < 0).any()))
        return replace(labels, guessed=guessed)

    def _values(self) -> Array | None:
        """Return the levels as numbers or dates, if they are distinct ones."""
        if self._meanings.kind != "text":
            with suppress(CellError):
                values = self._meanings.numbers()[self._level_of >= 0]
                if len(np.unique(values[~np.isnan(values)])) == len(values) == len(self._levels):
                    return values
        return None

    def ids(self) -> Labels:
        """Subjects are listed as those of any other column are, so that the fit is the same."""
        order = order_ids(list(map(tidy, self._levels)))
        levels, values = [self._levels[i] for i in order.tolist()], self._values()
        return Labels(
            recode(self._codes, np.argsort(order)), levels, values=None if values is None else values[order]
        )
