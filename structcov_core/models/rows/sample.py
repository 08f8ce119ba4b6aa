"""The rows from which knots and centres are learnt."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...tables.columns.base import Labels
from ...types import Array
from ..source import Source
from .layout import Layout


@dataclass(frozen=True)
class Sample:
    """All rows that the filters keep. As in R, those that lack the response or another covariate count too."""

    source: Source
    option: str
    time: str | None = None
    layout: Layout | None = None  # which says what number each time is
    counted: set[str] = field(default_factory=set)  # the factors whose levels a formula counts or compares

    def _is_time(self, column: str) -> bool:
        return self.time is not None and column in self.source.clock(self.time)

    def labels(self, column: str) -> Labels:
        labels = self.source.labels(str(self.time) if self._is_time(column) else column, self.option)
        return replace(labels, codes=labels.codes[self.source.kept])

    def numbers(self, column: str) -> Array:
        if self._is_time(column) or self.source.kind(column) == "text":
            labels = self.labels(column)
            if (values := self._values(column, labels)) is not None:
                return np.append(values, np.nan)[labels.codes]
        return self.source.numbers(column, self.option)[self.source.kept]

    def count(self, column: str, levels: Sequence[str]) -> Array:
        """Let a factor be read as numbers from now on, and return those that stand for these levels."""
        self.counted.add(column)
        labels = self.labels(column)
        return np.asarray(self._values(column, labels))[list(map(list(labels.levels).index, levels))]

    def _values(self, column: str, labels: Labels) -> Array | None:
        layout = self.layout if self._is_time(column) else None
        if labels.values is not None:
            return labels.values - (layout.first_day if layout else 0.0)
        if layout:
            times = dict(zip(layout.occasion.levels, layout.times.tolist(), strict=True))
            return np.array([times.get(level, np.nan) for level in labels.levels])
        return np.arange(1.0, len(labels.levels) + 1) if column in self.counted else None
