"""Clusters, nested groups, a diary and trials against lme4, nlme and mmrm, after checking that the answers agree."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from structcov_core import fit

from . import designs
from .peers import r_peers
from .scaling import peak_megabytes
from .speed import ROUNDS, in_turns, timed
from .studies import two_arms

TEXTBOOK = Path(__file__).parents[1] / "tests/inputs/textbook"
SITES = 20_000


def cases():
    """Yield a title, the data, the formula, R's peer, the speed-ups aimed at for REML and MM, and the rounds."""
    random = np.random.default_rng(1)
    for name, formula in (
        ("schools", "mAch ~ sector * ses + (ses | school)"),
        ("pupils", "math ~ year + (year | schoolid:childid) + (year | schoolid)"),
    ):
        yield f"{name}.csv", pd.read_csv(TEXTBOOK / f"{name}.csv"), formula, "lmer", (1, 0.5), ROUNDS
    for title, study, peer, targets, rounds in (
        ("2,000 clusters of 2–30", designs.clusters(2000, random), "lmer", (1, 0.5), ROUNDS),
        ("20,000 × 5, 120 sites", designs.many_sites(SITES, random), "lmer", (5, 1), 1),
        ("a diary of 400 × 90, AR(1)", designs.diary(400, random), "gls", (None, 5), 1),
    ):
        yield title, study.data, study.formula, peer, targets, rounds


def trials():
    """Yield the like for mmrm: two arms with a mean for each visit, and dropouts."""
    for n, k, structure, rounds in ((200, 5, "us", ROUNDS), (1000, 10, "us", 3), (1000, 10, "ar1h", 3)):
        data = two_arms(n, k, np.random.default_rng(1), dropouts=0.4)
        data["visit"] = [f"V{each:02}" for each in pd.factorize(data.time, sort=True)[0]]
        formula = f"y ~ arm * visit + {structure}(visit | id)"
        yield f"a trial of {n:,} × {k}, `{structure}`", data, formula, "mmrm", (None, None), rounds


def row(r, title, data, formula, peer, targets, rounds) -> str:
    answers, ours = [], partial(fit, data, formula=formula)

    def theirs() -> float:
        answers.append(r(peer, data, formula.partition(" + ar1")[0] if peer == "gls" else formula))
        return answers[-1]["seconds"]

    clocks = {name: timed(partial(ours, estimator=name)) for name in ("reml", "mm")}
    seconds, reml = in_turns(clocks | {peer: theirs}, rounds), ours(estimator="reml")
    assert (np.abs(answers[0]["centre"] - reml.fixed.estimate) < 0.01 * reml.fixed.se).all(), "β differs"
    assert -1e-4 < answers[0]["deviance"] - reml.minus_2_loglik < 0.06, "the likelihood differs"
    cells = [
        f"{seconds[name]:.2f} s | {seconds[peer] / seconds[name]:.1f}×" + (f" ({target}×)" if target else "")
        for name, target in zip(clocks, targets, strict=True)
    ]
    return f"| {title} | `{peer}` | {' | '.join(cells)} |"


def memory(estimator: str) -> tuple[float, float]:
    study = designs.many_sites(SITES, np.random.default_rng(1))
    result = fit(study.data, formula=study.formula, estimator=estimator)
    return peak_megabytes(), len(pickle.dumps(result)) / 1e6


def main() -> None:
    # These come first, since a new process starts from the peak of the one that made it.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for estimator in ("reml", "mm"):
            peak, stored = fresh.submit(memory, estimator).result()
            print(
                f"120 sites, {estimator.upper()}: a peak of {peak:.0f} MB (< 500), stored in {stored:.0f} MB (< 30)"
            )
    print(
        "\n| study | peer | REML | over the peer (target) | MM | over the peer (target) |\n"
        + "| --- " * 6
        + "|"
    )
    with r_peers() as r:
        for case in cases():
            print(row(r, *case), flush=True)
    with r_peers(["mmrm"]) as r:
        for case in trials():
            print(row(r, *case), flush=True)


if __name__ == "__main__":
    main()
