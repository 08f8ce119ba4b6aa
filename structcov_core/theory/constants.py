"""Section 6: the scalars that carry an S-estimator's limit law.

No derivative of a weight or of ψ is needed. With u = −2g′/g the law's ML weight, integration by parts gives
E[f′(s)s] = E[f(s)(u(s²)s² − k)], which also counts the jumps of f.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np
from scipy.special import gammainc

from ..types import Array
from .laws import NORMAL, Law
from .losses import Biweight, Loss

Value = TypeVar("Value", float, Array)


@dataclass(frozen=True)
class SConstants(Generic[Value]):
    """Section 6's b₀, α, δ₁, δ₂, λ, σ₁, σ₂ and σ₃."""

    b0: Value
    alpha: Value
    delta1: Value
    delta2: Value
    lam: Value
    sigma1: Value
    sigma2: Value
    sigma3: Value


def with_node_axis(loss: Loss) -> Loss:
    """Return the loss with a last axis on its parameters, to broadcast against a rule's nodes."""
    return type(loss)(*(np.asarray(value)[..., None] for value in vars(loss).values()))


def _biweight_moments(c: float | Array, k: int, count: int) -> Array:
    """Return E[(s/c)^(2m); s ≤ c] at the normal law, for m = 1, …, count along the first axis."""
    square = np.square(np.asarray(c, dtype=float))
    m = np.arange(1, count + 1).reshape(-1, *[1] * square.ndim)
    moments: Array = np.cumprod((k + 2 * m - 2) / square, axis=0) * gammainc(k / 2 + m, square / 2)
    return moments


def mean_loss(loss: Loss, k: int, law: Law = NORMAL) -> Array:
    """Return b₀ = E[ρ(‖z‖)], for each value of the loss's parameters."""
    if isinstance(loss, Biweight) and law == NORMAL:
        m1, m2, m3 = _biweight_moments(loss.c, k, 3)
        b0: Array = loss.maximum * (3 * m1 - 3 * m2 + m3 + NORMAL.tail(loss.c, k))
        return b0
    rule = law.rule(k, loss.kinks, settles=True)
    return rule.mean(with_node_axis(loss).rho(rule.distance))


def _closed_expectations(loss: Biweight, k: int) -> tuple[Array, ...]:
    m1, m2, m3, m4, m5, m6 = _biweight_moments(loss.c, k, 6)
    square, tail = loss.c**2, NORMAL.tail(loss.c, k)
    b0 = loss.maximum * (3 * m1 - 3 * m2 + m3 + tail)
    delta2 = square * (m1 - 2 * m2 + m3)
    return (
        b0,
        loss.maximum**2 * (9 * m2 - 18 * m3 + 15 * m4 - 6 * m5 + m6 + tail) - b0**2,
        delta2 / k,
        square**2 * (m2 - 2 * m3 + m4) / (k + 2),
        delta2,
        square * (m1 - 4 * m2 + 6 * m3 - 4 * m4 + m5),
        square**2 * (m2 - 4 * m3 + 6 * m4 - 4 * m5 + m6),
    )


def _expectations(loss: Loss, k: int, law: Law) -> tuple[Array, ...]:
    """Return b₀, var ρ, α, δ₁, δ₂, E[ψ²] and E[ψ²s²]."""
    if isinstance(loss, Biweight) and law == NORMAL:
        return _closed_expectations(loss, k)
    rule, at_nodes = law.rule(k, loss.kinks, settles=True), with_node_axis(loss)
    square = rule.distance**2
    rho, weight = at_nodes.rho_of_square(square), at_nodes.weight_of_square(square)
    psi_s, score = weight * square, law.ml_weight(square, k)
    b0 = rule.mean(rho)
    return (
        b0,
        rule.mean((rho - b0[..., None]) ** 2),
        rule.mean(psi_s * score) / k,
        rule.mean(psi_s * score * square) / (k + 2),
        rule.mean(psi_s),
        rule.mean(psi_s * weight),
        rule.mean(psi_s**2),
    )


def s_constants_along(loss: Loss, k: int, law: Law = NORMAL) -> SConstants[Array]:
    """Return the constants of the S-estimators of a loss whose parameters are arrays."""
    b0, rho_variance, alpha, delta1, delta2, psi2, psi2_s2 = _expectations(loss, k, law)
    sigma1, sigma3 = k * psi2_s2 / ((k + 2) * delta1**2), rho_variance / delta2**2
    return SConstants(
        b0, alpha, delta1, delta2, psi2 / (k * alpha**2), sigma1, 4 * sigma3 - 2 * sigma1 / k, sigma3
    )


@lru_cache(maxsize=1024)
def s_constants(loss: Loss, k: int, law: Law = NORMAL) -> SConstants[float]:
    """Return the constants of the S-estimator with this loss, whose b₀ makes it consistent at `law`."""
    return SConstants(*map(float, vars(s_constants_along(loss, k, law)).values()))


@lru_cache(maxsize=512)
def ml_variances(k: int, law: Law) -> tuple[float, float, float]:
    """Return λ, σ₁ and σ₃ of the law's own ML estimator, against which efficiency is measured."""
    if law == NORMAL:
        return 1.0, 1.0, 1 / (2 * k)
    rule = law.rule(k)
    square = rule.distance**2
    score = law.ml_weight(square, k) * square
    spread = float(rule.mean((score - k) ** 2))
    return k / float(rule.mean(score**2 / square)), k * (k + 2) / (spread + k * k), 1 / spread
