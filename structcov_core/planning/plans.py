"""`plan`: from a study's design to its size, or to its power."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..display import Block, Displayed
from ..errors import StructcovError
from ..estimation import RECOMMENDED, Method
from ..estimation.high_breakdown import S
from ..estimation.m_estimators import REML
from ..options import checked, number
from ..phrases import percent
from .power import Precision
from .trial import TARGETS, Trial

# The keywords of `fit` for each estimator whose planned power has been checked by benchmarks/planning.py.
ANALYSES: dict[str, dict[str, Any]] = {
    each["estimator"]: each for each in ({"estimator": REML.name}, RECOMMENDED, {"estimator": S.name})
}
# Its smallest studies: the subjects in an arm, those who complete in all, and those for each occasion.
_SHOWN_FROM, _COMPLETERS, _PER_OCCASION = 15, 20, 3.5
MOST_PER_ARM = 1_000_000
TUNING = ("breakdown", "efficiency", "screen", "inference")


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """What `plan` returns. `per_arm` counts those who enter the first arm, and `power` is that at this size."""

    per_arm: int
    difference: float
    alpha: float
    analysis: dict[str, Any]  # the keywords of `fit` that choose the estimator and the test
    precision: Precision

    @property
    def trial(self) -> Trial:
        return self.precision.trial

    @property
    def method(self) -> Method:
        return self.precision.method

    @property
    def arms(self) -> tuple[int, int]:
        return self.trial.arms(self.per_arm)

    @property
    def power(self) -> float:
        return self.power_at(self.per_arm)

    def power_at(self, per_arm: int) -> float:
        """Return the power with another size of the first arm; NaN if that is too small for the model."""
        if per_arm < self.precision.least:
            return math.nan
        return self.precision.power(per_arm, self.difference, self.alpha)

    @property
    def warnings(self) -> tuple[str, ...]:
        trial, few = self.trial, ""
        completers = sum(self.arms) * trial.retained[-1]
        if min(self.arms) < _SHOWN_FROM:
            few = f"With fewer than {_SHOWN_FROM} {trial.unit}s in an arm"
        elif trial.target != "clusters" and completers < max(_COMPLETERS, _PER_OCCASION * len(trial.x.T)):
            few = f"With so few subjects seen at all {trial.k} occasions"
        exact = self.method.classical and not self.method.screen and trial.retained[-1] == 1
        return self.method.warnings + (f"{few}, the planned power may be rough.",) * bool(few and not exact)

    @property
    def size_in_words(self) -> str:
        (first, second), unit = self.arms, self.trial.unit
        if first == second:
            return f"{first:,} {unit}s an arm"
        return f"{first:,} {unit}s in the first arm and {second:,} in the second"

    @property
    def power_in_words(self) -> str:
        return f"{self.power:.1%}" if self.power < 0.999 else "over 99.9%"

    @property
    def aim_in_words(self) -> str:
        target = self.trial.target
        where = TARGETS[target] + " (per unit of time)" * (target == "slope")
        return f"a difference of {self.difference:g} {where}, in a two-sided test at the {percent(self.alpha)} level"

    def to_dict(self) -> dict[str, Any]:
        return {
            "per_arm": self.per_arm,
            "power": self.power,
            "arms": list(self.arms),
            "difference": self.difference,
            "alpha": self.alpha,
            "target": self.trial.target,
            "options": self.trial.model | self.analysis,
            "warnings": list(self.warnings),
        }

    def blocks(self) -> list[Block]:
        answer = (
            f"With {self.size_in_words}, the power is {self.power_in_words} for {self.aim_in_words}. "
            f"Analysis: {self.method.in_words}."
        )
        return [answer, *(f"Warning: {warning}" for warning in self.warnings)]


def plan(
    covariance: ArrayLike,
    difference: float,
    *,
    per_arm: int | None = None,
    power: float = 0.8,
    retained: ArrayLike | None = None,
    alpha: float = 0.05,
    estimator: str | None = None,
    target: str = "last",
    times: ArrayLike | None = None,
    ratio: float = 1.0,
    **tuning: Any,
) -> Plan:
    """Return the fewest subjects an arm that reach `power`, or the power of `per_arm` subjects.

    Args:
        covariance: the k × k covariance matrix of a subject's measurements, or of a cluster's members.
        difference: the difference between the two arms that matters; for a slope, per unit of time.
        retained: the share of the subjects still seen at each occasion. By default nobody drops out.
        alpha: the level of the two-sided test.
        estimator: "reml", "mm" or "s". By default the plan is for the recommended analysis.
        target: "last" (the last occasion), "change" (from the first to the last), "slope" or "clusters".
        times: those of the occasions; by default 0, 1, 2, …
        ratio: the size of the second arm over that of the first, which `per_arm` counts.
        tuning: `breakdown`, `efficiency`, `screen` and `inference`, as in `fit`.

    Raises:
        StructcovError: for a design that cannot be used, or a power that cannot be reached.
    """
    if unknown := tuning.keys() - set(TUNING):
        raise TypeError(f"plan() got an unexpected keyword argument {min(unknown)!r}")
    analysis = (RECOMMENDED if estimator is None else {"estimator": estimator}) | tuning
    trial = Trial.checked(covariance, retained, times, target, ratio)
    difference = checked(difference, -1e100, 1e100, "The difference", "difference")
    alpha = checked(alpha, 1e-6, 0.5, "The level", "alpha")
    if trial.retained[-1] * MOST_PER_ARM < _COMPLETERS:
        raise StructcovError("Too few are left at the last occasion for any study to measure it.", "retained")
    precision = Precision.of(trial, _method(analysis))
    smallest = Plan(precision.least, difference, alpha, analysis, precision)
    if per_arm is None:
        return replace(smallest, per_arm=_fewest(smallest, power))
    size = int(number("The size of an arm", 1, MOST_PER_ARM, whole=True).plain(per_arm, "per_arm"))
    if size < precision.least:
        raise StructcovError(
            f"With {size:,} an arm, too few {trial.unit}s complete the study to fit its model by "
            f"{precision.method.tuned.short}. That takes at least {precision.least:,} an arm.",
            "per_arm",
        )
    return replace(smallest, per_arm=size)


def _method(analysis: dict[str, Any]) -> Method:
    method = Method(**analysis)
    if method.estimator not in ANALYSES:
        raise StructcovError(
            f"The power of {method.tuned.short} cannot be planned. Choose one of {', '.join(ANALYSES)}.",
            "estimator",
        )
    if method.inference != Method.inference and not (method.sandwiched and method.tuned.two_steps):
        raise StructcovError(
            f"The power can be planned only with the inference '{Method.inference}', or for MM with a sandwich.",
            "inference",
        )
    return method


def _fewest(smallest: Plan, power: float) -> int:
    power = checked(power, 0, 1, "The power", "power")
    if power == 1:
        raise StructcovError("No study has a power of 100%. Ask for less, such as 0.9.", "power")
    if power <= smallest.alpha:
        raise StructcovError(
            f"The power must be above the level, {percent(smallest.alpha)}, at which the test rejects even if the "
            "arms do not differ.",
            "power",
        )
    if smallest.difference == 0:
        raise StructcovError(
            "No study can detect a difference of 0. Give the smallest difference that matters.", "difference"
        )
    sizes = range(smallest.per_arm, MOST_PER_ARM + 1)
    if (place := bisect_left(sizes, power, key=smallest.power_at)) == len(sizes):
        raise StructcovError(
            f"A power of {percent(power)} is out of reach: it takes over {MOST_PER_ARM:,} {smallest.trial.unit}s "
            f"an arm to detect a difference of {smallest.difference:g}. Check that the difference and the standard "
            "deviation are in the same units.",
            "difference",
        )
    return sizes[place]
