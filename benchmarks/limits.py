"""Simulated variances against the limit formulas: python -m benchmarks.limits [--n N] [--runs RUNS]."""

import argparse
import itertools

from threadpoolctl import threadpool_limits

from structcov_core.simulation import Method, example_theta, monte_carlo
from structcov_core.theory import Contaminated, Normal, Student, structure

K = 4
STRUCTURES = ("compound-symmetry", "random-slope", "ar1")
LAWS = {"normal": Normal(), "t, ν = 5": Student(5), "contaminated": Contaminated()}
ESTIMATORS = {"S": "s", "Huber": "huber", "Student ML": "t", "Gaussian ML": "ml"}
TARGETS = {"beta": "β", "theta": "θ", "shape": "shape", "scale": "scale", "direction": "direction"}


def cases():
    for name, law, estimator in itertools.product(STRUCTURES, LAWS, ESTIMATORS):
        # A Monte Carlo error for Gaussian ML's variances needs eighth moments, which this t law lacks.
        if (law, estimator) != ("t, ν = 5", "Gaussian ML"):
            yield name, law, estimator


def deviation(row) -> float:
    return abs(row.simulated - row.predicted) / row.error


def main(n: int = 1000, runs: int = 1000) -> None:
    print(f"Simulated ÷ predicted variance, worst entry of each target; k = {K}, n = {n}, {runs} runs.\n")
    print("| " + " | ".join(["structure", "law", "estimator", *TARGETS.values(), "largest z"]) + " |")
    print("| --- " * (len(TARGETS) + 4) + "|")
    rows, failed = [], 0
    for seed, (name, law, estimator) in enumerate(cases()):
        family, method = structure(name, K), Method(estimator=ESTIMATORS[estimator])
        with threadpool_limits(1):
            result = monte_carlo(family, example_theta(family), method, LAWS[law], n=n, runs=runs, seed=seed)
        worst = [max((r for r in result.comparisons if r.target == t), key=deviation) for t in TARGETS]
        cells = [f"{row.simulated / row.predicted:.2f}" for row in worst] + [
            f"{max(map(deviation, worst)):.1f}"
        ]
        print("| " + " | ".join([name, law, estimator, *cells]) + " |", flush=True)
        rows += result.comparisons
        failed += result.failed
    agreeing, mean = sum(row.agrees for row in rows), sum(r.simulated / r.predicted for r in rows) / len(rows)
    print(
        f"\n{agreeing} of {len(rows)} variances ({agreeing / len(rows):.1%}) lie within their 95% Monte "
        f"Carlo interval. The mean ratio is {mean:.3f}, and {failed} fits failed."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=1000)
    main(**vars(parser.parse_args()))
