"""The screened fit against the cellwise MCD of Raymaekers and Rousseeuw, as in robpy, on unstructured data."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from structcov_core import fit
from structcov_core.types import Array

from .dirty_studies import kullback_leibler, spoil, symmetric

PEER = ("robpy==0.0.6", "numpy<2.3")
RUNS, SUBJECTS = int(os.environ.get("RUNS", 50)), 200
# The serial V has the same conditional variance, 1, between two neighbours.
ROWS = [
    ("symmetric", 5, "measurements", 0.0),
    ("symmetric", 5, "measurements", 0.1),
    ("symmetric", 5, "subjects", 0.1),
    ("symmetric", 10, "measurements", 0.05),
    ("serial", 10, "measurements", 0.1),
]


def truth(shape: str, k: int) -> Array:
    lags = np.abs(np.subtract.outer(range(k), range(k)))
    return symmetric(k) if shape == "symmetric" else (1 + 0.8**2) / (1 - 0.8**2) * 0.8**lags


def install_peer(folder: Path) -> Path:
    """Return the Python of a new environment with robpy, which needs an older numpy than ours."""
    uv, python = [sys.executable, "-m", "uv", "--quiet"], folder / "peer/bin/python"
    subprocess.run([*uv, "venv", "--python", sys.executable, folder / "peer"], check=True)
    subprocess.run([*uv, "pip", "install", "--python", python, *PEER], check=True)
    return python


def theirs(python: Path, studies: list[Array], folder: Path) -> list[tuple[Array | None, float]]:
    np.save(file := folder / "studies.npy", studies)
    # -P keeps this folder's modules from shadowing any that robpy imports.
    command = [python, "-P", Path(__file__).with_name("cellmcd_peer.py"), file]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout.splitlines()
    return [(each["covariance"], each["seconds"]) for each in map(json.loads, lines)]


def ours(y: Array, **method: object) -> tuple[Array, float]:
    table, start = pd.DataFrame(y).add_prefix("y"), time.process_time()
    return fit(table, columns=list(table), **method).covariance, time.process_time() - start


def main() -> None:
    print("| V | k | wild | CellMCD: loss, time | screen and REML | screen and MM | CellMCD refused |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        python = install_peer(Path(folder))
        for shape, k, fault, share in ROWS:
            random, covariance = np.random.default_rng([k, round(100 * share)]), truth(shape, k)
            studies = [
                random.multivariate_normal(np.zeros(k), covariance, SUBJECTS, method="cholesky")
                for _ in range(RUNS)
            ]
            wild = [spoil(y, fault, share, run, random) for run, y in enumerate(studies)]
            peer = theirs(python, studies, Path(folder))
            runs = [run for run, (found, _) in enumerate(peer) if found is not None]
            oracle, *fits = (
                [ours(np.where(wild[run], np.nan, studies[run]), estimator="reml") for run in runs],
                [peer[run] for run in runs],
                *(
                    [ours(studies[run], estimator=each, screen=True) for run in runs]
                    for each in ("reml", "mm")
                ),
            )
            least, *losses = (
                np.mean([kullback_leibler(np.array(found), covariance) for found, _ in each])
                for each in (oracle, *fits)
            )
            cells = [
                f"{loss / least:.2f}, {1e3 * np.median([seconds for _, seconds in each]):.0f} ms"
                for loss, each in zip(losses, fits, strict=True)
            ]
            row = (shape, k, f"{share:.0%} of the {fault}" if share else "none", *cells, RUNS - len(runs))
            print("| " + " | ".join(map(str, row)) + " |", flush=True)


if __name__ == "__main__":
    main()
