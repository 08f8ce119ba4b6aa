"""What the screen takes from real studies, whether it finds slips planted in them, and the size of a test after it.

`python -m benchmarks.real_screen tuning lost slips` runs some of the tables on one half. The default is all, on the
reporting half.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from os import environ
from typing import Any

import numpy as np
import pandas as pd

from structcov_core import StructcovError, fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.types import Mask

from .real_studies import HALVES, RealStudy, real_studies

SLIPS = 0.02  # of the rows, all above the median, are multiplied by ten
PLANTINGS = int(environ.get("PLANTINGS", 5))
SPLITS = int(environ.get("SPLITS", 200))
SAMPLE = 40


def seeded(study: RealStudy, run: int) -> np.random.Generator:
    return np.random.default_rng([run, *study.name.encode()])


def with_slips(data: pd.DataFrame, response: str, random: np.random.Generator) -> tuple[pd.DataFrame, Mask]:
    y = data[response].to_numpy(float)
    rows = random.choice(np.flatnonzero(y > np.median(y)), max(round(SLIPS * len(y)), 1), replace=False)
    slipped = np.isin(np.arange(len(y)), rows)
    return data.assign(**{response: np.where(slipped, 10 * y, y)}), slipped


def rows_aside(data: pd.DataFrame, model: dict[str, Any]) -> Mask:
    """A refusal counts as finding nothing, and is printed."""
    try:
        rows = fit(data, **model, estimator="reml", screen=True).set_aside.row - 1
    except StructcovError as refusal:
        print(f"{model} is refused: {refusal}")
        rows = []
    return np.isin(np.arange(len(data)), rows)


def lost(studies: list[RealStudy]) -> Iterator[str]:
    yield "model | median set aside | most | over 4%"
    shares = pd.DataFrame(
        {
            study.name: {name: rows_aside(study.data, model).mean() for name, model in study.models().items()}
            for study in studies
        }
    )
    for name, own in shares.iterrows():
        yield f"{name} | {own.median():.2%} | {own.max():.1%} | {_named(own[own > 0.04])}"


def slips(studies: list[RealStudy]) -> Iterator[str]:
    """The guess is made from the table with the slips in it."""
    yield "model | slips | found | fewest found | under half | true values set aside: median, most"
    rows = []
    for study in studies:
        for run in range(PLANTINGS):
            data, slipped = with_slips(study.data, study.response, seeded(study, run))
            for name, model in replace(study, data=data).models().items():
                aside = rows_aside(data, model)
                rows.append((name, study.name, slipped.sum(), aside[slipped].sum(), aside[~slipped].mean()))
    for name, runs in pd.DataFrame(rows, columns=["model", "study", "slips", "found", "lost"]).groupby(
        "model"
    ):
        own = runs.groupby("study")
        found, true = own.found.sum() / own.slips.sum(), own.lost.mean()
        yield (
            f"{name} | {runs.slips.sum():,} | {runs.found.sum() / runs.slips.sum():.1%} | "
            f"{_named(found.nsmallest(2))} | {(found < 0.5).sum()} | {true.median():.1%}, {true.max():.1%}"
        )


def two_arms(study: RealStudy, random: np.random.Generator) -> pd.DataFrame:
    """Return `SAMPLE` of the subjects, split at random, so that the arms do not differ."""
    subjects = random.choice(study.data[study.subject].unique(), SAMPLE, replace=False)
    arms = study.data[study.subject].map(dict(zip(subjects, ["A", "B"] * (SAMPLE // 2), strict=True)))
    return study.data.assign(arm=arms).dropna()


def size(studies: list[RealStudy]) -> Iterator[str]:
    """The test is the recommended one, of the arms' difference in slope, or in level where there is no time."""
    yield "study | rejected at 5% | refused"
    everything = []
    for study in studies:
        if study.data[study.subject].nunique() < SAMPLE:
            continue
        term = f"{study.time}:arm" if study.time else "arm"
        formula, p = study.line.replace(" + (", f" + arm + {term} + ("), []
        for run in range(SPLITS):
            try:
                tests = fit(two_arms(study, seeded(study, run)), formula, **RECOMMENDED).tests()
            except StructcovError:
                continue
            p.append(tests.set_index("term").p[term])
        everything += p
        yield f"{study.name} | {np.mean(np.less(p, 0.05)):.1%} | {SPLITS - len(p)}"
    yield f"all | {np.mean(np.less(everything, 0.05)):.1%} |"


def _named(shares: pd.Series) -> str:
    return ", ".join(f"{name} {share:.1%}" for name, share in shares.items()) or "none"


TABLES = {"lost": lost, "slips": slips, "size": size}


def main(words: list[str]) -> None:
    studies = real_studies(*[half for half in HALVES if half in words] or ["reporting"])
    for name in [name for name in TABLES if name in words] or TABLES:
        rows = TABLES[name](studies)
        heads = next(rows)
        print(f"\n| {heads} |\n" + "| --- " * (heads.count("|") + 1) + "|")
        for row in rows:
            print(f"| {row} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
