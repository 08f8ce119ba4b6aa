"""Does the theory hold? Fit many seeded samples, and set the estimates beside their limit laws."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..estimation.method import Method
from ..structures import Structure
from ..theory.asymptotics import Asymptotics
from ..theory.laws import NORMAL, Law
from ..theory.maps import MAPS
from ..theory.projection import checked_theta
from ..theory.weights import maximum_likelihood
from ..types import Array, Progress
from .model import check_sample, checked_count, fitted

TARGETS = ("theta", "shape", "scale", "direction")
BETA = np.array([10.0, 1.0])
MAX_RUNS = 1_000_000
# A variance that is off by this share is off by half of it in the standard error, and a 95% interval then covers 92.6%.
MATTERS = 0.2
_MOST_BINS = 50


@dataclass(frozen=True)
class Prediction:
    """The limit law of one estimated number. Variances are multiplied by n, and infinite if there is none."""

    target: str
    entry: int
    name: str
    truth: float
    n: int
    predicted: float
    least: float  # the limit variance of the law's ML estimator, against which efficiency is measured

    @property
    def predicted_efficiency(self) -> float:
        return self.least / self.predicted

    @property
    def has_limit(self) -> bool:
        return math.isfinite(self.predicted)

    @property
    def sd(self) -> float:
        """The predicted standard deviation of the estimate. Without a limit, that of the law's ML estimator."""
        return math.sqrt((self.predicted if self.has_limit else self.least) / self.n)

    def limit_density(self, values: Array) -> Array:
        height: Array = np.exp(-(((values - self.truth) / self.sd) ** 2) / 2)
        return height / (math.sqrt(2 * math.pi) * self.sd)


@dataclass(frozen=True)
class Comparison(Prediction):
    """A prediction beside the estimates of a Monte Carlo run."""

    estimates: Array  # (runs,)

    @property
    def simulated(self) -> float:
        return self.n * float(self.estimates.var(ddof=1))

    @property
    def running(self) -> Array:
        """What `simulated` would be after 2, 3, … of the runs."""
        centred, runs = self.estimates - self.estimates.mean(), np.arange(1, len(self.estimates) + 1)
        squares: Array = np.cumsum(centred**2) - np.cumsum(centred) ** 2 / runs
        return self.n * squares[1:] / runs[:-1]

    @property
    def error(self) -> float:
        """The Monte Carlo standard error of `simulated`, which does not assume normal estimates."""
        squares = (self.estimates - self.estimates.mean()) ** 2
        return self.n * float(squares.std(ddof=1)) / math.sqrt(len(squares))

    @property
    def agrees(self) -> bool:
        """Whether the 95% Monte Carlo interval holds the predicted variance."""
        return abs(self.simulated - self.predicted) <= 1.96 * self.error

    @property
    def close(self) -> bool:
        """Whether that interval comes within a share MATTERS of it. Enough runs tell any sample from the limit."""
        return abs(self.simulated - self.predicted) <= 1.96 * self.error + MATTERS * self.predicted

    @property
    def simulated_efficiency(self) -> float:
        return self.least / self.simulated

    @property
    def efficiency_error(self) -> float:
        return self.simulated_efficiency * self.error / self.simulated

    def histogram(self) -> tuple[Array, Array]:
        """Return bin centres and densities, over four to eight limit standard deviations each way.

        Without a limit, the bins stretch to hold all but the last 2% of each tail.
        """
        deviations = (self.estimates - self.truth) / self.sd
        width = min(max(2.8 / len(deviations) ** (1 / 3), 0.2), 0.6)
        if self.has_limit:
            low, high = np.clip(np.quantile(deviations, [0.002, 0.998]), [-8, 4], [-4, 8])
        else:
            low, high = np.clip(np.quantile(deviations, [0.02, 0.98]), [-np.inf, 4], [-4, np.inf])
            width = max(width, (high - low) / _MOST_BINS)
        edges = self.truth + self.sd * width * np.arange(math.floor(low / width), math.ceil(high / width) + 1)
        counts = np.histogram(self.estimates, edges)[0]
        return (edges[1:] + edges[:-1]) / 2, counts / (len(self.estimates) * self.sd * width)


@dataclass(frozen=True)
class MonteCarlo:
    n: int
    runs: int
    failed: int  # runs left out because the fit was refused or did not converge
    inflation: float  # each fitted V was divided by this, as in `Asymptotics`
    law: Law
    comparisons: tuple[Comparison, ...]


def _line(k: int) -> Array:
    return np.vander(np.arange(float(k)), min(k, 2), increasing=True)


def _informative(model: Asymptotics, target: str) -> list[int]:
    """Return the entries of a target, without those that have no limit variance or repeat another."""
    mapped = model.target(target)
    spreads = np.sqrt(np.abs(model.covariance(target).diagonal()))
    kept: list[int] = []
    for entry in np.flatnonzero(spreads > 1e-12 * np.abs(mapped.value).max()):
        slope = mapped.jacobian[entry]
        if target != "shape" or not any(np.allclose(slope, mapped.jacobian[j], 1e-10, 0) for j in kept):
            kept.append(int(entry))
    return kept


def _limit(structure: Structure, theta: ArrayLike, method: Method, law: Law) -> Asymptotics | None:
    """Return the estimator at the law, or None for Gaussian ML at a law that has no variance."""
    try:
        return Asymptotics(structure, theta, method.weights(structure.k), law, _line(structure.k))
    except StructcovError as error:
        if method.classical and error.option == "estimator":
            return None
        raise


def _variances(model: Asymptotics | None, target: str, least: Array) -> Array:
    with suppress(StructcovError):  # the tails are too heavy for this target
        if model:
            return model.covariance(target).diagonal()
    return np.full_like(least, np.inf)


def predict(
    structure: Structure, theta: ArrayLike, method: Method, law: Law = NORMAL, *, n: int = 200
) -> tuple[Prediction, ...]:
    """Return what the theory says `monte_carlo` will find for β, θ, the shape, scale and direction."""
    k, x = structure.k, _line(structure.k)
    check_sample(n, k)
    model = _limit(structure, theta, method, law)
    best = Asymptotics(structure, theta, maximum_likelihood(k, law), law, x)
    rows = []
    for target in ("beta", *TARGETS):
        least = best.covariance(target).diagonal()
        predicted = _variances(model, target, least)
        names: tuple[str, ...] = ("intercept", "slope")
        truth, entries = BETA, list(range(x.shape[1]))
        if target != "beta":
            mapped = best.target(target)
            names, truth, entries = mapped.names, mapped.value, _informative(best, target)
        rows += [
            Prediction(target, j, names[j], float(truth[j]), int(n), float(predicted[j]), float(least[j]))
            for j in entries
        ]
    return tuple(rows)


def monte_carlo(
    structure: Structure,
    theta: ArrayLike,
    method: Method,
    law: Law = NORMAL,
    *,
    n: int = 200,
    runs: int = 400,
    seed: int = 0,
    progress: Progress | None = None,
) -> MonteCarlo:
    """Fit `runs` samples of n subjects whose mean is a line in time, β = (10, 1), and whose Σ is V(θ)."""
    runs = checked_count(runs, 10, MAX_RUNS, "The number of runs", "runs")
    random = np.random.default_rng(checked_count(seed, 0, 2**63, "The seed", "seed"))
    predictions, k, x = predict(structure, theta, method, law, n=n), structure.k, _line(structure.k)
    model = _limit(structure, theta, method, law)
    root = np.linalg.cholesky(structure.matrix(checked_theta(structure, theta)))
    inflation = model.constants.inflation if model else 1.0

    betas, thetas = [], []
    for run in range(runs):
        y = x @ BETA[: x.shape[1]] + law.sample(int(n), k, random) @ root.T
        with suppress(StructcovError):
            found, _ = fitted(y, x, structure, method)
            if found.converged:
                betas.append(found.beta)
                thetas.append(structure.scaled(found.theta, 1 / inflation))
        if progress:
            progress((run + 1) / runs)
    if len(betas) < runs / 2:
        raise StructcovError(
            f"Only {len(betas)} of the {runs} samples could be fitted. Take more subjects or a simpler "
            "structure.",
            "n",
        )
    estimates = {"beta": np.array(betas)} | {
        target: np.array([MAPS[target](structure, each).value for each in thetas]) for target in TARGETS
    }
    comparisons = tuple(
        Comparison(**vars(row), estimates=estimates[row.target][:, row.entry]) for row in predictions
    )
    return MonteCarlo(int(n), runs, runs - len(betas), inflation, law, comparisons)
