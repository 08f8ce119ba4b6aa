"""Expectations over the distance s = ‖z‖, by Gauss–Legendre panels split at the integrand's kinks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..types import Array

ORDER = 12
LOG_DISTANCES = np.linspace(-20, 20, 4001)


def _unit_rule() -> tuple[Array, Array]:
    """Return the nodes and weights on [0, 1], by Golub and Welsch's method."""
    j = np.arange(1, ORDER)
    nodes, vectors = np.linalg.eigh(np.diag(j / np.sqrt(4 * j * j - 1), -1))
    return (nodes + 1) / 2, vectors[0] ** 2


_NODES, _WEIGHTS = _unit_rule()


@dataclass(frozen=True)
class Rule:
    """Distances (..., nodes) with their probabilities. The leading axes are those of the kinks."""

    distance: Array
    probability: Array
    power_tail: bool = False

    def mean(self, values: Array | float) -> Array:
        """Return the expectation of a function from its values at `distance`. It may be infinite."""
        terms = self.probability * values
        total: Array = terms.sum(axis=-1)
        if not self.power_tail:
            return total
        # Under a power tail the last panels begin a geometric series, which is summed or diverges.
        last, before = terms[..., -ORDER:].sum(axis=-1), terms[..., -2 * ORDER : -ORDER].sum(axis=-1)
        with np.errstate(all="ignore"):
            ratio = np.where(last * before > 0, last / before, 0.0)
            total += last * np.where(ratio < 1 - 1e-9, ratio / (1 - ratio), np.inf)
        return total


class Panels:
    """The panels for one density of the distance, which need not be normalised.

    They are narrow where the density bends, and never span more than a factor 4.5.
    """

    def __init__(self, log_density: Callable[[Array], Array]) -> None:
        self._log_density, self._offset = log_density, 0.0
        step = LOG_DISTANCES[1] - LOG_DISTANCES[0]
        height = log_density(np.exp(LOG_DISTANCES)) + LOG_DISTANCES
        self._offset = float(height.max())
        height = np.maximum(height - self._offset, -300)
        mass = np.exp(height)
        self._cumulative = (np.cumsum(mass) - mass / 2) / mass.sum()

        # Near zero the density is almost a power of s, which one panel integrates.
        first = max(np.flatnonzero(height > -25)[0], np.searchsorted(self._cumulative, 0.05) - 200)
        last = np.flatnonzero(height > -200)[-1]
        bend = np.sqrt(np.abs(np.diff(height, 2, prepend=height[0], append=height[-1]))) * (height > -50)
        length = np.cumsum((bend / 2.5 + step / 1.5)[first : last + 1])
        marks = np.linspace(length[0], length[-1], int(length[-1]) + 2)
        edges = np.exp(np.interp(marks, length, LOG_DISTANCES[first : last + 1]))
        self._power_tail = bool(last == len(height) - 1)
        self.edges = np.concatenate([[0.0], edges, edges[-1] * np.array([4, 16] if self._power_tail else [])])

        whole = self.rule()
        total = float(whole.mean(1.0))
        self._offset += np.log(total)
        masses = whole.probability.reshape(-1, ORDER).sum(axis=1)
        remainder = total - masses.sum() if self._power_tail else 0.0
        self._beyond = np.cumsum(np.append(masses, max(remainder, 0.0))[::-1])[::-1] / total

    def density(self, distance: Array) -> Array:
        density: Array = np.exp(self._log_density(distance) - self._offset)
        return density

    def rough_quantile(self, probability: Array) -> Array:
        """Return quantiles good to about four digits."""
        return np.exp(np.interp(probability, self._cumulative, LOG_DISTANCES))

    def rule(self, kinks: Sequence[float | Array] = (), *, settles: bool = False) -> Rule:
        """Return the rule for an integrand with these kinks. It `settles` if it is constant past them."""
        edges, kept = self.edges, len(self.edges)
        if kinks:
            cuts = np.minimum(
                np.stack(np.broadcast_arrays(*kinks), axis=-1), edges[-3 if self._power_tail else -1]
            )
            if settles:
                kept = min(int(np.searchsorted(edges, cuts.max(), side="right")) + 1, kept)
            shared = np.broadcast_to(edges[:kept], (*cuts.shape[:-1], kept))
            edges = np.sort(np.concatenate([shared, cuts], axis=-1))
        widths = np.diff(edges)[..., None]
        distance = (edges[..., :-1, None] + widths * _NODES).reshape(*edges.shape[:-1], -1)
        distance = np.maximum(distance, 1e-100)  # a kink at zero makes an empty panel there
        probability = (widths * _WEIGHTS).reshape(distance.shape) * self.density(distance)
        if not settles:
            return Rule(distance, probability, self._power_tail)
        probability[..., -1] += self._beyond[kept - 1]
        return Rule(distance, probability)
