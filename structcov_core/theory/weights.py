"""Estimators as the weight functions (w₁, w₂, w₃) of the paper's estimating equations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..types import Array
from .constants import s_constants
from .laws import NORMAL, Law, Student
from .losses import Loss
from .tuning import tune_huber

WeightFunction = Callable[[Array], Array]


@dataclass(frozen=True)
class Weights:
    """The estimator that solves Σw₁(d)XᵀV⁻¹r = 0 and Lᵀ(V⁻¹ ⊗ V⁻¹) vec Σ(w₂(d)rrᵀ − w₃(d)V) = 0.

    Each function takes an array of distances d, not squared. `kinks` lists the distances at which one of them
    jumps or has a corner: the quadrature is split there, and loses digits at a kink it is not told of.
    """

    w1: WeightFunction
    w2: WeightFunction
    w3: WeightFunction = np.ones_like
    kinks: tuple[float, ...] = ()
    name: str = "The estimator"

    def __post_init__(self) -> None:
        object.__setattr__(self, "kinks", tuple(map(float, self.kinks)))


def gaussian() -> Weights:
    """Gaussian maximum likelihood, which the paper also calls least squares."""
    return Weights(np.ones_like, np.ones_like, name="Gaussian ML")


@lru_cache(maxsize=256)
def maximum_likelihood(k: int, law: Law) -> Weights:
    """Maximum likelihood for an elliptical law."""

    def weight(distance: Array) -> Array:
        return law.ml_weight(np.square(distance), k)

    return Weights(weight, weight, name=f"ML for the {law}")


def student(k: int, df: float = 5) -> Weights:
    """Maximum likelihood for the t law."""
    return maximum_likelihood(k, Student(df))


@lru_cache(maxsize=256)
def huber(k: int, efficiency: float = 0.95) -> Weights:
    """Huber's M-estimator, consistent at the normal law and with at least this efficiency of β."""
    cutoff, consistency = tune_huber(k, efficiency)

    def w1(distance: Array) -> Array:
        weight: Array = cutoff / np.maximum(distance, cutoff)
        return weight

    return Weights(w1, lambda d: w1(d) ** 2 / consistency, kinks=(cutoff,), name="Huber's M-estimator")


def s_weights(loss: Loss, k: int, law: Law = NORMAL) -> Weights:
    """The S-estimator with this loss, whose b₀ makes it consistent at `law`."""
    return mm_weights(loss, loss, k, law)


@lru_cache(maxsize=256)
def mm_weights(scale_loss: Loss, loss: Loss, k: int, law: Law = NORMAL) -> Weights:
    """The MM-estimator: β and the shape from `loss`, the scale from the S-estimator of `scale_loss`."""
    b0 = s_constants(scale_loss, k, law).b0
    return Weights(
        loss.weight,
        lambda d: k * loss.weight(d),
        lambda d: loss.psi(d) * d - scale_loss.rho(d) + b0,
        tuple({float(kink) for kink in loss.kinks + scale_loss.kinks}),
        "The S-estimator" if loss == scale_loss else "The MM-estimator",
    )
