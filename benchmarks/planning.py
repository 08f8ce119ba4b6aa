"""Is the planned power within 3 points of simulation? For each estimator that `plan` offers, from 15 an arm.

The rates in structcov_core/planning/power.py were fitted on other designs. docs/planning.md has the results.
"""

import sys
from typing import Any

import numpy as np
from scipy.optimize import brentq

from structcov_core import plan
from structcov_core.estimation import RECOMMENDED
from structcov_core.planning import ANALYSES
from structcov_core.planning.simulation import Drawn, margin
from structcov_core.types import Array

RUNS, SEED = 200, 1000
POWERS = (0.5, 0.8, 0.9)
METHODS = {name: {"estimator": name} for name in ANALYSES} | {"recommended": RECOMMENDED}


def symmetric(k: int, correlation: float) -> Array:
    return correlation + (1 - correlation) * np.eye(k)


def fading(k: int, correlation: float) -> Array:
    sd = np.linspace(1, 1.5, k)
    matrix: Array = np.outer(sd, sd) * correlation ** np.abs(np.subtract.outer(range(k), range(k)))
    return matrix


SLOPES = symmetric(4, 0.6) + 0.1 * np.outer(range(4), range(4))
# The covariance's name, the matrix, the target, the share lost by the end, the first arm, and the arms' ratio.
DESIGNS = [
    ("equal", symmetric(7, 0.6), "last", 0.15, 15, 1),
    ("fading", fading(3, 0.6), "change", 0.3, 15, 1),
    ("fading", fading(5, 0.7), "slope", 0.25, 15, 2),
    ("slopes", SLOPES, "slope", 0.3, 15, 1),
    ("equal", symmetric(12, 0.05), "clusters", 0.0, 15, 1),
    ("fading", fading(4, 0.8), "last", 0.4, 40, 1),
    ("equal", symmetric(3, 0.4), "last", 0.25, 15, 3),
]


def compare(
    design: dict[str, Any], analysis: dict[str, Any], runs: int, seed: int
) -> tuple[Array, Array, int]:
    """Return the simulated rate of rejection with no difference and at the planned `POWERS`, and its margin.

    The last value counts the refused fits, which are taken to find nothing.
    """

    def shortfall(difference: float, power: float) -> float:
        return plan(difference=difference, **design, **analysis).power - power

    differences = np.array([0, *(brentq(shortfall, 0, 100, args=(power,), rtol=1e-4) for power in POWERS)])
    planned, random = plan(difference=1, **design, **analysis), np.random.default_rng(seed)
    studies = (Drawn.clean(planned.trial, planned.per_arm, random) for _ in range(runs))
    chances = np.array([study.rejections(analysis, differences, planned.alpha) for study in studies]).T
    counted = np.nan_to_num(chances)
    return counted.mean(axis=1), margin(counted), int(np.isnan(chances[0]).sum())


def main(estimators: list[str]) -> None:
    planned = " | ".join(f"planned {power:.0%}" for power in POWERS)
    print(f"| design | analysis | no difference | {planned} | ± | refused |\n" + "| --- " * 8 + "|")
    for place, (name, covariance, target, lost, per_arm, ratio) in enumerate(DESIGNS):
        k = len(covariance)
        design = {"covariance": covariance, "target": target, "per_arm": per_arm, "ratio": ratio}
        design["retained"] = np.linspace(1, 1 - lost, k)
        label = f"`{target}`, {per_arm} + {per_arm * ratio} × {k}, {name}, {lost:.0%} lost"
        for estimator in estimators:
            rates, margins, refused = compare(design, METHODS[estimator], RUNS, SEED + place)
            cells = " | ".join(f"{100 * rate:.1f}" for rate in (*rates, margins.max()))
            print(f"| {label} | {estimator} | {cells} | {refused} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(METHODS))
