"""Bounded losses ρ for S- and MM-estimators.

A loss's parameters may be arrays that broadcast against the distances, one value per subject or per point
of a curve. The `*_of_square` methods take squared distances, which is what the descent loop holds.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..types import Array

LOSSES = ("biweight", "translated-biweight")


class Loss(ABC):
    """ρ, with ψ = ρ′ and the weight ψ(s)/s. It is constant from `cutoff` on."""

    @property
    @abstractmethod
    def cutoff(self) -> float | Array:
        """The distance from which the weight is zero."""

    @property
    @abstractmethod
    def maximum(self) -> float | Array:
        """ρ(∞)."""

    @property
    @abstractmethod
    def kinks(self) -> tuple[float | Array, ...]:
        """The distances at which the formula changes, ascending."""

    @abstractmethod
    def rho_of_square(self, square: Array) -> Array: ...

    @abstractmethod
    def weight_of_square(self, square: Array) -> Array: ...

    @abstractmethod
    def psi_prime(self, distance: Array) -> Array: ...

    def rho(self, distance: Array) -> Array:
        return self.rho_of_square(np.square(distance))

    def weight(self, distance: Array) -> Array:
        return self.weight_of_square(np.square(distance))

    def psi(self, distance: Array) -> Array:
        return distance * self.weight(distance)


@dataclass(frozen=True)
class Biweight(Loss):
    """Tukey's biweight, with weight (1 − (s/c)²)² up to c."""

    c: float | Array

    @property
    def cutoff(self) -> float | Array:
        return self.c

    @property
    def maximum(self) -> float | Array:
        return self.c**2 / 6

    @property
    def kinks(self) -> tuple[float | Array, ...]:
        return (self.c,)

    def _ratio(self, square: Array) -> Array:
        ratio: Array = np.minimum(square * (1 / self.c**2), 1.0)
        return ratio

    def rho_of_square(self, square: Array) -> Array:
        ratio = self._ratio(square)
        return self.maximum * ratio * (3 + ratio * (ratio - 3))

    def weight_of_square(self, square: Array) -> Array:
        return (1 - self._ratio(square)) ** 2

    def psi_prime(self, distance: Array) -> Array:
        ratio = self._ratio(np.square(distance))
        return (1 - ratio) * (1 - 5 * ratio)


@dataclass(frozen=True)
class TranslatedBiweight(Loss):
    """Rocke's loss, of weight 1 up to M = `flat`, then (1 − ((s − M)/c)²)² over a further c = `width`."""

    flat: float | Array
    width: float | Array

    @property
    def cutoff(self) -> float | Array:
        return self.flat + self.width

    @property
    def maximum(self) -> float | Array:
        return self.flat**2 / 2 + self.width * (5 * self.width + 16 * self.flat) / 30

    @property
    def kinks(self) -> tuple[float | Array, ...]:
        return (self.flat, self.cutoff)

    def _descent(self, distance: Array) -> Array:
        """Return how far down the slope each distance lies, from 0 to 1."""
        share: Array = np.clip((distance - self.flat) / self.width, 0.0, 1.0)
        return share

    def rho_of_square(self, square: Array) -> Array:
        t = self._descent(np.sqrt(square))
        t2 = t * t
        slope = self.flat * t * (1 - t2 * (2 / 3 - t2 / 5)) + self.width * t2 * (3 + t2 * (t2 - 3)) / 6
        rho: Array = np.minimum(square, self.flat**2) / 2 + self.width * slope
        return rho

    def weight_of_square(self, square: Array) -> Array:
        return (1 - self._descent(np.sqrt(square)) ** 2) ** 2

    def psi_prime(self, distance: Array) -> Array:
        t = self._descent(distance)
        return (1 - t * t) * (1 - t * t - 4 * t * (self.flat / self.width + t))
