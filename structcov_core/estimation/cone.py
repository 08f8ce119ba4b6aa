"""Keeping G, the covariance matrix of the random effects, positive semi-definite.

As a rule only V must be positive definite. But where subjects differ in their occasions, an indefinite G
lets the V of a few subjects, or of nobody, turn singular, and the objective may have no minimum. θ is
(between, σ²) or (g₁₁, g₁₂, g₂₂, σ²).
"""

import numpy as np

from ..models.design import Design
from ..types import Array, Mask

_ZOOM = np.linspace(-1, 1, 33)


def applies(design: Design) -> bool:
    return design.structure.name in ("compound-symmetry", "random-slope") and not design.balanced


def outside(theta: Array, margin: float = 0.0) -> Mask:
    """Tell which rows have an eigenvalue of G below `margin` times the total variance."""
    if theta.shape[1] == 2:
        least = theta[:, 0]
    else:
        least = (theta[:, 0] + theta[:, 2]) / 2 - np.hypot((theta[:, 0] - theta[:, 2]) / 2, theta[:, 1])
    found: Mask = least < margin * np.abs(theta).sum(axis=1)
    return found


def nearest(theta: Array, metric: Array | None = None, rounds: int = 7) -> Array:
    """Return the nearest components with a semi-definite G, in a metric (S, l, l) or by Frobenius's norm."""
    rows = np.flatnonzero(outside(theta))
    if not len(rows):
        return theta
    moved, effects = theta.copy(), theta[rows, :-1]
    if metric is None:
        if effects.shape[1] == 1:
            moved[rows, 0] = 0.0
        else:
            edge = _edge(np.arctan2(2 * effects[:, 1], effects[:, 0] - effects[:, 2]) / 2)
            moved[rows, :-1] = edge * np.maximum((edge * effects) @ [1, 2, 1], 0)[:, None]
        return moved

    # σ² is free, which leaves the Schur complement as the metric of G.
    coupling = metric[rows, -1, :-1] / metric[rows, -1, -1:]
    reduced = metric[rows, :-1, :-1] - metric[rows, :-1, -1:] * coupling[:, None]
    moved[rows, :-1] = 0.0
    if effects.shape[1] == 3:
        angle, span, pull = np.zeros((len(rows), 1)), np.pi / 2, reduced @ effects[:, :, None]
        for _ in range(rounds):
            edges = _edge(angle + span * _ZOOM)
            along, lengths = (edges @ pull)[:, :, 0], ((edges @ reduced) * edges).sum(axis=2)
            best = (along / np.sqrt(lengths)).argmax(axis=1)
            angle, span = angle + span * _ZOOM[best, None], span / 16
        chosen = np.arange(len(rows)), best
        moved[rows, :-1] = edges[chosen] * np.maximum(along / lengths, 0)[chosen][:, None]
    moved[rows, -1] += (coupling * (effects - moved[rows, :-1])).sum(axis=1)
    return moved


def _edge(angle: Array) -> Array:
    """Return the matrices of rank one and trace one, as (g₁₁, g₁₂, g₂₂)."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([cos * cos, cos * sin, sin * sin], axis=-1)
