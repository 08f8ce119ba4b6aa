"""Simulated trials with no effect, and the rows of the tables that count how often intervals and tests err in them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import environ
from typing import Any

import numpy as np
import pandas as pd

from structcov_core import StructcovError
from structcov_core.estimation.estimators import Estimate, estimate
from structcov_core.estimation.method import Method
from structcov_core.models.design import Design
from structcov_core.models.keywords import Keywords
from structcov_core.models.preparation import prepare
from structcov_core.models.study import Study
from structcov_core.tables.table import as_table
from structcov_core.types import Array

RUNS = int(environ.get("RUNS", 1000))
WIDER = "SDs 1 : 2"  # the errors of arm B are twice as large


@dataclass(frozen=True)
class Trial:
    """Two arms with no effect of any kind, so that every β is zero and every hypothesis holds."""

    structure: str
    n: int
    k: int
    fixed: str
    dropouts: float = 0.0
    errors: str = "normal"  # or WIDER, "t₃" or "skewed"
    sizes: tuple[int, int] = (1, 1)  # the ratio of arm A to arm B
    truth: str = ""  # the structure of the data, if it is not the one that is fitted

    def __str__(self) -> str:
        faults = ["dropouts" * bool(self.dropouts), self.errors * (self.errors != "normal")]
        faults.append("sizes {} : {}".format(*self.sizes) * (self.sizes != (1, 1)))
        faults.append(f"truly {self.truth}" * bool(self.truth))
        return ", ".join([self.structure, f"{self.n} × {self.k}", f"`{self.fixed}`", *filter(None, faults)])

    @property
    def covariance(self) -> Array:
        times = np.arange(float(self.k))
        lags, sd = np.abs(np.subtract.outer(times, times)), np.sqrt(np.linspace(1, 3, self.k))
        matrix: Array = {
            "unstructured": np.outer(sd, sd) * 0.7 ** np.sqrt(lags),
            "compound-symmetry": 2 + np.eye(self.k),
            "random-slope": 2
            + 0.2 * np.add.outer(times, times)
            + 0.3 * np.outer(times, times)
            + np.eye(self.k),
            "ar1": 2 * 0.6**lags,
        }[self.truth or self.structure]
        return matrix

    @cached_property
    def study(self) -> Study:
        """The layout, which all samples share. A dropout leaves after a visit chosen at random."""
        random, visits = np.random.default_rng(0), np.full(self.n, self.k)
        leaving = random.permutation(self.n)[: round(self.dropouts * self.n)]
        visits[leaving] = random.integers(1, self.k, len(leaving))
        who, when = np.nonzero(np.arange(self.k) < visits[:, None])
        arm = np.where(who % sum(self.sizes) < self.sizes[1], "B", "A")
        table = pd.DataFrame({"id": who, "arm": arm, "time": when, "y": random.normal(size=len(who))})
        model = Keywords(subject="id", time="time", response="y", fixed=self.fixed, structure=self.structure)
        return prepare(as_table(table), model)

    def samples(self) -> Iterator[Design]:
        random, shape = np.random.default_rng([self.n, self.k]), (self.n, self.k)
        design, root = self.study.design, np.linalg.cholesky(self.covariance)
        for _ in range(RUNS):
            y = (
                random.exponential(size=shape) - 1 if self.errors == "skewed" else random.normal(size=shape)
            ) @ root.T
            if self.errors == WIDER:
                y *= 1 + self.study.groups(self.study.factor("arm"))[:, None]
            if self.errors == "t₃":
                y /= np.sqrt(random.chisquare(3, (self.n, 1)) / 3)
            yield replace(design, y=y * design.observed)

    def fits(self, method: Method) -> Iterator[Estimate]:
        """Yield the estimates that converge. Every method sees the same samples."""
        for design in self.samples():
            try:
                found = estimate(design, method)
            except StructcovError:
                continue
            if found.converged:
                yield found

    def robust_fits(self) -> Iterator[tuple[str, Estimate]]:
        """Yield each MM-estimate, after the S-estimate that it starts from."""
        for found in self.fits(Method("mm")):
            assert found.s_point is not None
            yield "S", replace(found, method=Method("s"), point=found.s_point)
            yield "MM", found


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def covers(table: dict[str, Any], truth: Array | float) -> Array:
    covered: Array = (np.array(table["lower"]) < truth) & (truth < np.array(table["upper"]))
    return covered


def percentages(hits: Any) -> str:
    return ", ".join(f"{share:.1f}" for share in np.atleast_1d(100 * np.mean(hits, axis=0)))


def spanned(hits: Any) -> str:
    shares = 100 * np.mean(hits, axis=0)
    return f"{shares.min():.1f}–{shares.max():.1f}" if len(shares) > 1 else percentages(hits)
