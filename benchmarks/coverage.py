"""Do 95% intervals cover and 5% tests hold their level? By simulation.

The corrections were fitted on other designs than these.
`python -m benchmarks.coverage small sandwich` runs some of the tables.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from structcov_core import StructcovError
from structcov_core.estimation.batched import one_thread
from structcov_core.estimation.estimators import Estimate, estimate
from structcov_core.estimation.method import Method
from structcov_core.inference.derived import derived_columns
from structcov_core.inference.outlyingness import subject_p_values
from structcov_core.inference.subject_components import SubjectComponents
from structcov_core.inference.uncertainty import SubjectUncertainty
from structcov_core.inference.wald import wald_tests
from structcov_core.models.design import Design
from structcov_core.models.keywords import Keywords
from structcov_core.models.preparation import prepare
from structcov_core.models.study import Study
from structcov_core.tables.table import as_table
from structcov_core.types import Array

RUNS = 1000
ERRORS = ("SDs 1 : 2, sizes 3 : 1", "t₃", "skewed")


@dataclass(frozen=True)
class Trial:
    """Two arms with no effect of any kind, so that every β is zero and every hypothesis holds."""

    structure: str
    n: int
    k: int
    fixed: str
    dropouts: float = 0.0
    errors: str = "normal"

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
        }[self.structure]
        return matrix

    @cached_property
    def study(self) -> Study:
        """The layout, which all samples share. A dropout leaves after a visit chosen at random."""
        random, visits = np.random.default_rng(0), np.full(self.n, self.k)
        leaving = random.permutation(self.n)[: round(self.dropouts * self.n)]
        visits[leaving] = random.integers(1, self.k, len(leaving))
        who, when = np.nonzero(np.arange(self.k) < visits[:, None])
        arm = np.where(who % (4 if self.errors == ERRORS[0] else 2), "A", "B")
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
            if self.errors == ERRORS[0]:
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


SMALL = [
    Trial("unstructured", 20, 4, "occasion*arm"),
    Trial("unstructured", 60, 10, "occasion*arm"),
    Trial("unstructured", 30, 5, "time*arm", 0.4),
    Trial("compound-symmetry", 30, 5, "occasion*arm"),
    Trial("random-slope", 30, 5, "time*arm", 0.4),
    Trial("ar1", 20, 10, "time*arm"),
]
MISSPECIFIED = [
    Trial("compound-symmetry", n, 5, "time*arm", errors=errors) for errors in ERRORS for n in (60, 200)
]
LARGE = [
    Trial("random-slope", 500, 5, "time*arm", 0.4),
    *(Trial("ar1", 500, 5, "time*arm", d) for d in (0, 0.4)),
]


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _head(*titles: str) -> None:
    _row(*titles)
    _row(*["---"] * len(titles))


def _covers(table: dict[str, Any], truth: Array | float) -> Array:
    covered: Array = (np.array(table["lower"]) < truth) & (truth < np.array(table["upper"]))
    return covered


def _percentages(hits: Any) -> str:
    return ", ".join(f"{share:.1f}" for share in np.atleast_1d(100 * np.mean(hits, axis=0)))


def _range(hits: Any) -> str:
    shares = 100 * np.mean(hits, axis=0)
    return f"{shares.min():.1f}–{shares.max():.1f}" if len(shares) > 1 else _percentages(hits)


def _correlations(trial: Trial, theta: Array) -> Array:
    """Return the true values of the correlations in `Fit.derived`."""
    sd = np.sqrt(trial.covariance.diagonal())
    pairs: Array = (trial.covariance / np.outer(sd, sd))[np.triu_indices(trial.k, 1)]
    if trial.structure == "random-slope":
        return np.array([theta[1] / np.sqrt(theta[0] * theta[2])])
    return pairs[: {"unstructured": len(pairs), "compound-symmetry": 1, "ar1": 0}[trial.structure]]


def _outcomes(trial: Trial, found: Estimate) -> dict[str, Any]:
    """Return which tests reject, which intervals cover, and whether any subject is singled out."""
    design, uncertainty = trial.study.design, SubjectUncertainty(found)
    theta, components = (
        design.structure.nearest(trial.covariance),
        SubjectComponents(design.structure, uncertainty),
    )
    outcomes = {
        "tests": wald_tests(trial.study, uncertainty).p.to_numpy() < 0.05,
        "beta": _covers(uncertainty.contrasts(np.eye(design.q)).columns(), 0.0),
        "theta": _covers(components.columns(), theta),
        "subjects": subject_p_values(uncertainty).min() < 0.05,
    }
    derived = {name: np.array(column) for name, column in derived_columns(components).items()}
    if (chosen := derived["quantity"] == "correlation").any():
        outcomes["correlations"] = _covers(
            {k: v[chosen] for k, v in derived.items()}, _correlations(trial, theta)
        )
    return outcomes


def small(trials: list[Trial] = SMALL) -> None:
    _head("design", "method", "F tests reject", "β", "θ", "correlations", "a subject's p < 0.05", "failed")
    for trial in trials:
        classical = (
            ("Kenward–Roger", each) for each in trial.fits(Method("reml", inference="kenward-roger"))
        )
        tallies: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for name, found in chain(trial.robust_fits(), classical):
            for key, outcome in _outcomes(trial, found).items():
                tallies[name][key].append(outcome)
        design = f"{trial.structure}, {trial.n} × {trial.k}, `{trial.fixed}`" + ", dropouts" * bool(
            trial.dropouts
        )
        for name, tally in tallies.items():
            coverages = (
                _range(tally[key]) if tally[key] else "" for key in ("beta", "theta", "correlations")
            )
            singled, failed = _percentages(tally["subjects"]), RUNS - len(tally["beta"])
            _row(design, name, _percentages(tally["tests"]), *coverages, singled, failed)


def sandwich(trials: list[Trial] = MISSPECIFIED) -> None:
    _head("errors", "n", "model", "sandwich", "failed")
    for trial in trials:
        effects, covered = np.eye(trial.study.design.q)[2:], defaultdict(list)
        for found in trial.fits(Method("mm")):
            for inference in ("model", "sandwich"):
                uncertainty = SubjectUncertainty(replace(found, method=Method("mm", inference=inference)))
                covered[inference].append(_covers(uncertainty.contrasts(effects).columns(), 0.0))
        _row(trial.errors, trial.n, *map(_percentages, covered.values()), RUNS - len(covered["model"]))


def spread(trials: list[Trial] = LARGE) -> None:
    _head("structure", "dropouts", "estimator", "standard error ÷ spread of each θ", "failed")
    for trial in trials:
        runs = defaultdict(list)
        for name, found in trial.robust_fits():
            table = SubjectComponents(trial.study.design.structure, SubjectUncertainty(found)).columns()
            runs[name].append([table["estimate"], table["se"]])
        for name, pairs in runs.items():
            estimates, errors = np.swapaxes(pairs, 0, 1)
            ratios = ", ".join(map("{:.2f}".format, errors.mean(axis=0) / estimates.std(axis=0, ddof=1)))
            _row(trial.structure, f"{trial.dropouts:.0%}", name, ratios, RUNS - len(pairs))


TABLES: dict[str, Callable[[], None]] = {"small": small, "sandwich": sandwich, "spread": spread}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with one_thread():
            TABLES[chosen]()
        print()
