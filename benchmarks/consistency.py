"""S and MM on unequal clusters, nested groups and a covariance per group: bias, standard errors and breakdown."""

import sys

import numpy as np

from structcov_core import fit

from .designs import clusters, moved, nested, unequal_arms

DESIGNS = {"clusters of 2–30": clusters, "pupils in schools": nested, "AR(1) per arm": unequal_arms}
SUBJECTS, RUNS, LARGE = 150, 400, 10_000


def estimates(data, formula: str, estimator: str) -> np.ndarray:
    """Return the estimates, standard errors and interval of β and θ, as (4, q + l)."""
    result = fit(data, formula=formula, estimator=estimator)
    assert result.converged
    columns = ["estimate", "se", "lower", "upper"]
    return np.vstack([result.fixed[columns], result.components[columns]]).T


def span(values: np.ndarray, form: str) -> str:
    return f"{values.min():{form}}–{values.max():{form}}"


def row(make, estimator: str, runs: int) -> list[str]:
    random = np.random.default_rng(7)
    studies = [make(SUBJECTS, random) for _ in range(runs)]
    truth, formula = np.array(studies[0].beta + studies[0].theta), studies[0].formula
    estimate, se, lower, upper = np.array(
        [estimates(each.data, formula, estimator) for each in studies]
    ).swapaxes(0, 1)
    large = estimates(make(LARGE, random).data, formula, estimator)
    far, farther = (
        estimates(moved(studies[0], 0.2, distance, np.random.default_rng(1)), formula, estimator)[0]
        for distance in (1e3, 1e9)
    )
    return [
        f"{np.abs((large[0] - truth) / large[1]).max():.1f}",
        span(se.mean(axis=0) / estimate.std(axis=0, ddof=1), ".2f"),
        span(100 * ((lower < truth) & (truth < upper)).mean(axis=0), ".0f"),
        f"{np.abs(farther / estimate[0] - 1).max():.0%}",
        f"{np.abs(farther / far - 1).max():.0e}",
    ]


def main(runs: int = RUNS) -> None:
    print(
        f"| design | estimator | largest error at n = {LARGE:,}, in SEs | SE over spread | coverage, % ",
        end="",
    )
    print("| largest change when a fifth move by 10⁹ | of which after 10³ |\n" + "| --- " * 7 + "|")
    for name, make in DESIGNS.items():
        for estimator in ("s", "mm"):
            print(f"| {name} | {estimator.upper()} | {' | '.join(row(make, estimator, runs))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
