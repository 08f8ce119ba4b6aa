"""Theorem 2: the scalars that carry the limit law of an estimator with any weights.

As in `constants`, derivatives of the weights are removed by integrating by parts.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..errors import StructcovError
from ..types import Array
from .laws import NORMAL, Law
from .roots import falls_to
from .weights import Weights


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


def _consistent_scale(weights: Weights, k: int, law: Law) -> float:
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
def limit_constants(weights: Weights, k: int, law: Law = NORMAL) -> LimitConstants:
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
