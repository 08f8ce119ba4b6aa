"""Do 95% intervals for β cover, and do the standard errors of θ match its spread? By simulation."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from structcov_core import StructcovError, fit

from .studies import BETA, LONG, two_arms

RUNS, K = 2000, 5
TRUTHS = {
    "random-slope": None,
    "unstructured": None,
    "ar1": 2 * 0.6 ** np.abs(np.subtract.outer(range(K), range(K))),
}
ESTIMATORS = ("s", "mm")
COVERAGE = [
    *itertools.product(["random-slope"], (30, 100), (0.0, 0.4), ESTIMATORS),
    *itertools.product(["unstructured"], [30], (0.0, 0.4), ESTIMATORS),
]
SPREAD = [
    (structure, 500, dropouts, estimator)
    for structure, dropouts in (("random-slope", 0.4), ("ar1", 0.0), ("ar1", 0.4))
    for estimator in ESTIMATORS
]


def simulate(cell: tuple[str, int, float, str]) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the coverage of each β, the mean standard error of each θ over its spread, and the failed fits."""
    structure, n, dropouts, estimator = cell
    random, covered, components = np.random.default_rng([n, round(100 * dropouts)]), [], []
    with threadpool_limits(1):
        for _ in range(RUNS):
            data = two_arms(n, K, random, covariance=TRUTHS[structure], dropouts=dropouts)
            try:
                result = fit(data, **LONG, structure=structure, estimator=estimator)
            except StructcovError:
                continue
            if result.converged:
                fixed = result.fixed
                covered.append((fixed.lower.to_numpy() < BETA) & (fixed.upper.to_numpy() > BETA))
                components.append(result.components[["estimate", "se"]].to_numpy().T)
    estimates, errors = np.swapaxes(components, 0, 1)
    return np.mean(covered, axis=0), errors.mean(axis=0) / estimates.std(axis=0, ddof=1), RUNS - len(covered)


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = pool.map(simulate, COVERAGE + SPREAD)
        for cells, title in (
            (COVERAGE, "coverage of each β, %"),
            (SPREAD, "standard error ÷ spread of each θ"),
        ):
            print(f"| structure | n | dropouts | estimator | {title} | failed fits |\n" + "| --- " * 6 + "|")
            for (structure, n, dropouts, estimator), (coverage, ratios, failed) in zip(
                cells, results, strict=False
            ):
                figures = (
                    map("{:.1f}".format, 100 * coverage)
                    if cells is COVERAGE
                    else map("{:.2f}".format, ratios)
                )
                row = (structure, n, f"{dropouts:.0%}", estimator.upper(), ", ".join(figures), failed)
                print("| " + " | ".join(map(str, row)) + " |", flush=True)
            print()


if __name__ == "__main__":
    main()
