"""Compare the cases with R, print the counts, and fail on a difference that the manual does not state."""

import argparse
import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from structcov_core import fit

from .answers import PACKAGES, answers_of, request
from .cases import case
from .differences import STATED, adjustment_gaps, differences

SAMPLE = Path(__file__).parents[2] / "tests/reference/compare.jsonl"
SAMPLED = 40  # the first seeds; the first case of each stated difference joins them


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int, nargs="?", default=500)
    parser.add_argument("--sample", action="store_true", help=f"write some of R's answers to {SAMPLE.name}")
    asked = parser.parse_args()
    cases = [case(seed) for seed in range(asked.cases)]
    answers = {key: answer for peer in PACKAGES for key, answer in answers_of(peer, cases).items()}
    counts, seeds, gaps, sample = defaultdict(Counter), defaultdict(list), defaultdict(list), []
    for each in cases:
        answer, ours = answers[request(each)["key"]], fit(each.data, each.formula, estimator=each.estimator)
        found = differences(each, ours, answer)
        if each.seed < SAMPLED or found - seeds.keys():
            sample.append(json.dumps({"seed": each.seed} | answer, separators=(",", ":")) + "\n")
        for name in ("all", *(found or ["no difference"])):
            counts[name][each.peer] += 1
            seeds[name].append(each.seed)
        for inference, *gap in adjustment_gaps(ours, answer):
            gaps[inference].append(gap)
    print(f"| cases | {' | '.join(PACKAGES)} | first seeds |\n| --- | --- | --- | --- |")
    for name, count in counts.items():
        print(f"| {name} | {' | '.join(str(count[peer]) for peer in PACKAGES)} | {seeds[name][:8]} |")
    print("\n| inference | cases | gap in se: median, largest | in df |\n| --- | --- | --- | --- |")
    for inference, own in gaps.items():
        cells = (f"{np.median(column):.2%}, {column.max():.2%}" for column in np.array(own).T)
        print(f"| {inference} | {len(own)} | {' | '.join(cells)} |")
    if asked.sample:
        SAMPLE.write_text("".join(sample))
    if faults := counts.keys() - {"all", "no difference", *STATED}:
        sys.exit(f"The manual does not state: {'; '.join(sorted(faults))}.")


if __name__ == "__main__":
    main()
