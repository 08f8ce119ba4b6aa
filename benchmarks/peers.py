"""R's rrcov, lme4, nlme and mmrm, kept running beside the benchmark so that the two can take turns."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from structcov_core import tradeoff
from structcov_core.types import Array

from .r_programs import rscript_with


@contextmanager
def r_peers(packages: Sequence[str] = ("rrcov", "lme4", "nlme")) -> Iterator[Callable[..., dict[str, Any]]]:
    """Yield run(peer, data, formula), which gives the seconds that R took, its centre and its spread."""
    if hasattr(os, "sched_setaffinity"):  # virtual cores can differ in speed by a third, so both get the same
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    command = [rscript_with(*packages), str(Path(__file__).with_name("peers.R")), *packages]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as r,
    ):

        def run(
            peer: str, data: pd.DataFrame, formula: str = "y ~ time * arm + (time | id)"
        ) -> dict[str, Any]:
            data.to_csv(file := Path(folder, "data.csv"), index=False)
            print(json.dumps({"peer": peer, "file": str(file), "formula": formula}), file=r.stdin, flush=True)
            return json.loads(r.stdout.readline())

        yield run


def s_objective(y: Array, centre: Array, spread: Array) -> float:
    """Return log|V| once V is rescaled to meet the 50% constraint exactly, which judges all programs alike."""
    k, residuals = y.shape[1], y - np.asarray(centre)
    squares = np.einsum("nk,kn->n", residuals, np.linalg.solve(spread, residuals.T))
    ratios = squares / tradeoff(k, breakdown=0.5).cutoff ** 2
    scale = brentq(lambda s: np.mean((1 - np.minimum(ratios / s, 1)) ** 3) - 0.5, 1e-3, 1e3, xtol=1e-14)
    return float(np.linalg.slogdet(spread)[1] + k * np.log(scale))
