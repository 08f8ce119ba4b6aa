"""Crossed fits by simulation: the intervals' coverage, and what the screen does to clean and to spoiled studies.

Run as `python -m benchmarks.crossed_accuracy [studies] [seed] [screen | intraclass]`.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from structcov_core import fit
from structcov_core.estimation import RECOMMENDED

from .crossed_studies import Made, moving_pupils, people_by_items, ratings, spoiled

Maker = Callable[[np.random.Generator], Made]

DESIGNS: dict[str, Maker] = {
    "30 people × 24 items, slopes": partial(people_by_items, people=30, items=24, seen=0.92),
    "12 people × 12 items, slopes": partial(people_by_items, people=12, items=12),
    "24 targets × 6 raters": partial(ratings, targets=24, raters=6),
    "200 pupils, 40 teachers, 10 schools": partial(moving_pupils, pupils=200, teachers=40, schools=10),
}
RELIABILITY: dict[str, Maker] = {
    "24 × 6, as the penicillin assay": partial(ratings, targets=24, raters=6),
    "30 × 3, raters nearly alike": partial(ratings, targets=30, raters=3, theta=(1.0, 0.05, 0.25)),
    "50 × 4, raters differ": partial(ratings, targets=50, raters=4, theta=(1.0, 0.5, 0.5)),
    "40 × 10, half unrated": partial(ratings, targets=40, raters=10, theta=(0.3, 0.3, 1.0), seen=0.5),
}


def covers(table: pd.DataFrame, true: object) -> np.ndarray:
    return ((table["lower"] <= np.asarray(true)) & (table["upper"] >= np.asarray(true))).to_numpy()


def trial(made: Made, random: np.random.Generator) -> dict[str, float]:
    data, wrong = spoiled(random, made)
    clean, robust = fit(made.data, made.formula, **RECOMMENDED), fit(data, made.formula, **RECOMMENDED)
    oracle = fit(data[~wrong], made.formula, estimator="reml")
    beta, theta = (
        (
            (getattr(robust, name)["estimate"] - getattr(oracle, name)["estimate"])
            / getattr(oracle, name)["se"]
        )
        .abs()
        .max()
        for name in ("fixed", "components")
    )
    return {
        "clean: any set aside": len(clean.set_aside) > 0,
        "clean: β covered": covers(clean.fixed, made.beta).mean(),
        "clean: θ covered": covers(clean.components, made.theta).mean(),
        "spoiled: β covered": covers(robust.fixed, made.beta).mean(),
        "wild item found": made.item in set(robust.wild_levels["level"]),
        "β within ½ se": beta < 0.5,
        "θ within 1 se": theta < 1,
    }


def intraclass(made: Made) -> dict[str, float]:
    derived = fit(made.data, made.formula, estimator="reml").derived.set_index("name")
    target, rater, residual = made.theta
    true = {"agreement": target / (target + rater + residual), "consistency": target / (target + residual)}
    return {
        kind: covers(derived.loc[[f"intraclass, {kind} (target)"]], each)[0] for kind, each in true.items()
    }


def main(studies: int = 400, seed: int = 1, part: str = "") -> None:
    parts = {"screen": (DESIGNS, trial), "intraclass": (RELIABILITY, lambda made, random: intraclass(made))}
    for designs, measure in [parts[part]] if part else parts.values():
        random, shares = np.random.default_rng(seed), {}
        for name, make in designs.items():
            shares[name] = pd.DataFrame([measure(make(random), random) for _ in range(studies)]).mean()
        print(pd.DataFrame(shares).to_string(float_format="{:.1%}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
