"""What each estimator minimises: its weights, and its rule for the scale of V."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..theory.constants import s_constants
from ..theory.losses import Loss
from ..theory.tuning import tune_huber
from ..types import Array
from .engines import Engine
from .method import Method


class Criterion(ABC):
    """Methods take a batch: squared distances (S, slots), and the volume Σaᵢ·log|Vᵢ| / Σaᵢkᵢ as (S,).

    Objectives are in the units of the volume: multiplying V by s adds log s.
    """

    restricted = False  # whether the likelihood is that of the residuals
    has_objective = True
    confined = False  # whether the random effects must keep a covariance matrix; see `cone`

    def __init__(self, engine: Engine) -> None:
        self.engine, self.count = engine, engine.count
        self.sizes = engine.design.sizes[engine.subjects]
        self._distinct = np.flatnonzero(np.bincount(self.sizes))
        self.fullest = int(self._distinct[-1])
        self._weigh_volume(1.0)

    def _weigh_volume(self, weights: float | Array) -> None:
        self.volume_weights = weights * self.count
        self.block_weights = self.engine.by_block(self.volume_weights)
        self.dimension = float(self.volume_weights @ self.sizes)

    def per_size(self, constants: Callable[[int], tuple[float, ...]]) -> tuple[float | Array, ...]:
        """Return constants that depend on a subject's number of measurements, each by slot if they differ."""
        if len(self._distinct) == 1:
            return constants(self.fullest)
        table = np.array([constants(int(size)) for size in self._distinct])
        return tuple(table.T[:, np.searchsorted(self._distinct, self.sizes)])

    def volume(self, logdet: Array) -> Array:
        return logdet @ self.block_weights / self.dimension

    @abstractmethod
    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        """Return the logarithm of the factor by which V is to be multiplied."""

    def objective(self, squares: Array, volume: Array) -> Array:
        """Return the objective, once V has its scale."""
        return volume

    @abstractmethod
    def weights(self, squares: Array) -> tuple[Array, Array]:
        """Return the weights w₁ of β and w₂ of θ."""


class Gaussian(Criterion):
    def __init__(self, engine: Engine, restricted: bool) -> None:
        super().__init__(engine)
        self.restricted = restricted

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        return np.log(squares @ self.count / (self.dimension - self.restricted * self.engine.design.q))

    def weights(self, squares: Array) -> tuple[Array, Array]:
        ones = np.ones_like(squares)
        return ones, ones


class StudentT(Criterion):
    def __init__(self, engine: Engine, df: float) -> None:
        super().__init__(engine)
        self._df, self._exponents = df, (df + self.sizes) * self.count

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        def excess(scaled: Array) -> tuple[Array, Array]:
            share = scaled / (self._df + scaled)
            return share @ self._exponents - self.dimension, (share * (1 - share)) @ self._exponents

        return solve_scale(excess, squares, tolerance)

    def objective(self, squares: Array, volume: Array) -> Array:
        objective: Array = volume + np.log1p(squares / self._df) @ self._exponents / self.dimension
        return objective

    def weights(self, squares: Array) -> tuple[Array, Array]:
        weights = (self._df + self.sizes) / (self._df + squares)
        return weights, weights


class Huber(Criterion):
    has_objective = False  # β and θ minimise different functions

    def __init__(self, engine: Engine, efficiency: float) -> None:
        super().__init__(engine)
        cutoff, self._consistency = self.per_size(lambda size: tune_huber(size, efficiency))
        self._limit = cutoff**2

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        factors = self.count / self._consistency

        def excess(scaled: Array) -> tuple[Array, Array]:
            capped = np.minimum(scaled, self._limit)
            return capped @ factors - self.dimension, (capped * (scaled < self._limit)) @ factors

        return solve_scale(excess, squares, tolerance)

    def weights(self, squares: Array) -> tuple[Array, Array]:
        share = self._limit / np.maximum(squares, self._limit)
        return np.sqrt(share), share / self._consistency


class Bounded(Criterion):
    """An estimator with a bounded loss. The volume weights δ₂ᵢ/kᵢ keep it consistent if occasions are missed."""

    def __init__(self, engine: Engine, loss_of: Callable[[int, int], Loss]) -> None:
        super().__init__(engine)

        def constants(size: int) -> tuple[float, ...]:
            loss = loss_of(size, self.fullest)
            found = s_constants(loss, size)
            return found.b0, found.delta2 / size, *vars(loss).values()

        self.b0, volume_weights, *parameters = self.per_size(constants)
        self.loss = type(loss_of(self.fullest, self.fullest))(*parameters)
        self._weigh_volume(volume_weights)

    def weights(self, squares: Array) -> tuple[Array, Array]:
        weights = self.loss.weight_of_square(squares)
        return weights, weights


class SCriterion(Bounded):
    """The least volume at which the mean loss is b₀."""

    def __init__(self, engine: Engine, method: Method) -> None:
        super().__init__(engine, method.scale_loss)
        self._target = float((self.b0 * self.count).sum())

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        def excess(scaled: Array) -> tuple[Array, Array]:
            slope = (self.loss.weight_of_square(scaled) * scaled) @ self.count / 2
            return self.loss.rho_of_square(scaled) @ self.count - self._target, slope

        return solve_scale(excess, squares, tolerance)


class MMCriterion(Bounded):
    """The least mean loss at the volume of the S-estimate `theta`."""

    def __init__(self, engine: Engine, method: Method, theta: Array) -> None:
        super().__init__(engine, method.final_loss)
        self._volume = float(self.volume(engine.geometry(theta[None]).logdet)[0])

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        return self._volume - volume

    def objective(self, squares: Array, volume: Array) -> Array:
        return 2 * self.loss.rho_of_square(squares) @ self.count / self.dimension


def solve_scale(excess: Callable[[Array], tuple[Array, Array]], squares: Array, tolerance: float) -> Array:
    """Return, for each row, the log s at which excess(squares / s) is zero.

    `excess` gives a value that falls as s grows, and its rate of fall in log s. Newton's method is kept
    within a bracket. Where there is no root, as in an exact fit, log s ends far below zero.
    """
    x = np.zeros(len(squares))
    low, high = x - 500, x + 500
    for iteration in range(100):
        value, slope = excess(squares * np.exp(-x)[:, None] if iteration else squares)
        step = value / np.maximum(slope, 1e-300)
        longest = np.abs(step).max()
        if longest < 0.3 and iteration < 20:
            x += step
        else:
            low, high = np.where(value > 0, x, low), np.where(value > 0, high, x)
            reach = 1.5 + np.abs(x)
            proposed = x + np.clip(step, -reach, reach)
            proposed = np.where((low <= proposed) & (proposed <= high), proposed, (low + high) / 2)
            longest, x = np.abs(proposed - x).max(), proposed
        if longest < tolerance:
            break
    return x
