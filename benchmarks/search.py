"""Whether the default search finds the minimum: against one 20 times longer, and against rrcov::CovSest."""

import numpy as np

from structcov_core import fit
from structcov_core.estimation.estimators import estimate
from structcov_core.estimation.method import Method

from .peers import r_peers, s_objective
from .problems import KINDS, problem

SEEDS = range(1000, 1400)  # the search was tuned on lower ones


def main() -> None:
    reached, excesses = {kind: [] for kind in KINDS}, []
    with r_peers() as r:
        for case in map(problem, SEEDS):
            design = case.design()
            found, longer = estimate(design, Method()), estimate(design, Method(seed=1), effort=20)
            reached[case.kind].append(found.converged and found.objective < longer.objective + 1e-7)
            if case.kind == "location":
                table = case.frame[case.options["columns"]]
                ours, theirs = fit(table, columns=list(table)), r("covsest", table)
                excesses.append(
                    s_objective(table.to_numpy(), ours.fixed.estimate.to_numpy(), ours.covariance)
                    - s_objective(table.to_numpy(), theirs["centre"], np.array(theirs["spread"]))
                )
    reached["all"] = [each for kind in KINDS for each in reached[kind]]
    print("| problems | reach the longer search's objective |\n| --- | --- |")
    for kind, outcomes in reached.items():
        print(f"| {kind} | {sum(outcomes)} of {len(outcomes)} |")
    print(
        f"\nOur log|V| less CovSest's on the {len(excesses)} location problems: at most {max(excesses):.1e}, "
        f"and below −0.001 in {sum(excess < -1e-3 for excess in excesses)}."
    )


if __name__ == "__main__":
    main()
