"""The lenient models: the user's mean with a free curve added, on the recorded scale or on a gentler one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models.design import Design
from ...models.rank import independent_in
from ...types import Array

_MOST_KNOTS = 20  # up to this many occasions, each can have a mean of its own
_PER_KNOT = 8  # measurements that a knot needs, so that the curve cannot follow a wild one
_MOST_COLUMNS, _MOST_NUMBERS = 100, 10_000_000  # of all curves together, to bound the time and the memory
_MOST_NEGATIVE = 0.05  # with a larger share below zero, the response is no amount, and keeps its scale


@dataclass(frozen=True)
class Scale:
    """Box and Cox's transformation. Below the `floor` it goes on as a straight line, so zeros have a place too."""

    power: float
    floor: float = 1.0

    def slope(self, y: Array) -> Array:
        slopes: Array = np.maximum(y, self.floor) ** (self.power - 1)
        return slopes

    def __call__(self, y: Array) -> Array:
        if self.power == 1:
            return y
        above = np.maximum(y, self.floor)
        curved = above**self.power / self.power if self.power else np.log(above)
        values: Array = curved + (y - above) * self.slope(y)
        return values

    def applied(self, design: Design) -> Design:
        return replace(design, y=self(design.y) * design.observed)


RECORDED = Scale(1.0)


def gentler_scales(design: Design) -> list[Scale]:
    """Return the square root and the log, if the response is an amount."""
    y = design.y[design.observed]
    if (y < 0).mean() > _MOST_NEGATIVE or not (y > 0).any():
        return []
    floor = float(
        np.quantile(y[y > 0], (y <= 0).mean())
    )  # the more zeros, the nearer they belong to the rest
    return [Scale(0.5, floor), Scale(0.0, floor)]


def curves(design: Design, covariates: Sequence[Array]) -> Array:
    """Return the columns (cells, k, c) of a curve in each covariate, for each group if the data allow that.

    A covariate is (1, k), (n, 1) or (n, k). One that is constant within subjects gets no curve: the subjects' levels
    take up its misfit, and a curve would cover its typos. The columns need not be independent.
    """
    first = np.zeros(len(design.x), dtype=np.intp)
    first[design.cell] = np.arange(design.n)
    # One that differs between the subjects of a cell is no part of the mean.
    covariates = [each for each in covariates if each.shape[1] > 1 and len(each) in (1, len(design.x))]
    room = min(_MOST_COLUMNS, _MOST_NUMBERS // design.x[..., 0].size) // max(len(covariates), 1)
    everyone = np.arange(design.n)
    for groups in ([everyone, *design.groups], [everyone]):
        fewest = min(int(design.sizes[subjects].sum()) for subjects in groups)
        if (knots := min(fewest // _PER_KNOT, room // len(groups), _MOST_KNOTS)) > 2:
            break
    else:
        covariates = []
    members = np.column_stack([np.isin(first, subjects) for subjects in groups])
    columns: list[Array] = [np.empty((*design.x.shape[:2], 0))]
    for values in covariates:
        seen = np.broadcast_to(values, design.y.shape)[design.observed]
        line = _broken_line(values[first] if len(values) > 1 else values, seen, knots)
        each = (line[:, :, None] * members[:, None, :, None]).reshape(len(first), design.k, -1)
        columns.append(each)
    return np.concatenate(columns, axis=-1)


def _broken_line(values: Array, seen: Array, most: int) -> Array:
    """Return the columns of a line that bends at quantiles of what was `seen`, or at each value if they are few."""
    if len(knots := np.unique(seen)) > most:
        knots = np.unique(np.quantile(seen, np.linspace(0, 1, most), method="nearest"))
    steps = np.arange(len(knots))
    columns: Array = np.maximum(1 - np.abs(np.interp(values, knots, steps)[..., None] - steps), 0.0)
    return columns


def widened(design: Design, columns: Array) -> Design:
    """Return the design with those of the `columns` (cells, k, c) in its X that add something to it."""
    wide = replace(design, x=np.concatenate([design.x, columns], axis=-1))
    kept = independent_in(wide.x_factor)[0]
    return replace(design, x=wide.x[..., kept]) if len(kept) > design.q else design
