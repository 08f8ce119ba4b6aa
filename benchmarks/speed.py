"""A whole `fit()` call against rrcov, lme4 and statsmodels, after checking that the answers agree."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from statsmodels.robust.covariance import CovDetS

from structcov_core import fit
from structcov_core.estimation import RECOMMENDED

from .peers import r_peers, s_objective
from .studies import LONG, two_arms, wide

# subjects, occasions, and the speed-ups aimed at over CovSest and lmer
CASES = ((100, 5, 1, 1), (1000, 5, 3, 1), (1000, 10, 5, 1), (10_000, 5, 15, 3))
ROUNDS = 9


def timed(work: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return seconds


def in_turns(clocks: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> dict[str, float]:
    """Return median times. Taking turns lets a busy machine slow all alike, and a first turn warms up."""
    turns = [{name: clock() for name, clock in clocks.items()} for _ in range(rounds + (rounds > 1))]
    return {name: median(each[name] for each in turns[-rounds:]) for name in clocks}


def check_agreement(r, long, table) -> None:
    y, ours = table.to_numpy(), fit(table, columns=list(table))
    least = s_objective(y, ours.fixed.estimate.to_numpy(), ours.covariance)
    covsest, dets = r("covsest", table), CovDetS(y).fit()
    for name, centre, spread in (
        ("CovSest", covsest["centre"], covsest["spread"]),
        ("CovDetS", dets.mean, dets.cov),
    ):
        excess = s_objective(y, centre, np.array(spread)) - least
        assert -1e-6 < excess < 1e-3, f"log|V| of {name} differs from ours by {excess:.2g}"
    # No peer computes the MM-estimate, so lmer vouches for the model through REML.
    lmer, reml = r("lmer", long), fit(long, **LONG, structure="random-slope", estimator="reml")
    assert np.allclose(lmer["centre"], reml.fixed.estimate, rtol=1e-4), "lmer's β differs from our REML's"
    assert lmer["deviance"] > reml.minus_2_loglik - 1e-4, "lmer found a higher likelihood"
    assert reml.warnings or lmer["deviance"] < reml.minus_2_loglik + 0.06, "lmer's likelihood differs"


def measure(r, n: int, k: int) -> dict[str, float]:
    def study(**shape):
        return two_arms(n, k, np.random.default_rng(1), outliers=0.1, **shape)

    long, leaving, own = study(), study(dropouts=0.4), study(own_times=True)
    typos = two_arms(n, k, random := np.random.default_rng(1))
    typos["y"] += 8 * (random.random(len(typos)) < 0.05)
    table = wide(long)
    check_agreement(r, long, table)
    s, mm = partial(fit, columns=list(table)), partial(fit, **LONG, structure="random-slope", estimator="mm")
    return in_turns(
        {
            "CovSest": lambda: r("covsest", table)["seconds"],
            "s": timed(partial(s, table)),
            "s, dropouts": timed(partial(s, wide(leaving))),
            "CovDetS": timed(lambda: CovDetS(table.to_numpy()).fit()),
            "lmer": lambda: r("lmer", long)["seconds"],
            "mm": timed(partial(mm, long)),
            "mm, dropouts": timed(partial(mm, leaving)),
            "mm, own times": timed(partial(mm, own)),
            "screened": timed(partial(mm, long, **RECOMMENDED)),
            "lmer, typos": lambda: r("lmer", typos)["seconds"],
            "screened, typos": timed(partial(mm, typos, **RECOMMENDED)),
        }
    )


def main() -> None:
    with r_peers() as r:
        times = [measure(r, n, k) for n, k, *_ in CASES]
    print(
        "| subjects × occasions | unstructured S | over CovSest (target) | over CovDetS | random-slope MM",
        end=" ",
    )
    print("| over lmer (target) |\n" + "| --- " * 6 + "|")
    for (n, k, over_covsest, over_lmer), t in zip(CASES, times, strict=True):
        print(
            f"| {n:,} × {k} | {1e3 * t['s']:.0f} ms | {t['CovSest'] / t['s']:.2f}× ({over_covsest}×) "
            f"| {t['CovDetS'] / t['s']:.1f}× | {1e3 * t['mm']:.0f} ms | {t['lmer'] / t['mm']:.1f}× ({over_lmer}×) |"
        )
    print("\n| subjects × occasions | S, dropouts (≤ 3×) | MM, dropouts (≤ 3×) | MM, own times (≤ 5×) |")
    print("| --- " * 4 + "|")
    for (n, k, *_), t in zip(CASES, times, strict=True):
        ratios = (
            t[name] / t[name.split(",")[0]] for name in ("s, dropouts", "mm, dropouts", "mm, own times")
        )
        print(f"| {n:,} × {k} | " + " | ".join(f"{ratio:.1f}×" for ratio in ratios) + " |")
    print("\n| subjects × occasions | screened MM over lmer, 10% wild subjects | 5% wild measurements |")
    print("| --- " * 3 + "|")
    for (n, k, *_), t in zip(CASES, times, strict=True):
        print(
            f"| {n:,} × {k} | {t['lmer'] / t['screened']:.1f}× | {t['lmer, typos'] / t['screened, typos']:.1f}× |"
        )


if __name__ == "__main__":
    main()
