"""A quick, robust fit by which two means, or two scales, are compared before either is fitted in earnest.

Each subject has a random level, and a random slope if the times allow one. The true covariance may be another, so
two fits are compared subject by subject.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ..types import Array, Indices, Mask

_ROWS, _SUBJECTS = 3000, 30  # so many measurements, of at least so many subjects, show any fault that matters
_ROUNDS = 8  # of reweighting; the comparison then hardly changes
_GROSS = 12.0  # a squared residual counts as no more than this, so a slip costs every fit the same
MAD_TO_SD = 1.4826
_SLOPED = 3  # measurements of the average subject, from which on a slope can be told from an error
_FINEST = 1e-6  # of the response's spread: an error is never taken to be smaller
_ALIASED = 1e-10
# Of the test that one fit is better. A larger mean must first pay for its columns, after which it passes by chance
# far more seldom than this.
_LEVEL = 0.05
_FAR, _RARE = (
    10.0,
    0.05,
)  # a covariate is wild if it is so many deviations out, in at most this share of the rows
_MATTERS = 0.25  # standard deviations, by which two means must differ


@dataclass(frozen=True)
class Rough:
    mean: Array  # (m,)
    expected: Array  # (m,) given the subject's other measurements
    error: float  # the standard deviation within subjects
    spread: float  # and that about the mean
    losses: Array  # (n,) each subject's share of Akaike's criterion, with gross residuals drawn in
    sizes: Indices  # (n,) its number of measurements

    def gain(self, other: "Rough") -> float:
        """Return by how much the criterion is below the other's, for each measurement."""
        return float((other.losses - self.losses).sum() / self.sizes.sum())

    def beats(self, other: "Rough") -> bool:
        """Tell whether it is better beyond chance, by Vuong's test."""
        gain, n = self.gain(other), len(self.sizes)
        deviations = other.losses - self.losses - gain * self.sizes
        error = np.sqrt((deviations**2).sum() * n / max(n - 1, 1)) / self.sizes.sum()
        return bool(n > 1 and error > 0 and stdtr(n - 1, -gain / error) < _LEVEL)

    def gap(self, other: "Rough") -> float:
        """Return how far apart the two means typically are."""
        return float(np.std(self.mean - other.mean))

    def corrects(self, other: "Rough", within: bool = True) -> bool:
        """Tell whether its mean is better, by enough to matter, in a variable that changes `within` subjects or not."""
        return self.beats(other) and self.gap(other) > _MATTERS * (self.error if within else self.spread)

    def leaves(self, y: Array, x: Array, present: int) -> bool:
        """Tell whether a mean x is worth fitting: the residuals follow it enough to pay for its further columns.

        This mean has `present` columns.
        """
        if 2 * x.shape[1] > len(y):
            return False
        residuals = np.column_stack([y - self.mean, y - self.expected])
        residuals = np.clip(
            residuals / [_robust_sd(each) or 1.0 for each in residuals.T], -(_GROSS**0.5), _GROSS**0.5
        )
        return bool(((_orthonormal(x).T @ residuals) ** 2).sum(axis=0).max() > 2 * (x.shape[1] - present + 1))


def ordinary(count: int, covariates: Iterable[Array]) -> Mask:
    """Mark which of so many rows have no wild covariate. One would bend any mean to itself."""
    usual = np.ones(count, dtype=bool)
    for values in covariates:
        sizes = np.abs(values - np.median(values))
        wild = sizes > _FAR * MAD_TO_SD * (np.median(sizes) or np.inf)
        usual &= ~wild | (wild.mean() > _RARE)
    return usual


def some_rows(who: Indices) -> Indices:
    """Return the positions of as many measurements as a rough fit needs, of whole subjects where they are small."""
    if len(who) <= _ROWS:
        return np.arange(len(who))
    random, n = np.random.default_rng(0), int(who.max()) + 1
    rows = np.flatnonzero((random.permutation(n) < max(n * _ROWS / len(who), _SUBJECTS))[who])
    return rows if len(rows) < 2 * _ROWS else np.sort(random.choice(rows, _ROWS, replace=False))


class Panel:
    """Measurements whose subjects `who` stand in runs, at these `times` if they have any."""

    def __init__(self, who: Indices, times: Array | None) -> None:
        first = np.diff(who, prepend=-1) != 0
        self.starts, self.who = np.flatnonzero(first), np.cumsum(first) - 1
        self.sizes = np.bincount(self.who)
        self.z = np.ones((len(who), 1))
        if times is not None and self.sizes.mean() >= _SLOPED and np.ptp(times):
            self.z = np.column_stack([self.z, np.sqrt(len(times)) * _unit_length(times)])
        self.squares = self.z[:, :, None] * self.z[:, None, :]

    def _summed(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def fit(self, y: Array, x: Array, stretch: Array | None = None) -> Rough:
        """Fit the mean x (m, q). If `y` is transformed, `stretch` is the derivative, which makes scales comparable."""
        centre = np.median(y)
        unit = _robust_sd(y - centre) or 1.0
        y, x, z, who = np.clip((y - centre) / unit, -1e9, 1e9), _orthonormal(x), self.z, self.who
        both = np.column_stack([x, y])
        crossed, weights, variance = z[:, :, None] * both[:, None, :], _weights(y**2), 0.25
        g = np.eye(z.shape[1]) / 2
        for round_ in range(_ROUNDS):
            # Henderson's equations, with the subjects' effects eliminated.
            prior = np.linalg.inv(g + _FINEST**2 * np.trace(g) * np.eye(len(g)))
            inverses = np.linalg.inv(self._summed(weights[:, None, None] * self.squares) + variance * prior)
            sums = self._summed(weights[:, None, None] * crossed)
            solved = inverses @ sums
            normal = (both.T * weights) @ both - np.tensordot(sums, solved, ([0, 1], [0, 1]))
            beta = np.linalg.lstsq(normal[:-1, :-1], normal[:-1, -1])[0]
            effects = solved @ np.append(-beta, 1.0)
            residuals = y - x @ beta - (z * effects[who]).sum(axis=1)
            reach = np.einsum("mij,mij->m", self.squares, inverses[who])
            left = np.maximum(1 - weights * reach, _ALIASED)
            errors, distances = residuals / left, ((effects @ prior) * effects).sum(axis=1)
            if round_ < _ROUNDS - 1:
                standardised = errors / np.sqrt(1 + reach / left)
                say = _weights(distances / max(np.median(distances), 1.0))
                moments = effects[:, :, None] * effects[:, None, :] + variance * inverses
                g = np.tensordot(say, moments, 1) / say.sum()
                variance = max(_robust_sd(standardised), _FINEST) ** 2
                weights = _weights(standardised**2 / variance)
        each = (
            np.minimum(residuals**2 / variance, _GROSS) + np.log(variance * unit**2) + 2 * x.shape[1] / len(y)
        )
        each -= 0 if stretch is None else 2 * np.log(stretch)
        volumes = np.linalg.slogdet(np.eye(len(g)) + self._summed(self.squares) @ g / variance)[1]
        return Rough(
            mean=centre + unit * (x @ beta),
            expected=centre + unit * (y - errors),
            error=unit * float(np.sqrt(variance)),
            spread=unit * float(np.sqrt(variance + np.trace(g))),
            losses=self._summed(each) + np.minimum(distances, _GROSS) + volumes,
            sizes=self.sizes,
        )


def _weights(squares: Array) -> Array:
    """Return weights that are near 1 for ordinary residuals, and vanish for gross ones."""
    weights: Array = 1 / (1 + (squares / _GROSS) ** 2)
    return weights


def _robust_sd(values: Array) -> float:
    """Return the root mean square of the values that are not gross by the median's measure."""
    sizes = np.abs(values)
    first = MAD_TO_SD * np.median(sizes) or np.quantile(sizes, 0.9)
    return float(np.sqrt(np.mean(sizes[sizes <= np.sqrt(_GROSS) * first] ** 2)))


def _unit_length(columns: Array) -> Array:
    """Centre columns that vary, and scale them to length 1 without overflow."""
    columns = (columns - columns.mean(axis=0)) / np.ptp(columns, axis=0)
    scaled: Array = columns / np.linalg.norm(columns, axis=0)
    return scaled


def _orthonormal(x: Array) -> Array:
    """Return orthonormal columns that span a constant and those of x."""
    x = x[:, np.ptp(x, axis=0) > 0]
    x = np.column_stack([np.full(len(x), len(x) ** -0.5), _unit_length(x)])
    values, vectors = np.linalg.eigh(x.T @ x)
    kept = values > _ALIASED * values[-1]
    spanning: Array = x @ (vectors[:, kept] / np.sqrt(values[kept]))
    return spanning
