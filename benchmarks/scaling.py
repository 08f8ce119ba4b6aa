"""Time and peak memory from 10,000 to 100,000 subjects, reading the file included."""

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

from .studies import LONG, two_arms

SIZES, K, ROUNDS = (10_000, 100_000), 10, 3
MM = {"structure": "random-slope", "estimator": "mm"}
CASES = {
    "unstructured S": ({}, {}),
    "random-slope MM": ({}, MM),
    "random-slope MM, dropouts": ({"dropouts": 0.4}, MM),
    "random-slope MM, own times": ({"own_times": True}, MM),
    "random-slope MM, screened": ({}, MM | RECOMMENDED),
}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write(file: Path, n: int, shape: dict) -> None:
    two_arms(n, K, np.random.default_rng(1), outliers=0.1, **shape).to_csv(
        file, index=False, float_format="%.6g"
    )


def read_and_fit(file: Path, model: dict) -> tuple[float, float, float]:
    before, start = peak_megabytes(), time.perf_counter()
    assert fit(read_table(file), **LONG, **model).converged
    return time.perf_counter() - start, peak_megabytes() - before, peak_megabytes()


def main() -> None:
    print(
        "| model | time at 100,000 | growth (≤ 12×) | growth of memory above the imports (≤ 12×) | peak (< 1 GB) |"
    )
    print("| --- " * 5 + "|")
    # A process for each task, since a peak never falls.
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        files = [Path(folder, f"{n}.csv") for n in SIZES]
        for name, (shape, model) in CASES.items():
            for file, n in zip(files, SIZES, strict=True):
                fresh.submit(write, file, n, shape).result()
            runs = [
                [fresh.submit(read_and_fit, file, model).result() for file in files] for _ in range(ROUNDS)
            ]
            small, large = np.median(runs, axis=0)
            growth = large / small
            print(
                f"| {name} | {large[0]:.1f} s | {growth[0]:.1f}× | {growth[1]:.1f}× | {large[2]:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
