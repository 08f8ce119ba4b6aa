"""Do 95% intervals cover and 5% tests hold their level? By simulation.

The corrections were fitted on other designs than these.
`python -m benchmarks.coverage small sandwich` runs some of the tables.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from structcov_core.estimation.batched import one_thread
from structcov_core.estimation.estimators import Estimate
from structcov_core.estimation.method import Method
from structcov_core.inference.adjustments import automatic_inference
from structcov_core.inference.derived import derived_columns
from structcov_core.inference.outlyingness import subject_p_values
from structcov_core.inference.subject_components import SubjectComponents
from structcov_core.inference.uncertainty import SubjectUncertainty
from structcov_core.inference.wald import wald_tests
from structcov_core.types import Array

from .trials import RUNS, WIDER, Trial, covers, percentages, print_head, print_row, spanned

SMALL = [
    Trial("unstructured", 20, 4, "occasion*arm"),
    Trial("unstructured", 60, 10, "occasion*arm"),
    Trial("unstructured", 30, 5, "time*arm", 0.4),
    Trial("compound-symmetry", 30, 5, "occasion*arm"),
    Trial("random-slope", 30, 5, "time*arm", 0.4),
    Trial("ar1", 20, 10, "time*arm"),
]
MISSPECIFIED = [
    Trial("compound-symmetry", n, 5, "time*arm", errors=errors, sizes=sizes)
    for errors, sizes in ((WIDER, (3, 1)), ("t₃", (1, 1)), ("skewed", (1, 1)))
    for n in (60, 200)
]
LARGE = [
    Trial("random-slope", 500, 5, "time*arm", 0.4),
    *(Trial("ar1", 500, 5, "time*arm", d) for d in (0, 0.4)),
]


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
        "beta": covers(uncertainty.contrasts(np.eye(design.q)).columns(), 0.0),
        "theta": covers(components.columns(), theta),
        "subjects": subject_p_values(uncertainty).min() < 0.05,
    }
    derived = {name: np.array(column) for name, column in derived_columns(components).items()}
    if (chosen := derived["quantity"] == "correlation").any():
        outcomes["correlations"] = covers(
            {k: v[chosen] for k, v in derived.items()}, _correlations(trial, theta)
        )
    return outcomes


def small(trials: list[Trial] = SMALL) -> None:
    print_head(
        "design", "method", "F tests reject", "β", "θ", "correlations", "a subject's p < 0.05", "failed"
    )
    for trial in trials:
        classical = (
            ("Kenward–Roger", each) for each in trial.fits(Method("reml", inference="kenward-roger"))
        )
        tallies: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for name, found in chain(trial.robust_fits(), classical):
            for key, outcome in _outcomes(trial, found).items():
                tallies[name][key].append(outcome)
        for name, tally in tallies.items():
            coverages = (
                spanned(tally[key]) if tally[key] else "" for key in ("beta", "theta", "correlations")
            )
            singled, failed = percentages(tally["subjects"]), RUNS - len(tally["beta"])
            print_row(trial, name, percentages(tally["tests"]), *coverages, singled, failed)


def sandwich(trials: list[Trial] = MISSPECIFIED) -> None:
    print_head("design", "model", "sandwich", "auto", "failed")
    for trial in trials:
        effects, covered = np.eye(trial.study.design.q)[2:], defaultdict(list)
        for found in trial.fits(Method("mm")):
            for column, inference in enumerate(("model", "sandwich", automatic_inference(trial.study))):
                uncertainty = SubjectUncertainty(replace(found, method=Method("mm", inference=inference)))
                covered[column].append(covers(uncertainty.contrasts(effects).columns(), 0.0))
        print_row(trial, *map(percentages, covered.values()), RUNS - len(covered[0]))


def spread(trials: list[Trial] = LARGE) -> None:
    print_head("structure", "dropouts", "estimator", "standard error ÷ spread of each θ", "failed")
    for trial in trials:
        runs = defaultdict(list)
        for name, found in trial.robust_fits():
            table = SubjectComponents(trial.study.design.structure, SubjectUncertainty(found)).columns()
            runs[name].append([table["estimate"], table["se"]])
        for name, pairs in runs.items():
            estimates, errors = np.swapaxes(pairs, 0, 1)
            ratios = ", ".join(map("{:.2f}".format, errors.mean(axis=0) / estimates.std(axis=0, ddof=1)))
            print_row(trial.structure, f"{trial.dropouts:.0%}", name, ratios, RUNS - len(pairs))


TABLES: dict[str, Callable[[], None]] = {"small": small, "sandwich": sandwich, "spread": spread}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with one_thread():
            TABLES[chosen]()
        print()
