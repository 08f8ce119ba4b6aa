"""What each estimator minimises: its weights, and its rule for the scale of V."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..theory.constants import s_constants
from ..theory.losses import Loss
from ..theory.tuning import tune_huber
from ..types import Array
from .engines import Engine

LOG_SCALE_LIMIT = 500  # e to this power is near the end of the floating-point numbers
_NEWTON_STEP, _NEWTON_STEPS = 0.3, 20  # Newton's method is safe for steps in log s this short, and this many
_LAST_NEWTON_STEP = 3e-6  # leaves an error of its square, which is rounding
_BRACKETED_STEPS = 100  # enough to bisect the whole bracket down to rounding
_FIRST_REACH = 1.5  # the longest first step in log s; later ones may double the way gone

LossOf = Callable[[int, int], Loss]  # from a subject's number of measurements, and the fullest subject's


class Criterion(ABC):
    """Methods take a batch: squared distances (S, slots), and the volume Σaᵢ·log|Vᵢ| / Σaᵢkᵢ as (S, pools).

    A pool is a set of subjects with one scale. Each group with a covariance matrix of its own is one, since
    under a common constraint an S-estimator would give up a small group to shrink its V to nothing.
    Objectives are in the units of the volume: multiplying V by s adds log s.
    """

    restricted = False  # whether the likelihood is that of the residuals
    has_objective = True
    one_weight = False  # whether w₁ is w₂
    one_pool = False

    def __init__(self, engine: Engine) -> None:
        design = engine.design
        self.engine, self.count, self.sizes = engine, engine.count, design.sizes[engine.subjects]
        self.confined = design.structure.confined  # whether θ must stay in the `cone`
        self._distinct = np.flatnonzero(np.bincount(self.sizes))
        self.fullest = int(self._distinct[-1])
        self._pool = None if design.stratum is None or self.one_pool else design.stratum[engine.subjects]
        self.members = self.count[:, None]  # (slots, pools), of 0 and 1
        if self._pool is not None:
            self.members = self.members * np.equal.outer(self._pool, np.arange(len(engine.strata)))
        self._weigh_volume(1.0)

    def _weigh_volume(self, weights: float | Array) -> None:
        self.volume_weights = weights * self.count
        by_pool = self.members.T * weights
        self.dimensions: Array = by_pool @ self.sizes  # Σaᵢkᵢ of each pool
        self.dimension = float(self.dimensions.sum())
        self.pool_weights = self.engine.by_block(by_pool).T  # (blocks, pools)
        self.block_weights: Array = self.pool_weights.sum(axis=1)

    @property
    def degrees(self) -> Array:
        """The value of Σw₂d² in each pool at the estimate."""
        return self.dimensions - self.restricted * self.engine.design.q

    def by_slot(self, values: Array) -> Array:
        """Spread values (S, pools) over the slots."""
        return values if self._pool is None else values.take(self._pool, axis=1)

    def by_component(self, values: Array) -> Array:
        """Spread them over the components."""
        count = len(self.engine.design.structure.components)
        return values if self._pool is None else values.repeat(count // values.shape[1], axis=1)

    def per_size(self, constants: Callable[[int], tuple[float, ...]]) -> tuple[float | Array, ...]:
        """Return constants that depend on a subject's number of measurements, each by slot if they differ."""
        if len(self._distinct) == 1:
            return constants(self.fullest)
        table = np.array([constants(int(size)) for size in self._distinct])
        return tuple(table.T[:, np.searchsorted(self._distinct, self.sizes)])

    def volume(self, logdet: Array) -> Array:
        return logdet @ self.pool_weights / self.dimensions

    @abstractmethod
    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        """Return the logarithm (S, pools) of the factor by which V is to be multiplied."""

    def objective(self, squares: Array, scale: Array, volume: Array) -> Array:
        """Return the objective, once V is multiplied by `scale` and has that `volume`."""
        return volume @ self.dimensions / self.dimension

    def _solve_scale(
        self, excess: Callable[[Array], tuple[Array, Array]], squares: Array, tolerance: float
    ) -> Array:
        """Return, for each row and pool, the log s at which excess(squares / s) is zero.

        `excess` gives a value that falls as s grows, and its rate of fall in log s. Newton's method is kept
        within a bracket. Where there is no root, as in an exact fit, log s ends far below zero.
        """
        log_scale = np.zeros((len(squares), len(self.dimensions)))
        low, high = log_scale - LOG_SCALE_LIMIT, log_scale + LOG_SCALE_LIMIT
        for iteration in range(_BRACKETED_STEPS):
            value, slope = excess(squares * self.by_slot(np.exp(-log_scale)) if iteration else squares)
            step = value / np.maximum(slope, 1e-300)
            longest = np.abs(step).max()
            if longest < _NEWTON_STEP and iteration < _NEWTON_STEPS:
                log_scale += step
                if longest < _LAST_NEWTON_STEP:
                    break
            else:
                low, high = np.where(value > 0, log_scale, low), np.where(value > 0, high, log_scale)
                reach = _FIRST_REACH + np.abs(log_scale)
                proposed = log_scale + np.clip(step, -reach, reach)
                proposed = np.where((low <= proposed) & (proposed <= high), proposed, (low + high) / 2)
                longest, log_scale = np.abs(proposed - log_scale).max(), proposed
            if longest < tolerance:
                break
        return log_scale

    @abstractmethod
    def weights(self, squares: Array) -> tuple[Array, Array]:
        """Return the weights w₁ of β and w₂ of θ."""


class Gaussian(Criterion):
    one_weight = one_pool = True

    def __init__(self, engine: Engine, restricted: bool) -> None:
        super().__init__(engine)
        self.restricted = restricted

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        return np.log(squares @ self.members / self.degrees)

    def weights(self, squares: Array) -> tuple[Array, Array]:
        ones = np.ones_like(squares)
        return ones, ones


class StudentT(Criterion):
    one_weight = True

    def __init__(self, engine: Engine, df: float) -> None:
        super().__init__(engine)
        self._df, self._exponents = df, (df + self.sizes)[:, None] * self.members

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        def excess(scaled: Array) -> tuple[Array, Array]:
            share = scaled / (self._df + scaled)
            return share @ self._exponents - self.dimensions, (share * (1 - share)) @ self._exponents

        return self._solve_scale(excess, squares, tolerance)

    def objective(self, squares: Array, scale: Array, volume: Array) -> Array:
        losses = np.log1p(squares / (self._df * self.by_slot(scale))) @ self._exponents
        objective: Array = super().objective(squares, scale, volume) + losses.sum(axis=1) / self.dimension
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
        factors = (self.members.T / self._consistency).T

        def excess(scaled: Array) -> tuple[Array, Array]:
            capped = np.minimum(scaled, self._limit)
            return capped @ factors - self.dimensions, (capped * (scaled < self._limit)) @ factors

        return self._solve_scale(excess, squares, tolerance)

    def weights(self, squares: Array) -> tuple[Array, Array]:
        share = self._limit / np.maximum(squares, self._limit)
        return np.sqrt(share), share / self._consistency


class Bounded(Criterion):
    """An estimator with a bounded loss. The volume weights δ₂ᵢ/kᵢ keep it consistent if occasions are missed."""

    def __init__(self, engine: Engine, loss_of: LossOf) -> None:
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

    one_weight = True

    def __init__(self, engine: Engine, loss_of: LossOf) -> None:
        super().__init__(engine, loss_of)
        self._target = (self.b0 * self.count) @ self.members

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        def excess(scaled: Array) -> tuple[Array, Array]:
            slope = (self.loss.weight_of_square(scaled) * scaled) @ self.members / 2
            return self.loss.rho_of_square(scaled) @ self.members - self._target, slope

        return self._solve_scale(excess, squares, tolerance)


class MMCriterion(Bounded):
    """The least mean loss at the volume of the S-estimate `theta`."""

    def __init__(self, engine: Engine, loss_of: LossOf, theta: Array) -> None:
        super().__init__(engine, loss_of)
        self._volume = self.volume(engine.geometry(theta[None]).logdet)

    def log_scale(self, squares: Array, volume: Array, tolerance: float) -> Array:
        return self._volume - volume

    def objective(self, squares: Array, scale: Array, volume: Array) -> Array:
        return 2 * self.loss.rho_of_square(squares / self.by_slot(scale)) @ self.count / self.dimension
