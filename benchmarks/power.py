"""What do the robust F tests cost in power on clean data, and do they hold their level under a wrong model?

`python -m benchmarks.power clean hard` runs some of the tables. The inference `box`, and the rule by which `auto`
chooses it, were settled on the designs of `tuning` alone.
"""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle, islice

import numpy as np
import pandas as pd
from scipy import optimize, stats

from structcov_core import StructcovError, fit
from structcov_core.estimation.batched import one_thread
from structcov_core.estimation.estimators import Estimate
from structcov_core.estimation.method import RECOMMENDED, Method
from structcov_core.inference.uncertainty import SubjectUncertainty
from structcov_core.inference.wald import wald_tests
from structcov_core.types import Array

from .real_studies import RealStudy, real_studies
from .trials import RUNS, WIDER, Trial, percentages, print_head, print_row

LEVEL, POWER = 0.05, 0.77
# Real studies with over 40 subjects at common occasions, and how many of those are used.
SPLIT = ("ChickWeight", "Cigar", "dietox", "Early", "epil", "Males", "Milk", "Produc", "Sitka", "Spruce")
OCCASIONS = 5
SANDWICHES = ("sandwich", "box")


def effect(trial: Trial, df_denominator: float) -> Array:
    """Return the β of arms that part at a steady rate, at which an exact F test of that has `POWER`."""
    design, interaction = trial.study.design, np.array([":" in term for term in trial.study.terms])
    count, beta = interaction.sum(), np.zeros(design.q)
    beta[interaction] = np.arange(1, count + 1)
    normal = sum(
        x[seen].T @ np.linalg.solve(trial.covariance[np.ix_(seen, seen)], x[seen])
        for x, seen in zip(design.x[design.cell], design.observed, strict=True)
    )
    covariance = np.linalg.inv(normal)[np.ix_(interaction, interaction)]
    noncentrality = beta[interaction] @ np.linalg.solve(covariance, beta[interaction])
    critical = stats.f.isf(LEVEL, count, df_denominator)
    wanted = optimize.brentq(lambda nc: stats.ncf.sf(critical, count, df_denominator, nc) - POWER, 1, 100)
    return beta * np.sqrt(wanted / noncentrality)


def rejections(trial: Trial, fits: Iterable[Estimate], inference: str, beta: Array) -> str:
    """Return how often each test rejects with no effect, and how often the interaction's does at `beta`."""
    rejected = []
    for found in fits:
        uncertainty = SubjectUncertainty(replace(found, method=replace(found.method, inference=inference)))
        null = wald_tests(trial.study, uncertainty).p
        # Adding Xβ to the data would add β to the estimate, and leave the residuals and all that was made of them.
        uncertainty.beta = uncertainty.beta + np.linalg.solve(found.units.beta_map, beta)
        rejected.append(np.append(null, wald_tests(trial.study, uncertainty).p.iloc[-1]) < LEVEL)
    *sizes, power = 100 * np.mean(rejected, axis=0)
    return f"**{power:.0f}**; " + ", ".join(f"{size:.1f}" for size in sizes)


def table(trials: list[Trial], inferences: tuple[str, ...] = ("model", *SANDWICHES)) -> None:
    print_head("design", "REML", *(f"MM, `{name}`" for name in inferences))
    for trial in trials:
        classical, robust = (list(trial.fits(Method(name))) for name in ("reml", "mm"))
        df = [
            wald_tests(trial.study, SubjectUncertainty(each)).df_denominator.iloc[-1]
            for each in classical[:20]
        ]
        beta = effect(trial, float(np.median(df)))
        cells = [rejections(trial, robust, name, beta) for name in inferences]
        print_row(trial, rejections(trial, classical, "model", beta), *cells)


def split_at_random(study: RealStudy, n: int, random: np.random.Generator) -> pd.DataFrame:
    """Return n of the subjects in two arms, at the study's first occasions."""
    data = study.data[study.data[study.time].isin(np.unique(study.data[study.time])[:OCCASIONS])]
    chosen = random.choice(data[study.subject].unique(), n, replace=False)
    arm = data[study.subject].map(dict(zip(chosen, cycle("AB"))))
    return data.assign(
        id=data[study.subject], time=data[study.time], y=data[study.response], arm=arm
    ).dropna()


def real() -> None:
    """Count how often the recommended analysis finds an effect of a coin toss, under a structure that is too simple."""
    studies = [each for each in real_studies() if each.name in SPLIT]
    print_head("subjects", "arm", "time × arm", "refused")
    for n in (18, 40):
        random, rejected = np.random.default_rng(n), []
        for study in islice(cycle(studies), RUNS):
            with suppress(StructcovError):
                result = fit(
                    split_at_random(study, n, random), "y ~ factor(time)*arm + (1 | id)", **RECOMMENDED
                )
                rejected.append(result.tests().p.to_numpy()[1:] < LEVEL)
        print_row(n, *percentages(rejected).split(", "), RUNS - len(rejected))


SYMMETRIC = partial(Trial, "compound-symmetry")
TUNING = [
    SYMMETRIC(18, 4, "occasion*arm"),
    SYMMETRIC(18, 4, "time*arm"),
    Trial("unstructured", 18, 3, "occasion*arm"),
    SYMMETRIC(20, 6, "occasion*arm", truth="random-slope"),
    SYMMETRIC(18, 4, "occasion*arm", errors=WIDER),
    SYMMETRIC(20, 4, "occasion*arm", errors=WIDER, sizes=(3, 2)),
    SYMMETRIC(24, 4, "occasion*arm", errors=WIDER, sizes=(3, 1)),
]
CLEAN = [
    *(SYMMETRIC(n, 5, "occasion*arm") for n in (18, 32)),
    *(Trial("random-slope", n, 5, "time*arm") for n in (18, 32)),
    *(Trial("unstructured", n, 4, "occasion*arm") for n in (18, 32)),
]
HARD = [
    SYMMETRIC(18, 5, "time*arm", truth="random-slope"),
    SYMMETRIC(32, 5, "occasion*arm", 0.3, truth="unstructured"),
    SYMMETRIC(30, 5, "occasion*arm", errors=WIDER, sizes=(3, 2)),
    Trial("unstructured", 30, 5, "time*arm", 0.4),
]
TABLES: dict[str, Callable[[], None]] = {
    "clean": partial(table, CLEAN, SANDWICHES),
    "hard": partial(table, HARD),
    "real": real,
    "tuning": partial(table, TUNING),
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with one_thread():
            TABLES[chosen]()
        print()
