"""What gets worse without each tuned number in a robust fit's small-sample corrections? By simulation.

Every variant sees the same fits, since the corrections change no estimate. The designs are crowded, as they must be
for the corrections to matter, and none is in the tables of `coverage`.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from unittest.mock import patch

import numpy as np

from structcov_core.estimation.batched import one_thread
from structcov_core.estimation.estimators import Estimate
from structcov_core.inference import small_sample
from structcov_core.inference.adjustments import model, moments
from structcov_core.inference.subject_components import SubjectComponents
from structcov_core.inference.uncertainty import SubjectUncertainty
from structcov_core.inference.wald import wald_tests
from structcov_core.types import Array

from .trials import Trial, covers, print_head, print_row

DESIGNS = [
    Trial("unstructured", 24, 5, "occasion*arm"),
    Trial("unstructured", 28, 6, "time*arm"),
    Trial("unstructured", 18, 3, "time*arm", 0.2),
]


def tests_reject(trial: Trial, found: Estimate) -> Array:
    rejected: Array = wald_tests(trial.study, SubjectUncertainty(found)).p.to_numpy() < 0.05
    return rejected


def components_miss(trial: Trial, found: Estimate) -> Array:
    structure = trial.study.design.structure
    return ~covers(
        SubjectComponents(structure, SubjectUncertainty(found)).columns(), structure.nearest(trial.covariance)
    )


@dataclass(frozen=True)
class Correction:
    """A tuned number, the value that theory alone would give it, and the errors that it is there to hold at 5%."""

    module: ModuleType
    name: str
    untuned: float
    errors: Callable[[Trial, Estimate], Array]

    def __str__(self) -> str:
        return f"{getattr(self.module, self.name)} → {self.untuned}"


CORRECTIONS = [
    Correction(model, "_WEIGHTING_RATE", 1, tests_reject),
    Correction(moments, "_ROBUST_POWER", 2, tests_reject),
    Correction(small_sample, "_BETA_INFLATION", 0, tests_reject),
    Correction(small_sample, "_THETA_INFLATION", 0, components_miss),
    Correction(small_sample, "_SWELLING", 0, components_miss),
]


def main() -> None:
    """Print how often the worst F test rejects, or the worst interval for θ misses: as tuned, and without each."""
    columns: list[str] = []
    for errors in (tests_reject, components_miss):
        columns += [errors.__name__, *(str(each) for each in CORRECTIONS if each.errors is errors)]
    print_head("design", "method", *(title.replace("_", " ") for title in columns))
    for trial in DESIGNS:
        tallies: dict[str, dict[str, list[Array]]] = defaultdict(lambda: defaultdict(list))
        for name, found in trial.robust_fits():
            for errors in (tests_reject, components_miss):
                tallies[name][errors.__name__].append(errors(trial, found))
            for each in CORRECTIONS:
                tally = tallies[name][str(each)]
                with patch.object(each.module, each.name, each.untuned):
                    tally.append(each.errors(trial, found))
        for name, runs in tallies.items():
            print_row(trial, name, *(f"{100 * np.mean(runs[title], axis=0).max():.1f}" for title in columns))


if __name__ == "__main__":
    with one_thread():
        main()
