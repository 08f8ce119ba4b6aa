"""Section 6: an S- or MM-estimator's efficiency and gross-error sensitivity against its breakdown point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..options import checked
from ..types import Array, Mask
from .constants import ml_variances, s_constants_along
from .laws import NORMAL, Law, as_law
from .limit import limit_constants
from .losses import Biweight, Loss, TranslatedBiweight
from .tradeoff_point import Tradeoff as Tradeoff
from .tuning import LossFamily, cutoff_for_efficiency
from .weights import gaussian

MAX_DIMENSION = 1000
BREAKDOWNS = np.arange(10, 501) / 1000
TABLE_BREAKDOWNS = np.arange(1, 11) / 20
ESTIMATORS = ("s", "mm")
USUAL_EFFICIENCY = 0.95
_SHAPE_KEYS = ("are_shape", "g2", "sigma1", "sigma2")
# What MM takes from its second step. The breakdown point and the scale stay those of the first.
_SECOND_STEP = ("cutoff", "flat", "rejected", "are_regression", "are_shape", "g1", "g2", "sigma1")


@dataclass(frozen=True)
class Curve:
    """The trade-off at every point of BREAKDOWNS."""

    k: int
    values: dict[
        str, Array
    ]  # by the keys of Tradeoff.to_dict(); NaN where out of reach, and for shape at k = 1
    reachable: Mask
    minima: dict[
        str, Tradeoff
    ]  # by "g1", "g2", "g3": the reachable estimator at which that index is least; S only
    least_squares: dict[str, float] | None  # its three efficiencies, away from the normal law
    note: str  # why some points are out of reach, if any are
    estimator: str = "s"


def _family(k: int, loss: str, rejection: float, law: str | Law, df: float) -> LossFamily:
    if not checked(k, 1, MAX_DIMENSION, "The dimension k", "k").is_integer():
        raise StructcovError(f"The dimension k counts occasions, so it must be a whole number, not {k}.", "k")
    return LossFamily(loss, int(k), rejection, as_law(law, df))


def _peak(loss: Loss, power: int) -> Array:
    """Return the supremum of weight(s) · s^power, which for both losses lies at the root of a quadratic."""
    flat = loss.flat if isinstance(loss, TranslatedBiweight) else 0.0
    width = loss.cutoff - flat
    peak: Array = flat + power * width**2 / (2 * flat + np.sqrt(4 * flat**2 + power * (power + 4) * width**2))
    return loss.weight(peak) * peak**power


def _values(family: LossFamily, x: Array) -> dict[str, Array]:
    k, loss = family.k, family.at(x)
    constants = s_constants_along(loss, k, family.law)
    lam, sigma1, sigma3 = ml_variances(k, family.law)
    values = {
        "breakdown": constants.b0 / loss.maximum,
        "cutoff": loss.cutoff + np.zeros_like(x),
        "b0": constants.b0,
        "are_regression": lam / constants.lam,
        "are_shape": sigma1 / constants.sigma1,
        "are_scale": sigma3 / constants.sigma3,
        "g1": _peak(loss, 1) / constants.alpha,
        "g2": k * _peak(loss, 2) / ((k + 2) * constants.delta1),
        "g3": np.maximum(constants.b0, loss.maximum - constants.b0) / constants.delta2,
        "sigma1": constants.sigma1,
        "sigma2": constants.sigma2,
        "sigma3": constants.sigma3,
        "flat": (loss.flat if isinstance(loss, TranslatedBiweight) else 0.0) + np.zeros_like(x),
        "rejected": family.law.tail(loss.cutoff, k) + np.zeros_like(x),
    }
    return values | {key: np.full_like(x, np.nan) for key in _SHAPE_KEYS if k == 1}


def _second_efficiency(estimator: str, efficiency: float | None) -> float | None:
    """Return the efficiency to which the second step is tuned, or None if there is no such step."""
    if estimator not in ESTIMATORS:
        raise StructcovError(f"The trade-off is that of 's' or 'mm', not '{estimator}'.", "estimator")
    if estimator == "s":
        return None
    return checked(
        USUAL_EFFICIENCY if efficiency is None else efficiency, 0.01, 0.9999, "The efficiency", "efficiency"
    )


def _with_second_step(family: LossFamily, first: dict[str, Array], efficiency: float) -> dict[str, Array]:
    """Return the values of MM. As in a fit, its biweight is tuned at the normal law and is never the narrower."""
    cutoff = np.maximum(cutoff_for_efficiency(family.k, efficiency), first["cutoff"])
    second = _values(LossFamily("biweight", family.k, law=family.law), np.log(cutoff))
    both = first | {key: second[key] for key in _SECOND_STEP} | {"cutoff": cutoff}
    sigma2 = 4 * both["sigma3"] - 2 * both["sigma1"] / family.k
    return both | {"sigma2": sigma2, "scale_cutoff": first["cutoff"]}


def _point(family: LossFamily, x: float, second: float | None = None, **exact: float) -> Tradeoff:
    found, scale_loss = _values(family, np.array([x])), family.at(x)
    if second:
        found = _with_second_step(family, found, second)
    values: dict[str, Any] = {key: float(value[0]) for key, value in found.items()}
    values = {key: None if math.isnan(value) else value for key, value in values.items()} | exact
    ratio, warnings = values["breakdown"], []
    if ratio > 0.5 + 1e-9:
        warnings.append(
            f"This cut-off is below that of a 50% breakdown point: b₀/ρ(∞) is {ratio:.4f}, so the "
            f"breakdown point is back down at {1 - ratio:.4f}. A larger cut-off resists more outliers."
        )
    values["breakdown"] = 1 - ratio if warnings else min(ratio, 0.5)
    values.setdefault("scale_cutoff", values["cutoff"])
    return Tradeoff(
        k=family.k,
        **values,
        estimator="mm" if second else "s",
        loss=Biweight(values["cutoff"]) if second else scale_loss,
        scale_loss=scale_loss,
        law=family.law,
        warnings=tuple(warnings),
    )


def tradeoff(
    k: int,
    *,
    estimator: str = "s",
    breakdown: float | None = None,
    cutoff: float | None = None,
    efficiency: float | None = None,
    loss: str = "biweight",
    rejection: float = 0.01,
    law: str | Law = "normal",
    df: float = 5,
) -> Tradeoff:
    """Return the efficiencies and sensitivity indices of an S- or MM-estimator in dimension k.

    For S, give one of its `breakdown` point, its `cutoff` and its `efficiency` for β. MM has both a
    `breakdown` point, 0.5 unless given, and an `efficiency` at the normal law, 0.95 unless given.
    """
    family = _family(k, loss, rejection, law, df)
    if second := _second_efficiency(estimator, efficiency):
        if cutoff is not None:
            raise StructcovError(
                "The MM-estimator has two cut-offs. Give its breakdown point and its efficiency instead.",
                "cutoff",
            )
        breakdown = 0.5 if breakdown is None else breakdown
        return _point(family, family.for_breakdown(breakdown), second, breakdown=float(breakdown))
    if [breakdown, cutoff, efficiency].count(None) != 2:
        raise StructcovError(
            "Give exactly one of the breakdown point, the cut-off and the efficiency. Only the estimator 'mm' "
            "takes both a breakdown point and an efficiency.",
            "breakdown",
        )
    if breakdown is not None:
        return _point(family, family.for_breakdown(breakdown), breakdown=float(breakdown))
    if efficiency is not None:
        return _point(family, family.for_efficiency(efficiency))
    if loss != "biweight":
        raise StructcovError(
            "The translated biweight's cut-off follows from its rejection probability. Give a "
            "breakdown point or an efficiency instead.",
            "cutoff",
        )
    least = math.ceil(1000 * float(family.law.quantile(0.02, family.k))) / 1000
    cutoff = checked(cutoff, least, 1e6, f"At k = {family.k} the cut-off", "cutoff")
    return _point(family, math.log(cutoff), cutoff=cutoff)


def _least(family: LossFamily, key: str, x: Array, values: Array) -> Tradeoff:
    """Return the estimator at which `key` is least, refining its `values` at x."""
    best = int(values.argmin())
    x = np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 33)
    values = _values(family, x)[key]
    best = int(values.argmin())
    if not 0 < best < len(x) - 1:
        return _point(family, float(x[best]))
    before, middle, after = values[best - 1 : best + 2]
    return _point(
        family, float(x[best] + (x[1] - x[0]) * (before - after) / (2 * (before - 2 * middle + after)))
    )


def least_squares_efficiencies(k: int, law: Law) -> dict[str, float]:
    """Return the three efficiencies of least squares. One is 0 where the law lacks the moments it needs."""
    keys = ("are_regression", "are_shape", "are_scale")
    if math.isinf(law.expect(np.square, k)):
        return dict.fromkeys(keys, 0.0)
    own = limit_constants(gaussian(), k, law)
    variances = zip(keys, ml_variances(k, law), (own.lam, own.sigma1, own.sigma3), strict=True)
    return {key: best / variance for key, best, variance in variances}


def tradeoff_curve(
    k: int,
    *,
    estimator: str = "s",
    efficiency: float | None = None,
    loss: str = "biweight",
    rejection: float = 0.01,
    law: str | Law = "normal",
    df: float = 5,
) -> Curve:
    """Return the trade-off at the breakdown points 0.010, 0.011, …, 0.500. `efficiency` tunes MM."""
    family = _family(k, loss, rejection, law, df)
    if second := _second_efficiency(estimator, efficiency):
        return _mm_curve(family, second)
    if efficiency is not None:
        raise StructcovError(
            "An S-estimator's efficiency follows from its breakdown point. Leave it out, or choose the estimator 'mm'.",
            "efficiency",
        )
    return _curve(family)


def _mm_curve(family: LossFamily, efficiency: float) -> Curve:
    first = _curve(family)
    values = {key: column.copy() for key, column in first.values.items()}
    values["scale_cutoff"] = values["cutoff"].copy()
    if first.reachable.any():
        reached = {key: column[first.reachable] for key, column in first.values.items()}
        for key, column in _with_second_step(family, reached, efficiency).items():
            values[key][first.reachable] = column
    return replace(first, values=values, minima={}, estimator="mm")


@lru_cache(maxsize=128)
def _curve(family: LossFamily) -> Curve:
    x = family.for_breakdowns(BREAKDOWNS)
    reachable = ~np.isnan(x)
    found = _values(family, x[reachable] if reachable.any() else np.array([0.5]))
    values = {key: np.full_like(x, np.nan) for key in found} | {"breakdown": BREAKDOWNS.copy()}
    for key, column in values.items():
        if key != "breakdown":
            column[reachable] = found[key]
        column.flags.writeable = False  # the cache shares it
    indices = ("g1", "g3") if family.k == 1 else ("g1", "g2", "g3")
    return Curve(
        k=family.k,
        values=values,
        reachable=reachable,
        minima={key: _least(family, key, x[reachable], found[key]) for key in indices if reachable.any()},
        least_squares=None if family.law == NORMAL else least_squares_efficiencies(family.k, family.law),
        note="" if reachable.all() else family.reach(),
    )


def cutoff_table(
    dimensions: Sequence[int],
    *,
    loss: str = "biweight",
    rejection: float = 0.01,
    law: str | Law = "normal",
    df: float = 5,
) -> Array:
    """Return the paper's Table 1: a row for each dimension, a column for each of TABLE_BREAKDOWNS.

    An entry is the biweight's c or the translated biweight's M, and NaN where that is out of reach.
    """
    families = [_family(k, loss, rejection, law, df) for k in dimensions]
    return np.array([family.at(family.for_breakdowns(TABLE_BREAKDOWNS)).kinks[0] for family in families])
