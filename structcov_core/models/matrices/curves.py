"""The columns of ns(), bs() and poly(), as R's splines and stats packages define them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from ...errors import StructcovError
from ...types import Array

_MOST_COLUMNS = 50  # of one curve
_HIGHEST_DEGREE = 20  # powers beyond it cannot be told apart in double precision
_CUBIC = 3
_SHOVE = 1 / 8  # of the way to the next knot: how far newer versions of R move a knot off the boundary


@dataclass(frozen=True)
class Spline:
    knots: Array  # with each boundary knot degree + 1 times
    degree: int
    combinations: Array  # (B-splines, width)
    natural: bool  # straight beyond the boundary
    zero: float | None  # where all columns vanish

    @property
    def width(self) -> int:
        return int(self.combinations.shape[1])

    def __call__(self, x: Array) -> Array:
        spline = BSpline(self.knots, self.combinations, self.degree)
        inside = np.clip(x, self.knots[0], self.knots[-1]) if self.natural else x
        columns: Array = spline(inside)
        if self.natural and (inside != x).any():
            columns += (x - inside)[..., None] * spline(inside, nu=1)
        return columns


@dataclass(frozen=True)
class Polynomial:
    """Column j + 1 is ((x − centres[j]) · column j − norms[j] · column j − 1) / norms[j + 1]."""

    width: int
    centres: Array | None = None  # None for the raw powers
    norms: Array | None = None

    @property
    def raw(self) -> bool:
        return self.centres is None

    @property
    def zero(self) -> float | None:
        return 0.0 if self.raw else None

    def __call__(self, x: Array) -> Array:
        if self.centres is None or self.norms is None:
            return np.asarray(x)[..., None] ** np.arange(1.0, self.width + 1)
        columns = [np.zeros_like(x), np.ones_like(x) / self.norms[0]]
        for centre, norm, following in zip(self.centres, self.norms, self.norms[1:], strict=False):
            columns.append(((x - centre) * columns[-1] - norm * columns[-2]) / following)
        return np.stack(columns[2:], axis=-1)


Curve = Spline | Polynomial


@dataclass(frozen=True)
class Settings:
    """The arguments of a call, as numbers. `name` is the call's text."""

    name: str
    given: Mapping[str, Array]

    def refusal(self, problem: str) -> StructcovError:
        return StructcovError(f"In {self.name}, {problem}", "fixed")

    def whole(self, argument: str, default: int, least: int, most: int) -> int:
        value = self.given.get(argument, np.array(default))
        if value.size != 1 or value.item() not in range(least, most + 1):
            wanted = "TRUE or FALSE" if most == 1 else f"a whole number from {least} to {most}"
            raise self.refusal(f"'{argument}' must be {wanted}.")
        return int(value.item())

    def flag(self, argument: str) -> int:
        return self.whole(argument, 0, 0, 1)


def learnt_curve(function: str, x: Array, settings: Settings) -> Curve:
    """Return the curve whose knots, or whose orthogonality, come from the values `x`."""
    distinct = len(np.unique(x))
    curve = (
        _polynomial(x, distinct, settings) if function == "poly" else _spline(x, function == "ns", settings)
    )
    if curve.width > _MOST_COLUMNS:
        raise settings.refusal(f"the curve has {curve.width} columns, and the limit is {_MOST_COLUMNS}.")
    return curve


def _polynomial(x: Array, distinct: int, settings: Settings) -> Polynomial:
    degree = settings.whole("degree", 1, 1, _HIGHEST_DEGREE)
    if settings.flag("raw"):
        return Polynomial(degree)
    if degree >= distinct:
        raise settings.refusal(
            f"the degree must be below the number of distinct values, {distinct}. Lower it."
        )
    centres, norms = [], [np.sqrt(len(x))]
    before, column = np.zeros_like(x), np.ones_like(x) / norms[0]
    for _ in range(degree):
        centres.append(x @ column**2)
        following = (x - centres[-1]) * column - norms[-1] * before
        norms.append(np.linalg.norm(following))
        before, column = column, following / norms[-1]
    return Polynomial(degree, np.array(centres), np.array(norms))


def _spline(x: Array, natural: bool, settings: Settings) -> Spline:
    degree, intercept = settings.whole("degree", _CUBIC, 1, _HIGHEST_DEGREE), settings.flag("intercept")
    boundary = np.sort(np.ravel(settings.given.get("Boundary.knots", [x.min(), x.max()])))
    if len(boundary) != 2 or not boundary[0] < boundary[1]:
        raise settings.refusal(
            "'Boundary.knots' must be two different numbers, as in c(0, 21)."
            if "Boundary.knots" in settings.given
            else "the values are all the same, so there is no curve to fit."
        )
    if "knots" in settings.given:
        inner = np.sort(np.ravel(settings.given["knots"]))
        if not boundary[0] < inner[0] <= inner[-1] < boundary[1]:
            raise settings.refusal(
                f"the knots must lie between the boundary knots, {boundary[0]:g} and {boundary[1]:g}. Move them, "
                "or give 'Boundary.knots'."
            )
    else:
        fewest = (1 if natural else degree) + intercept
        inner = _quantile_knots(
            x, boundary, settings.whole("df", fewest, fewest, _MOST_COLUMNS) - fewest, settings
        )
    knots = np.r_[[boundary[0]] * (degree + 1), inner, [boundary[1]] * (degree + 1)]
    combinations = np.eye(len(knots) - degree - 1)[:, 1 - intercept :]
    if natural:
        # The combinations without a second derivative at the boundary. Adding zero clears the sign of −0.
        bends = BSpline(knots, combinations, degree)(boundary, nu=2) + 0.0
        combinations = combinations @ np.linalg.qr(bends.T, mode="complete")[0][:, 2:]
    return Spline(knots, degree, combinations, natural, None if intercept else float(boundary[0]))


def _quantile_knots(x: Array, boundary: Array, count: int, settings: Settings) -> Array:
    """Divide the values within the boundary evenly. Ties can put a knot on it, which is then moved inside."""
    within = x[(boundary[0] <= x) & (x <= boundary[1])]
    if not count:
        return np.empty(0)
    knots = np.quantile(within, np.linspace(0, 1, count + 2)[1:-1]) if len(within) else boundary
    for edge in boundary:
        if not len(others := knots[knots != edge]) or not len(within):
            raise settings.refusal(
                "too many values are tied or outside the boundary to place knots. Give 'knots'."
            )
        knots[knots == edge] += _SHOVE * (others[np.abs(others - edge).argmin()] - edge)
    return knots
