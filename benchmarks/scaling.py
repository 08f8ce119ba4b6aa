"""Time and peak memory for ten times the subjects, reading the file included."""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from structcov_core import fit, read_table
from structcov_core.estimation import RECOMMENDED

from . import designs
from .studies import LONG, two_arms

K = 10
ROUNDS = 7  # the smaller study takes a third of a second, and that varies by half between runs
MM = {"structure": "random-slope", "estimator": "mm"}
# The larger number of subjects, which keeps within the limit on rows; the study; and the keywords of the fit.
CASES = {
    "unstructured S": (100_000, {}, {}),
    "random-slope MM": (100_000, {}, MM),
    "random-slope MM, dropouts": (100_000, {"dropouts": 0.4}, MM),
    "random-slope MM, own times": (100_000, {"own_times": True}, MM),
    "random-slope MM, screened": (100_000, {}, MM | RECOMMENDED),
    "clusters of 2–30, MM": (60_000, designs.clusters, {"estimator": "mm"}),
    "clusters of 2–30, screened": (60_000, designs.clusters, RECOMMENDED),
    "pupils in schools, MM": (80_000, designs.nested, {"estimator": "mm"}),
    "AR(1) per arm, MM": (100_000, designs.unequal_arms, {"estimator": "mm"}),
}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write(file: Path, n: int, study) -> dict:
    """Write a study, given by its shape or by a function of `designs`, and return the keywords of its model."""
    random = np.random.default_rng(1)
    made = study(n, random) if callable(study) else None
    data = made.data if made else two_arms(n, K, random, outliers=0.1, **study)
    data.to_csv(file, index=False, float_format="%.6g")
    return {"formula": made.formula} if made else LONG


def read_and_fit(file: Path, model: dict) -> tuple[float, float, float]:
    before, start = peak_megabytes(), time.perf_counter()
    assert fit(read_table(file), **model).converged
    return time.perf_counter() - start, peak_megabytes() - before, peak_megabytes()


def main() -> None:
    print(
        "| model | subjects | time | growth (≤ 12×) | growth of memory above the imports (≤ 12×) | peak (< 1 GB) |"
    )
    print("| --- " * 6 + "|")
    # A process for each task, since a peak never falls.
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        files = [Path(folder, name) for name in ("small.csv", "large.csv")]
        for name, (most, study, method) in CASES.items():
            for file, n in zip(files, (most // 10, most), strict=True):
                model = fresh.submit(write, file, n, study).result() | method
            runs = [
                [fresh.submit(read_and_fit, file, model).result() for file in files] for _ in range(ROUNDS)
            ]
            small, large = np.median(runs, axis=0)
            growth = large / small
            print(
                f"| {name} | {most:,} | {large[0]:.1f} s | {growth[0]:.1f}× | {growth[1]:.1f}× | {large[2]:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
