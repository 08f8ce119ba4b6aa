"""From a breakdown point or an efficiency to the constants of a loss."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, gammainc, gammaincc

from ..errors import StructcovError
from ..options import checked
from ..types import Array
from .constants import mean_loss, ml_variances, s_constants_along
from .laws import NORMAL, Law
from .losses import LOSSES, Biweight, Loss, TranslatedBiweight
from .roots import falls_to

LEAST_BREAKDOWN = 1e-6


@dataclass(frozen=True)
class LossFamily:
    """The losses of one kind in dimension k, along a parameter x with which E[ρ]/ρ(∞) falls.

    For the biweight x is log c. For the translated biweight it is M as a share of the fixed cut-off M + c.
    """

    name: str
    k: int
    rejection: float = 0.01
    law: Law = NORMAL

    def __post_init__(self) -> None:
        if self.name not in LOSSES:
            raise StructcovError(f"There is no loss '{self.name}'. Choose {' or '.join(LOSSES)}.", "loss")
        if self.name != "biweight":
            checked(self.rejection, 1e-15, 0.5, "The rejection probability", "rejection")

    def at(self, x: float | Array) -> Loss:
        if self.name == "biweight":
            return Biweight(math.e**x)
        cutoff = math.sqrt(chdtri(self.k, self.rejection))
        return TranslatedBiweight(cutoff * x, cutoff * (1 - x))

    def ratio(self, x: Array) -> Array:
        """Return E[ρ]/ρ(∞), which up to one half is the breakdown point."""
        loss = self.at(x)
        return mean_loss(loss, self.k, self.law) / loss.maximum

    def efficiency(self, x: Array) -> Array:
        """Return the efficiency of β."""
        return ml_variances(self.k, self.law)[0] / s_constants_along(self.at(x), self.k, self.law).lam

    def _grid(self) -> Array:
        if self.name != "biweight":
            return np.linspace(0, 1 - 1e-6, 33)
        # Below the 2% quantile of the distance the ratio is above 0.98.
        least = (
            math.sqrt(chdtri(self.k, 0.98)) if self.law == NORMAL else float(self.law.quantile(0.02, self.k))
        )
        return math.log(least) + np.append(np.linspace(0, 6, 41), np.arange(7.0, 19))

    def for_breakdowns(self, breakdowns: ArrayLike) -> Array:
        """Return x for each breakdown point, and NaN for those out of reach."""
        return falls_to(lambda x: np.log(self.ratio(x)), np.log(breakdowns), self._grid())

    def for_breakdown(self, breakdown: float) -> float:
        checked(breakdown, LEAST_BREAKDOWN, 0.5, "The breakdown point", "breakdown")
        x = float(self.for_breakdowns(breakdown)[0])
        if math.isnan(x):
            remedy = "Choose another breakdown point"
            if self.name != "biweight":
                change = "smaller" if breakdown < self.ratio(np.zeros(1))[0] else "larger"
                remedy = f"For {breakdown:g}, choose a {change} rejection probability or the plain biweight"
            raise StructcovError(f"{self.reach()} {remedy}.", "breakdown")
        return x

    def ends(self) -> tuple[float, float]:
        """Return the least and the greatest breakdown point within reach, to three decimals."""
        highest, lowest = self.ratio(self._grid()[[0, -1]])
        return math.ceil(1000 * lowest) / 1000, min(math.floor(1000 * highest) / 1000, 0.5)

    def reach(self) -> str:
        """Say which breakdown points can be reached."""
        low, high = self.ends()
        loss = (
            "biweight"
            if self.name == "biweight"
            else f"translated biweight with rejection probability {self.rejection:g}"
        )
        reached = (
            f"only breakdown points from {low:.3f} to {high:.3f}"
            if low <= high
            else "no breakdown point up to 0.5"
        )
        return f"At k = {self.k} the {loss} reaches {reached}."

    def for_efficiency(self, efficiency: float) -> float:
        """Return the x of the most resistant loss with this efficiency of β."""
        checked(efficiency, 0.01, 0.9999, "The efficiency", "efficiency")
        grid = self._grid()
        x = float(falls_to(lambda x: -self.efficiency(x), -efficiency, grid)[0])
        if math.isnan(x):
            # Away from the normal law the efficiency peaks, perhaps between two points of the coarse grid.
            grid = np.interp(np.arange(0, len(grid) - 1, 1 / 16), np.arange(len(grid)), grid)
            x = float(falls_to(lambda x: -self.efficiency(x), -efficiency, grid)[0])
        if math.isnan(x):
            reached = self.efficiency(grid)
            low, high = math.ceil(1000 * reached[0]) / 1000, math.floor(1000 * reached.max()) / 1000
            raise StructcovError(
                f"At k = {self.k} and the {self.law}, the {self.name.replace('-', ' ')} reaches "
                f"efficiencies from {low:.3f} to {high:.3f}, not {efficiency:g}. Choose one in that range.",
                "efficiency",
            )
        return x


@lru_cache(maxsize=1024)
def tune_loss(
    k: int, breakdown: float, loss: str = "biweight", rejection: float = 0.01, law: Law = NORMAL
) -> Loss:
    """Return the loss whose S-estimator has this breakdown point.

    The translated biweight ends at the distance that a share `rejection` of normal data exceeds.
    """
    family = LossFamily(loss, k, rejection, law)
    return family.at(family.for_breakdown(breakdown))


@lru_cache(maxsize=1024)
def nearest_breakdown(k: int, breakdown: float, loss: str, rejection: float) -> float | None:
    """Return the breakdown point nearest to this one that the loss reaches at the normal law, if it reaches any."""
    family = LossFamily(loss, k, rejection)
    if not math.isnan(family.for_breakdowns(breakdown)[0]):
        return breakdown
    low, high = family.ends()
    return min(max(breakdown, low), high) if low <= high else None


@lru_cache(maxsize=1024)
def cutoff_for_efficiency(k: int, efficiency: float) -> float:
    """Return the biweight's c at which 1/λ is `efficiency` at the normal law."""
    return math.exp(LossFamily("biweight", k).for_efficiency(efficiency))


@lru_cache(maxsize=1024)
def tune_huber(k: int, efficiency: float) -> tuple[float, float]:
    """Return Huber's cut-off c for this 1/λ, and the divisor that makes w₂ = min(1, c²/d²) consistent.

    Both hold at the normal law. c is never below the 10% quantile of the distance, so 1/λ may be higher.
    """
    checked(efficiency, 0.01, 0.9999, "The efficiency", "efficiency")
    mean_distance = math.sqrt(2) * math.exp(math.lgamma((k + 1) / 2) - math.lgamma(k / 2))

    def consistency(c: Array) -> Array:
        divisor: Array = gammainc(k / 2 + 1, c * c / 2) + c * c * gammaincc(k / 2, c * c / 2) / k
        return divisor

    def reached(c: Array) -> Array:
        alpha: Array = (
            gammainc(k / 2 + 1, c * c / 2) + c * mean_distance * gammaincc((k + 1) / 2, c * c / 2) / k
        )
        return alpha**2 / consistency(c)

    # With next to no subject inside the cut-off, the weights would leave the scale undetermined.
    grid = np.linspace(math.sqrt(chdtri(k, 0.9)), math.sqrt(k) + 6, 33)
    cutoff = (
        grid[:1] if reached(grid[:1])[0] >= efficiency else falls_to(lambda c: -reached(c), -efficiency, grid)
    )
    return float(cutoff[0]), float(consistency(cutoff)[0])
