"""Crossed effects and large subjects against lmer and mixedlm, in process time, after checking that the answers agree.

The peers take minutes, so each runs once. Words on the command line choose among the studies.
"""

import io
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

from structcov_core import fit
from structcov_core.estimation import RECOMMENDED

from .crossed_studies import Made, long_sessions, moving_pupils, people_by_items
from .peers import r_peers
from .scaling import peak_megabytes


def insteval(random: np.random.Generator) -> Made:
    script = "write.csv(lme4::InstEval, row.names = FALSE)"
    data = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", script])))
    return Made(data, "y ~ service + (1 | s) + (1 | d) + (1 | dept)", (), (), "d")


# Each study, with the speed-ups over lmer that REML and the recommended analysis aim at
STUDIES = {
    "InstEval": (insteval, 10, 2),
    "100 people × 200 items": (partial(people_by_items, people=100, items=200), 5, 1),
    "10,000 pupils": (partial(moving_pupils, pupils=10_000, teachers=1400, schools=80), 1.5, 0.3),
    "60 people × 1,200 trials": (partial(long_sessions, people=60, trials=1200), 10, 0.5),
    "60 people × 2,400 trials": (partial(long_sessions, people=60, trials=2400), 10, 0.5),
}


def busy(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def ours(made: Made) -> tuple[list[float], pd.DataFrame, float, float]:
    """Return the two times, REML's β and deviance, and the peak of memory."""
    reml = fit(made.data, made.formula, estimator="reml")
    seconds = [
        busy(partial(fit, made.data, made.formula, **each)) for each in ({"estimator": "reml"}, RECOMMENDED)
    ]
    return seconds, reml.fixed, reml.minus_2_loglik, peak_megabytes()


def by_mixedlm(made: Made) -> float:
    import mixedlm

    return busy(partial(mixedlm.lmer, made.formula, made.data))


def main(words: list[str]) -> None:
    print("| study | `lmer` | REML | over `lmer` (target) | recommended | over `lmer` (target) | peak |")
    print("| --- " * 7 + "|")
    with r_peers() as r, ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for title, (make, *targets) in STUDIES.items():
            if words and not any(word in title for word in words):
                continue
            made = make(np.random.default_rng(1))
            seconds, fixed, deviance, peak = fresh.submit(ours, made).result()
            lmer = r("lmer", made.data, made.formula)
            assert (np.abs(lmer["centre"] - fixed.estimate) < 0.01 * fixed.se).all(), "β differs"
            assert -1e-4 < lmer["deviance"] - deviance < 0.06, "the likelihood differs"
            cells = [
                f"{each:.2f} s | {lmer['busy'] / each:.1f}× ({target}×)"
                for each, target in zip(seconds, targets, strict=True)
            ]
            print(f"| {title} | {lmer['busy']:.1f} s | {' | '.join(cells)} | {peak:.0f} MB |", flush=True)
            if make is insteval:
                theirs = fresh.submit(by_mixedlm, made).result()
                print(f"| the same by mixedlm | | {theirs:.2f} s | | | | |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
