"""Axes that fit the bulk of the data, and the lines and bands that lie behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from structcov_core import Fit
from structcov_core.types import Array

from .... import theme
from ... import naming

_MAX_TICKS = 9
_REACH = 0.7  # an axis stretches to a far value by at most this many times the bulk's span
_MARGIN = 0.06


@dataclass(frozen=True)
class Span:
    """The values that an axis shows in their place. Those beyond are drawn at its edge."""

    low: float
    high: float

    @classmethod
    def of(cls, values: ArrayLike, wrong: ArrayLike = False, include: ArrayLike = ()) -> "Span":
        """Fit the bulk: the middle 96% of the values that are not `wrong`, and whatever lies near it."""
        numbers = np.asarray(values, dtype=float)
        finite = np.isfinite(numbers)
        bulk = numbers[finite & ~np.asarray(wrong, dtype=bool)]
        bulk = bulk if len(np.unique(bulk)) > 1 else numbers[finite]
        if not len(bulk):
            return cls(0.0, 1.0)
        ends = np.append(np.quantile(bulk, [0.02, 0.98], method="nearest"), np.asarray(include, dtype=float))
        low, high = np.nanmin(ends), np.nanmax(ends)
        reach = _REACH * (high - low) or np.inf
        near = np.append(numbers[finite & (low - reach <= numbers) & (numbers <= high + reach)], [low, high])
        return cls(float(near.min()), float(near.max()))

    @property
    def _margin(self) -> float:
        return _MARGIN * ((self.high - self.low) or abs(self.high) or 1.0)

    def place(self, values: ArrayLike) -> Array:
        numbers = np.asarray(values, dtype=float)
        edge = np.sign(numbers - self.low) * self._margin + np.clip(numbers, self.low, self.high)
        return np.where((numbers < self.low) | (numbers > self.high), edge, numbers)

    def axis(self, title: str, **more: Any) -> dict[str, Any]:
        room = 1.7 * self._margin
        return theme.axis(title, range=[self.low - room, self.high + room], **more)


def time_axis(fit: Fit, rows: pd.DataFrame) -> dict[str, Any]:
    """Return an axis for the `time` of the rows, with their `occasion` at each tick."""
    title = naming.in_figure(naming.time_name(fit))
    if not fit.occasions:
        return theme.axis(title)
    ticks = rows.drop_duplicates("time").sort_values("time")
    kept, times = [0], ticks["time"].to_numpy()
    for place in range(1, len(times)):  # by their distance, since doses may crowd at one end
        if times[place] - times[kept[-1]] >= np.ptp(times) / _MAX_TICKS:
            kept.append(place)
    ticks = ticks.iloc[kept]
    labels = [naming.in_figure(label, 14) for label in ticks["occasion"]]
    return theme.axis(title, tickvals=ticks["time"].tolist(), ticktext=labels)


def cell_axis(title: str, labels: Sequence[str], most: int, **more: Any) -> dict[str, Any]:
    """Return an axis along the cells of a heat map, of which at `most` so many are labelled."""
    step = -(-len(labels) // most)
    ticks = [naming.in_figure(label, 16) for label in labels[::step]]
    more |= {"tickvals": list(range(0, len(labels), step)), "ticktext": ticks}
    return theme.axis(naming.in_figure(title), showgrid=False, showline=False, **more)


def backdrop(x: Any, y: Any, colour: str, dash: str = "solid", width: float = 1, **more: Any) -> theme.Figure:
    """Return a trace with no place in the legend and no label under the pointer."""
    return theme.line(list(x), list(y), "", colour, dash, width, hoverinfo="skip", showlegend=False) | more


def band(x: Any, lower: Any, upper: Any, colour: str, **more: Any) -> theme.Figure:
    filled = {"fill": "toself", "fillcolor": theme.translucent(colour, 0.15)}
    return backdrop([*x, *x[::-1]], [*lower, *upper[::-1]], colour, width=0) | filled | more


def guide(**place: Any) -> dict[str, Any]:
    """Return a dotted reference line across the figure at `x` or at `y`."""
    ((axis, value),) = place.items()
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    return {
        "type": "line",
        "layer": "above",
        "line": {"color": theme.MUTED, "width": 1, "dash": "dot"},
    } | ends


def error_bars(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "array": (rows["upper"] - rows["estimate"]).tolist(),
        "arrayminus": (rows["estimate"] - rows["lower"]).tolist(),
        "thickness": 1.5,
        "width": 0,
    }
