"""Does the screen leave clean data alone, mend dirty data, and cope with dropout? By simulation.

None of these designs was used to tune it. `python -m benchmarks.screen clean dropout` runs some of the tables.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from os import environ

import numpy as np
import pandas as pd

from structcov_core import Fit, StructcovError, fit
from structcov_core.types import Array

from .dirty_studies import BETWEEN, RESIDUAL, dirty, dropping_out, kullback_leibler, symmetric
from .studies import BETA, LONG, two_arms

RUNS = int(environ.get("RUNS", 1000))
CLEAN = [("unstructured", 20, 4), ("compound-symmetry", 100, 5), ("random-slope", 200, 5)]
DIRTY = [
    (fault, share, k)
    for fault, shares in (("subjects", (0.1, 0.25)), ("measurements", (0.05, 0.1)))
    for share in shares
    for k in (5, 10)
]
DROPOUT = [("compound-symmetry", 200, 5), ("unstructured", 100, 5)]
DIRTY_SUBJECTS = 200


def screened(data: pd.DataFrame, structure: str) -> tuple[Fit, Fit, Array]:
    """Return the screened REML fit, the recommended one, and which rows were set aside. The screen runs once."""
    reml = fit(data, **LONG, structure=structure, estimator="reml", screen=True)
    aside = reml.measurements.set_aside.to_numpy()
    return reml, fit(data[~aside], **LONG, structure=structure, estimator="mm", inference="sandwich"), aside


def simulate(one_run: Callable[..., list], row: tuple) -> tuple[Array, int]:
    """Return the figures of each run that was not refused, and the number that were."""
    random, found = np.random.default_rng(list(repr(row).encode())), []
    for run in range(RUNS):
        try:
            found.append(np.hstack(one_run(*row, run, random)))
        except StructcovError:
            continue
    return np.array(found, dtype=float), RUNS - len(found)


def clean_run(structure: str, n: int, k: int, run: int, random: np.random.Generator) -> list:
    data = two_arms(n, k, random, covariance=None if structure == "random-slope" else symmetric(k))
    reml, mm, aside = screened(data, structure)
    plain = [
        fit(data, **LONG, structure=structure, estimator=each.estimator) if aside.any() else each
        for each in (reml, mm)
    ]
    errors = [(each.fixed.estimate - BETA) ** 2 for each in (*plain, reml, mm)]
    return [aside.any(), bool(reml.checks), bool(mm.checks), *errors]


def clean_figures(runs: Array) -> list[str]:
    aside, of_reml, of_mm = runs[:, :3].mean(axis=0)
    without, with_screen = runs[:, 3:].mean(axis=0).reshape(2, 2, -1)
    efficiencies = (without / with_screen).min(axis=1)
    return [f"{aside:.1%}", *(f"{each:.3f}" for each in efficiencies), f"{of_reml:.1%}, {of_mm:.1%}"]


def covers(table: pd.DataFrame, truth: Iterable[float]) -> pd.Series:
    return (table.lower < truth) & (table.upper > truth)


def dirty_run(fault: str, share: float, k: int, run: int, random: np.random.Generator) -> list:
    data, wild = dirty(DIRTY_SUBJECTS, k, fault, share, run, random)
    *fits, aside = screened(data, "compound-symmetry")
    oracle = fit(data[~wild], **LONG, structure="compound-symmetry", estimator="reml")
    losses = [kullback_leibler(each.covariance, symmetric(k)) for each in (oracle, *fits)]
    covered = [[*covers(each.fixed, BETA), *covers(each.components, [BETWEEN, RESIDUAL])] for each in fits]
    return [aside[wild].mean(), *losses, *covered]


def dirty_figures(runs: Array) -> list[str]:
    found, oracle, *losses = runs[:, :4].mean(axis=0)
    cells = [f"{found:.1%}"]
    for loss, covered in zip(losses, 100 * runs[:, 4:].mean(axis=0).reshape(2, -1), strict=True):
        beta, theta = covered[: len(BETA)], covered[len(BETA) :]
        cells += [
            f"{loss / oracle:.2f}",
            f"{beta.min():.1f}–{beta.max():.1f}",
            f"{theta[0]:.1f}, {theta[1]:.1f}",
        ]
    return cells


def dropout_run(structure: str, n: int, k: int, run: int, random: np.random.Generator) -> list:
    fits = screened(dropping_out(n, k, random), structure)[:2]
    return [each.fixed.estimate.iloc[-1] - BETA[-1] for each in fits]


def dropout_figures(runs: Array) -> list[str]:
    return [f"{each:+.2f}" for each in runs.mean(axis=0) / runs.std(axis=0, ddof=1)]


TABLES = {
    "clean": (
        "structure | n | k | something set aside | efficiency, REML | efficiency, MM | a check fails: REML, MM",
        CLEAN,
        clean_run,
        clean_figures,
    ),
    "dirty": (
        "wild | share | k | found | REML: loss | β | θ | MM: loss | β | θ",
        DIRTY,
        dirty_run,
        dirty_figures,
    ),
    "dropout": ("structure | n | k | bias ÷ SE, REML | bias ÷ SE, MM", DROPOUT, dropout_run, dropout_figures),
}


def main() -> None:
    with ProcessPoolExecutor(int(environ.get("WORKERS", 0)) or None, get_context("spawn")) as pool:
        for name in sys.argv[1:] or TABLES:
            heads, rows, one_run, figures = TABLES[name]
            print(f"| {heads} | refused |\n" + "| --- " * (heads.count("|") + 2) + "|")
            for row, (runs, refused) in zip(rows, pool.map(partial(simulate, one_run), rows), strict=True):
                print("| " + " | ".join(map(str, (*row, *figures(runs), refused))) + " |", flush=True)
            print()


if __name__ == "__main__":
    main()
