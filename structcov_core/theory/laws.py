"""Elliptical laws. A law is its generator g: the density of z in k dimensions is proportional to g(‖z‖²).

As in the paper, Σ is the law's scatter matrix. It is the covariance matrix only at the normal law.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc

from ..errors import StructcovError
from ..types import Array
from .quadrature import Panels, Rule
from .roots import falls_to

LAWS = {"normal": "Normal", "t": "Student t", "contaminated": "Contaminated normal"}


class Law(ABC):
    """An elliptical law in any dimension k. Its methods describe z, which has Σ = I, and its distance ‖z‖."""

    @abstractmethod
    def log_generator(self, square: Array, k: int) -> Array:
        """Return log g at the squared distances, up to a constant."""

    def ml_weight(self, square: Array, k: int) -> Array:
        """Return −2g′/g at the squared distances: the weight that this law's ML estimator gives."""
        step = 1e-5 * square
        weight: Array = (self.log_generator(square - step, k) - self.log_generator(square + step, k)) / step
        return weight

    def rule(self, k: int, kinks: Sequence[float | Array] = (), *, settles: bool = False) -> Rule:
        """Return Gauss nodes for expectations over the distance."""
        return _panels(self, k).rule(kinks, settles=settles)

    def expect(self, function: Callable[[Array], Array], k: int, kinks: Sequence[float] = ()) -> float:
        """Return E[function(‖z‖)]. `kinks` are the distances at which the function is not smooth."""
        rule = self.rule(k, kinks)
        return float(rule.mean(function(rule.distance)))

    def density(self, distance: Array, k: int) -> Array:
        """Return the density of the distance."""
        return _panels(self, k).density(np.maximum(distance, 1e-100))

    def tail(self, distance: float | Array, k: int) -> Array:
        """Return P(‖z‖ > distance)."""
        rule = self.rule(k, [distance], settles=True)
        return rule.mean(1.0 * (rule.distance > np.asarray(distance)[..., None]))

    def quantile(self, probability: ArrayLike, k: int) -> Array:
        """Return quantiles of the distance."""
        levels = np.asarray(probability, dtype=float)
        grid = np.log(_panels(self, k).edges[1:])
        grid = np.append(grid[0] - np.arange(30.0, 0, -2), grid)
        roots = falls_to(lambda x: self.tail(np.exp(x), k), 1 - levels.ravel(), grid)
        return np.exp(roots).reshape(levels.shape)

    def sample(self, n: int, k: int, random: np.random.Generator) -> Array:
        """Return n draws (n, k) of z."""
        z = random.standard_normal((n, k))
        distance = _panels(self, k).rough_quantile(random.random(n))
        draws: Array = z * (distance / np.linalg.norm(z, axis=1))[:, None]
        return draws


@dataclass(frozen=True)
class Normal(Law):
    def __str__(self) -> str:
        return "normal law"

    def log_generator(self, square: Array, k: int) -> Array:
        return -square / 2

    def ml_weight(self, square: Array, k: int) -> Array:
        return np.ones_like(square)

    def tail(self, distance: float | Array, k: int) -> Array:
        tail: Array = gammaincc(k / 2, np.square(distance) / 2)
        return tail

    def sample(self, n: int, k: int, random: np.random.Generator) -> Array:
        return random.standard_normal((n, k))


@dataclass(frozen=True)
class Student(Law):
    """The multivariate t law."""

    df: float = 5

    def __post_init__(self) -> None:
        if not 0.5 <= self.df <= 1e9:
            raise StructcovError(
                f"The degrees of freedom must be a number from 0.5 to 1e9, not {self.df:g}. 5 is usual.",
                "df",
            )

    def __str__(self) -> str:
        return f"Student t law with {self.df:g} degree{'s' * (self.df != 1)} of freedom"

    def log_generator(self, square: Array, k: int) -> Array:
        log_g: Array = -(self.df + k) / 2 * np.log1p(square / self.df)
        return log_g

    def ml_weight(self, square: Array, k: int) -> Array:
        return (self.df + k) / (self.df + square)

    def sample(self, n: int, k: int, random: np.random.Generator) -> Array:
        return random.standard_normal((n, k)) / np.sqrt(random.chisquare(self.df, (n, 1)) / self.df)


@dataclass(frozen=True)
class Contaminated(Law):
    """The normal law, with a `share` of the subjects at `spread` times the standard deviation."""

    share: float = 0.1
    spread: float = 3.0

    def __post_init__(self) -> None:
        if not (0 < self.share < 1 and 1 <= self.spread <= 1000):
            raise StructcovError(
                f"A contaminated normal law needs a share between 0 and 1 and a spread from 1 to 1000, not "
                f"{self.share:g} and {self.spread:g}.",
                "law",
            )

    def __str__(self) -> str:
        return f"normal law with {100 * self.share:g}% of subjects at {self.spread:g} times the spread"

    def _log_parts(self, square: Array, k: int) -> tuple[Array, Array]:
        wide = math.log(self.share) - k * math.log(self.spread) - square / (2 * self.spread**2)
        return math.log1p(-self.share) - square / 2, wide

    def log_generator(self, square: Array, k: int) -> Array:
        total: Array = np.logaddexp(*self._log_parts(square, k))
        return total

    def ml_weight(self, square: Array, k: int) -> Array:
        clean, wide = self._log_parts(square, k)
        chance_clean: Array = (1 + np.tanh((clean - wide) / 2)) / 2
        return chance_clean + (1 - chance_clean) / self.spread**2

    def sample(self, n: int, k: int, random: np.random.Generator) -> Array:
        return random.standard_normal((n, k)) * np.where(random.random((n, 1)) < self.share, self.spread, 1.0)


@dataclass(frozen=True)
class Elliptical(Law):
    """A law of your own, from `log_g(square, k)`: the logarithm of a smooth generator, up to a constant."""

    log_g: Callable[[Array, int], Array]
    name: str = "elliptical law"

    def __str__(self) -> str:
        return self.name

    def log_generator(self, square: Array, k: int) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.log_g(square, k), dtype=float)


NORMAL = Normal()


def as_law(law: str | Law, df: float = 5) -> Law:
    """Return the law with this name. `df` belongs to "t"."""
    if isinstance(law, Law):
        return law
    if law not in LAWS:
        raise StructcovError(f"There is no law '{law}'. Choose one of {', '.join(LAWS)}.", "law")
    return Student(df) if law == "t" else Contaminated() if law == "contaminated" else NORMAL


@lru_cache(maxsize=512)
def _panels(law: Law, k: int) -> Panels:
    def log_density(distance: Array) -> Array:
        height: Array = law.log_generator(distance * distance, k) + (k - 1) * np.log(distance)
        return height

    # The constants are found by parts, so the generator must pass the simplest such identity.
    try:
        with np.errstate(all="ignore"):
            panels = Panels(log_density)
            rule = panels.rule()
            square = rule.distance**2
            smooth = abs(float(rule.mean(law.ml_weight(square, k) * square)) / k - 1) < 1e-5
    except (IndexError, ValueError):
        smooth = False
    if not smooth:
        raise StructcovError(
            f"The {law} has no smooth density in dimension {k}. Give the logarithm of a generator that "
            "takes an array of squared distances, is positive and differentiable, and has a finite integral.",
            "law",
        )
    return panels
