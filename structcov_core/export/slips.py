"""Whether an unusual value looks like a slip. One that is merely extreme may be the sickest patient's."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..models.guess.vocabulary import words
from ..models.rough import MAD_TO_SD
from ..phrases import quote
from ..types import Array, Mask

TENFOLD, UNIT, CODE, COVARIATE, EXTREME = (
    "factor of ten",
    "unit",
    "missing-value code",
    "covariate",
    "extreme",
)

_FITS = 3.0  # standard deviations, within which a mended value must lie of the expected one
_FAR = 6.0  # and beyond which a value must lie to be taken for a code or another unit
_NEAR = 1.6  # a value that is this close to ten times the expected one, as a ratio, counts as tenfold
_CLEAR = 2.0  # times the largest ordinary value: so large a value cannot be the end of their tail
_LEAP = 3.0  # times its neighbours in time
_ALONE = 2.5  # times as far from the median as any other value of a covariate
_CODES = re.compile(r"-1|-[789]|-?(7{2,}|8{2,}|9{2,})(\.9+)?")
_POWERS = {10: "a tenth", 100: "a hundredth", 1000: "a thousandth"}
# A doubled value is near some conversion or other, so each needs a column whose name speaks for it.
_UNITS = (
    (r"\w*weight|wt|mass|kg|lbs?", 2.2046, 0.0, "pounds", "kilograms"),
    (r"height|ht|length|waist|cm|inch(es)?", 2.54, 0.0, "centimetres", "inches"),
    (r"temp(erature)?", 1.8, 32.0, "°F", "°C"),
    (r"gluc(ose)?", 18.02, 0.0, "mg/dL", "mmol/L"),
    (r"chol(esterol)?|[lh]dl", 38.67, 0.0, "mg/dL", "mmol/L"),
    (r"creat(inine)?", 88.42, 0.0, "µmol/L", "mg/dL"),
    (r"bili(rubin)?", 17.1, 0.0, "µmol/L", "mg/dL"),
)


@dataclass(frozen=True)
class Evidence:
    """All the measurements of a study. The values are as the data hold them."""

    name: str  # of the response
    values: Array
    expected: Array
    bounds: Callable[
        [float], Array
    ]  # of each value (2, m), so many standard deviations about the expected one
    covariates: Mapping[str, Array]
    subjects: Array  # their ids, in runs that are in the order of the occasions
    unusual: Mask

    def verdict(self, i: int) -> tuple[str, str]:
        """Return the kind of the measurement at a position, and a hint in words."""
        found = self._covariate(i) or self._code(i) or self._unit(i) or self._tenfold(i)
        return found or (
            EXTREME,
            f"{'high' if self.values[i] > self.expected[i] else 'low'}, and no common slip explains it",
        )

    @cached_property
    def _ordinary(self) -> tuple[float, float]:
        values = self.values[~self.unusual]
        return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))

    @cached_property
    def _fitting(self) -> Array:
        return self.bounds(_FITS)

    @cached_property
    def _far(self) -> Mask:
        low, high = self.bounds(_FAR)
        far: Mask = (self.values < low) | (self.values > high)
        return far

    def _fits(self, i: int, mended: float) -> bool:
        return bool(self._fitting[0, i] <= mended <= self._fitting[1, i])

    @cached_property
    def _usual_covariates(self) -> dict[str, tuple[float, float, float, float]]:
        """Each covariate's median, the distance from it beyond which a value is wild, and its range."""
        usual = {}
        for name, values in self.covariates.items():
            if len(others := values[~self.unusual & np.isfinite(values)]):
                sizes = np.abs(others - (centre := float(np.median(others))))
                if spread := MAD_TO_SD * np.median(sizes):
                    usual[name] = centre, max(_FAR * spread, _ALONE * sizes.max()), others.min(), others.max()
        return usual

    def _covariate(self, i: int) -> tuple[str, str] | None:
        for name, (centre, reach, low, high) in self._usual_covariates.items():
            if abs((value := self.covariates[name][i]) - centre) > reach:
                return COVARIATE, f"{quote(name)} is {value:g}, where the others run from {low:g} to {high:g}"
        return None

    def _code(self, i: int) -> tuple[str, str] | None:
        value, (low, high) = self.values[i], self._ordinary
        margin = (high - low) / 2
        # A response that comes near zero may well reach it. One that is never negative cannot be −1.
        apart = value < low - margin or value > high + margin or (value < 0 <= low)
        if apart and (self._far[i] or value < 0 <= low) and (value == 0 or _CODES.fullmatch(f"{value:.10g}")):
            return CODE, f"{value:g} may be a code for a missing value"
        return None

    def _unit(self, i: int) -> tuple[str, str] | None:
        value, (low, high) = self.values[i], self._ordinary
        if not self._far[i]:
            return None
        for pattern, factor, shift, small, large in _UNITS:
            margin = factor ** (1 / 3)  # a value just beyond the others is merely the most extreme
            if (
                re.search(rf"\b({pattern})\b", words(self.name))
                and not low / margin <= value <= high * margin
            ):
                for mended, wrong, right in (
                    ((value - shift) / factor, small, large),
                    (value * factor + shift, large, small),
                ):
                    if self._fits(i, mended):
                        return (
                            UNIT,
                            f"it would fit if it is in {wrong} and the others in {right}: {mended:.4g}",
                        )
        return None

    @cached_property
    def _ratios(self) -> Array:
        """Each value over the expected one."""
        with np.errstate(all="ignore"):
            ratios: Array = self.values / self.expected
        return ratios

    def _tenfold(self, i: int) -> tuple[str, str] | None:
        value, ratio = self.values[i], self._ratios[i]
        if not 0 < ratio < np.inf:
            return None
        larger, size = ratio > 1, max(ratio, 1 / ratio)
        power = min(_POWERS, key=lambda each: abs(np.log(size / each)))
        mended = value / power if larger else value * power
        (low, high), ordinary = self._ordinary, max(map(abs, self._ordinary))
        beyond_all = abs(value) > _CLEAR * ordinary or 0 < value < low / _CLEAR
        # Under a wrong mean the expected value may be far off, so the subject's own values must agree.
        leaps = 1 / _NEAR < size / power < _NEAR and low <= mended <= high and self._leaps(i, larger)
        if not (
            self._fits(i, mended) and (beyond_all or leaps) and self._stands_apart(i, larger, beyond_all)
        ):
            return None
        share = f"{_POWERS[power]} of it" if larger else f"{power:,} times it"
        return UNIT if power == max(_POWERS) else TENFOLD, f"{share}, {mended:.6g}, would fit"

    def _leaps(self, i: int, larger: bool) -> bool:
        """Tell whether a value is far above, or far below, the subject's values before and after it."""
        beside = [
            j for j in (i - 1, i + 1) if 0 <= j < len(self.values) and self.subjects[j] == self.subjects[i]
        ]
        own, others = abs(self.values[i]), np.abs(self.values[beside])
        return bool(beside) and bool((own > _LEAP * others if larger else _LEAP * own < others).all())

    def _stands_apart(self, i: int, larger: bool, beyond_all: bool) -> bool:
        """Slips form a cluster of their own, whereas a long tail has more values halfway out than at its end."""
        alike = np.abs(self.expected) >= abs(self.expected[i]) / 2  # near zero any ratio is common
        with np.errstate(all="ignore"):
            sizes = self._ratios[alike] if larger else 1 / self._ratios[alike]
        tenfold, halfway = sizes > 10 / _NEAR, (sizes > 10 / _NEAR**3) & (sizes <= 10 / _NEAR)
        return bool(halfway.sum() < tenfold.sum() + beyond_all)
