"""The rows from which knots and centres are learnt."""

from dataclasses import dataclass, replace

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

    def _is_time(self, column: str) -> bool:
        return self.time is not None and column in self.source.clock(self.time)

    def labels(self, column: str) -> Labels:
        labels = self.source.labels(str(self.time) if self._is_time(column) else column, self.option)
        return replace(labels, codes=labels.codes[self.source.kept])

    def numbers(self, column: str) -> Array:
        source, layout = self.source, self.layout if self._is_time(column) else None
        if layout is None and source.kind(column) != "text":
            return source.numbers(column, self.option)[source.kept]
        labels = self.labels(column)
        if labels.values is not None:
            values = labels.values - (layout.first_day if layout else 0.0)
        elif layout:
            times = dict(zip(layout.occasion.levels, layout.times.tolist(), strict=True))
            values = np.array([times.get(level, np.nan) for level in labels.levels])
        else:
            return source.numbers(column, self.option)[source.kept]
        return np.append(values, np.nan)[labels.codes]
