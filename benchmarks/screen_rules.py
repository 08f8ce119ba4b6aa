"""What each of the screen's rules is for: switch it off, and see which studies miss it.

A mistake is a wild value kept, or a true one set aside. The real studies are the smaller ones of the tuning half,
under a straight line, without and with slips. Name some rules, by a word of theirs, to try only those.
"""

import sys
import time
from collections.abc import Iterator
from os import environ
from unittest.mock import patch

import numpy as np
import pandas as pd

from structcov_core.estimation.screen import screen
from structcov_core.models.keywords import Keywords
from structcov_core.models.preparation import prepare
from structcov_core.models.study import Study
from structcov_core.tables.table import as_table
from structcov_core.types import Mask

from .dirty_studies import OFF, dirty
from .real_screen import seeded, with_slips
from .real_studies import real_studies
from .studies import LONG, two_arms

RUNS = int(environ.get("RUNS", 30))
SMALL = 1000  # rows
NEVER = 1e9
RULES = {  # the name in the screen, and the value that switches the rule off
    "far values are hidden at first": ("concentration._HIDDEN_BEYOND", NEVER),
    "a centre for each occasion": ("concentration._OWN_CENTRES", 0),
    "steps of concentration": ("concentration._STEPS", 0),
    "a spread for each occasion": ("median._OWN_SPREAD", NEVER),
    "the plain residual has a say": ("peeling._MARGINAL_SAY", 0.0),
    "pairs of neighbours": ("peeling._gains", lambda z, correlations, limits: z**2 - limits),
    "a swollen occasion": ("peeling._TELLING", NEVER),
    "peeling shrinks V": ("peeling._SHRINKAGE", 1.0),
    "more peelings": ("procedure._UNMASKING", NEVER),
    "a ridge in small studies": ("procedure._RIDGE", 0.0),
    "slack in small studies": ("verdicts._SCARCE", 0.0),
    "readmission stops early": ("procedure._NEGLIGIBLE", 0.0),
    "the level rises for measurements": ("readmission._LEVEL_PER_SHARE", 0.0),
    "the level rises for subjects": ("readmission._SUBJECT_LEVEL_PER_SHARE", 0.0),
    "a few do not raise the level": ("readmission._FEW", 0),
    "odd rests": ("readmission._RESTS_CHANCE", 0.0),
    "borderline values": ("significance._FALSE_BORDERLINE", NEVER),
    "the tails that chance explains": ("significance._excess_limit", lambda *given: 1.0),
    "a large subject may be wider": ("verdicts._WIDER", 0.0),
    "subjects of their own spread": ("own_spread._UNEVEN", NEVER),
    "borderline subjects stay": ("significance._PLAIN", 1.0),
    "ties": ("ties._HEAP_SHARE", NEVER),
    "the second opinion": ("second_opinion._WORTH", NEVER),
    "gross under a better model": ("second_opinion._GROSS", NEVER),
}
SIMULATED = [
    ("unstructured", 18, 4, "measurements", 0.0),
    ("unstructured", 30, 6, "measurements", 0.05),
    ("unstructured", 120, 5, "subjects", 0.25),
    ("unstructured", 160, 8, "one occasion", 0.1),
    ("compound-symmetry", 20, 4, "subjects", 0.15),
    ("compound-symmetry", 100, 6, "subjects", 0.25),
    ("compound-symmetry", 100, 6, "measurements", 0.12),
    ("compound-symmetry", 100, 5, "rounding", 0.0),
    ("ar1", 60, 9, "serial", 0.1),
]


def simulated(n: int, k: int, fault: str, share: float, run: int) -> tuple[pd.DataFrame, Mask]:
    random = np.random.default_rng([run, n, k])
    if fault in ("measurements", "subjects"):
        return dirty(n, k, fault, share, run, random)
    lags = np.abs(np.subtract.outer(range(k), range(k)))
    data = two_arms(n, k, random, covariance=4 * 0.8**lags if fault == "serial" else 2 + np.eye(k))
    wild = random.random(n * k) < share * (1 + ((fault == "one occasion") & (data.time.to_numpy() == 3)))
    if fault == "rounding":
        data["y"] = 6 * np.round((data.y - data.time) / 6)
    return data.assign(y=data.y + OFF * wild), wild


def cases() -> Iterator[tuple[str, Study, Mask]]:
    """Yield each case's name, its study, and the rows that are wild."""
    for structure, *design in SIMULATED:
        keywords = Keywords.from_keywords(**LONG, structure=structure)
        for run in range(RUNS):
            data, wild = simulated(*design, run)
            yield "{}, {} × {}, {} {:.0%}".format(structure, *design), prepare(as_table(data), keywords), wild
    for real in real_studies("tuning"):
        if len(real.data) < SMALL:
            slips = with_slips(real.data, real.response, seeded(real, 0))
            for data, wild in ((real.data, np.zeros(len(real.data), bool)), slips):
                yield real.name, prepare(as_table(data), Keywords.from_keywords(formula=real.line)), wild


def mistakes(studies: list[tuple[str, Study, Mask]]) -> tuple[pd.Series, float]:
    """Return the mistakes of each case, and the time taken."""
    start, counts = time.process_time(), []
    for _, study, wild in studies:
        aside = screen(study.design, covariates=[*study.inputs.values()]).aside
        counts.append((aside != wild[study.layout.rows])[study.design.observed].sum())
    return pd.Series(counts).groupby([each[0] for each in studies]).sum(), time.process_time() - start


def main(words: list[str]) -> None:
    studies = list(cases())
    usual, seconds = mistakes(studies)
    print("| without | mistakes | time | missed most in: mistakes with and without |\n" + "| --- " * 4 + "|")
    for rule, (name, off) in RULES.items():
        if words and not set(words) & set(rule.split()):
            continue
        with patch(f"structcov_core.estimation.screen.{name}", off):
            counts, taken = mistakes(studies)
        worst = ((counts - usual) / np.sqrt(counts + usual + 1)).nlargest(2).index
        where = "; ".join(
            f"{case}: {usual[case]}, {counts[case]}" for case in worst if counts[case] > usual[case]
        )
        print(
            f"| {rule} | {counts.sum() / usual.sum():.2f}× | {taken / seconds:.2f}× | {where} |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:])
