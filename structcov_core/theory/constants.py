"""The scalars that carry an estimator's limit law: Theorem 2 for any weights, and Section 6 for S-estimators.

No derivative of a weight or of ψ is needed. With u = −2g′/g the law's ML weight, integration by parts gives
E[f′(s)s] = E[f(s)(u(s²)s² − k)], which also counts the jumps of f.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
from scipy.special import gammainc

from ..errors import StructcovError
from ..types import Array
from .laws import NORMAL, Law
from .losses import Biweight, Loss
from .roots import falls_to

if TYPE_CHECKING:
    from .weights import Weights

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


@dataclass(frozen=True)
class LimitConstants:
    """Theorem 2's γ₁, γ₂, σ₁ and σ₂, with Section 6's α, λ and σ₃.

    The estimator of V tends to `inflation` · Σ. The σ's are relative to that limit, so σ₃ is the
    variance of the log scale. λ is relative to Σ itself: n·var(β) tends to λ·E[XᵀΣ⁻¹X]⁻¹. A variance that
    does not exist is infinite.
    """

    alpha: float
    lam: float
    gamma1: float
    gamma2: float
    sigma1: float
    sigma2: float
    sigma3: float
    inflation: float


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


def _consistent_scale(weights: "Weights", k: int, law: Law) -> float:
    """Return the κ at which d = ‖z‖/κ solves E[w₂(d)d² − k·w₃(d)] = 0, as Theorem 2 assumes."""

    def sides(log_scale: Array) -> tuple[Array, Array]:
        scale = np.exp(log_scale)
        rule = law.rule(k, [kink * scale for kink in weights.kinks])
        d = rule.distance / scale[:, None]
        return rule.mean(weights.w2(d) * d * d), k * rule.mean(weights.w3(d) + np.zeros_like(d))

    def imbalance(log_scale: Array) -> Array:
        left, right = sides(log_scale)
        with np.errstate(invalid="ignore"):
            balance: Array = (left - right) / (np.abs(left) + np.abs(right))
        return balance

    if abs(imbalance(np.zeros(1))[0]) < 1e-9:
        return 1.0
    log_scale = falls_to(imbalance, 0.0, np.linspace(-8, 8, 65))[0]
    if np.isnan(log_scale):
        raise StructcovError(
            f"{weights.name} has no limit under the {law}: no scale solves E[w₂(d)d² − k·w₃(d)] = 0. "
            "Choose a law with lighter tails, or other weights.",
            "estimator",
        )
    return math.exp(log_scale)


@lru_cache(maxsize=1024)
def limit_constants(weights: "Weights", k: int, law: Law = NORMAL) -> LimitConstants:
    """Return Theorem 2's constants for any weights, or refuse if condition (C3) fails."""
    scale = _consistent_scale(weights, k, law)
    rule = law.rule(k, [kink * scale for kink in weights.kinks])
    score = law.ml_weight(rule.distance**2, k) * rule.distance**2
    d = rule.distance / scale
    w1, w2_d2, w3 = weights.w1(d), weights.w2(d) * d * d, weights.w3(d)

    def mean(values: Array) -> float:
        return float(rule.mean(values))

    # The two quantities of (C3), simplified by E[w₂d²] = k·E[w₃].
    first, second = mean(w2_d2 * (score - k - 2) + k * (k + 2) * w3), mean((w2_d2 - k * w3) * (score - k))
    alpha, size = mean(w1 * score) / k, mean(np.abs(w2_d2) + k * np.abs(w3))
    for value, reference, quantity, target in (
        (first, size, "Condition (C3) fails: E[w₂′s³ + k(k+2)w₃]", "the shape"),
        (second, size, "Condition (C3) fails: E[w₂′s³ + 2k·w₃ − k·w₃′s]", "the scale"),
        (alpha, mean(np.abs(w1) * score) / k, "α = E[w₁ + w₁′s/k]", "β"),
    ):
        if not abs(value) > 1e-8 * reference:
            raise StructcovError(
                f"{quantity} is zero under the {law} at k = {k}, so the weights do not determine {target}. "
                "Choose other weights.",
                "estimator",
            )
    sigma1 = k * (k + 2) * mean(w2_d2**2) / first**2
    sigma3 = mean((w2_d2 - k * w3) ** 2) / second**2
    gamma1 = first / (k * (k + 2))
    return LimitConstants(
        alpha=alpha,
        lam=mean((w1 * rule.distance) ** 2) / (k * alpha**2),
        gamma1=gamma1,
        gamma2=(gamma1 - second / (2 * k)) / k,
        sigma1=sigma1,
        sigma2=4 * sigma3 - 2 * sigma1 / k if math.isfinite(sigma1) else math.inf,
        sigma3=sigma3,
        inflation=scale**2,
    )
