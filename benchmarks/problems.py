"""Seeded problems whose S-objective has competing minima."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from structcov_core.models.design import Design
from structcov_core.models.keywords import Keywords
from structcov_core.models.preparation import prepare
from structcov_core.tables.table import as_table

KINDS = ("clustered", "leverage", "rare levels", "location")
STRUCTURES = ("compound-symmetry", "random-slope", "toeplitz", "ar1", "unstructured")


@dataclass(frozen=True)
class Problem:
    kind: str
    frame: pd.DataFrame
    options: dict[str, Any]

    def design(self) -> Design:
        return prepare(as_table(self.frame), Keywords(**self.options)).design


def problem(seed: int) -> Problem:
    """Return a wide study with 10–40% outliers in one or two clusters, 4 to 30 standard deviations away.

    "location" is the unstructured model with a mean per occasion, to which CovSest applies. A quarter of
    the others have dropouts.
    """
    random = np.random.default_rng(seed)
    kind, k = KINDS[seed % len(KINDS)], int(random.choice([3, 4, 5, 6, 8, 10]))
    structure = "unstructured" if kind == "location" else STRUCTURES[seed % len(STRUCTURES)]
    n = max(int(random.choice([40, 60, 100, 200, 500, 2000])), 10 * k * (structure == "unstructured"))
    times = np.arange(float(k))
    covariance = {
        "compound-symmetry": 1 + np.eye(k),
        "random-slope": 1 + 0.2 * np.outer(times, times) + np.eye(k),
    }.get(structure, 0.6 ** np.abs(np.subtract.outer(times, times)))
    root = np.linalg.cholesky(covariance)
    errors = random.standard_normal((n, k))
    bad = random.permutation(n)[: round(random.uniform(0.1, 0.4) * n)]
    for cluster in np.array_split(bad, random.integers(1, 3)):
        along = np.linalg.solve(root, np.ones(k)) if random.random() < 0.3 else random.standard_normal(k)
        distance = np.exp(random.uniform(np.log(4), np.log(30)))
        errors[cluster] = random.choice([0.3, 1.0]) * errors[cluster] + distance * along / np.linalg.norm(
            along
        )
    y = 10 + times + errors @ root.T

    frame = pd.DataFrame({"arm": np.array(["A", "B"])[np.arange(n) % 2], "x": random.standard_normal(n)})
    fixed = {"clustered": "time*arm", "leverage": "time + arm + x", "rare levels": "time + site"}.get(kind)
    if kind == "leverage":
        y += 2 * frame[["x"]].to_numpy()
        frame.loc[bad, "x"] = random.choice([5, 20]) + 0.5 * random.standard_normal(len(bad))
    if kind == "rare levels":
        sites = np.repeat(np.arange(1, 5), random.integers(2, 7, 4))
        sites = random.permutation(np.append(sites, np.zeros(n - len(sites), dtype=int)))
        frame["site"] = [f"S{site}" for site in sites]
        y += random.normal(0, 4, 5)[sites, None]
    if kind != "location" and random.random() < 0.25:
        y[(random.random((n, 1)) < 0.25) & (times >= random.integers(1, k, (n, 1)))] = np.nan
    columns = [f"y{j + 1}" for j in range(k)]
    frame[columns] = y
    return Problem(
        kind, frame, {"columns": columns, "times": times.tolist(), "fixed": fixed, "structure": structure}
    )
