"""Do the other 95% intervals cover: of what is made from the components, of means, predictions and the bootstrap?

`coverage` has those of β and θ. Here every kind is read from the same fits, through the public interface.
KINDS=curve,ratio keeps to some.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from os import environ
from typing import Any

import numpy as np
import pandas as pd

from structcov_core import Fit, StructcovError, fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.types import Array

from .trials import print_head, print_row

RUNS = int(environ.get("RUNS", 200))
SUBJECTS, TIMES = 40, np.arange(4.0)
ANALYSES: dict[str, dict[str, Any]] = {"REML": {"estimator": "reml"}, "recommended": RECOMMENDED}
DERIVED = ("correlation", "share", "scale", "direction")
OF_THE_MEAN = ("mean", "difference", "contrast", "slope", "curve", "geometric mean", "ratio")
ALL_KINDS = (*DERIVED, *OF_THE_MEAN, "own mean", "new value", "bootstrap")
KINDS = tuple(environ["KINDS"].split(",")) if "KINDS" in environ else ALL_KINDS
BETA = np.array([1.0, 0.3, 0.5, -0.2])  # the intercept, time, arm B, and their product

_LAGS, _SD, _WHITE = np.abs(TIMES[:, None] - TIMES), np.sqrt([1, 1.5, 2, 3]), np.eye(4)
_LINE = np.column_stack([np.ones(4), TIMES])


def _mean(arm: Any, time: Any) -> Array:
    """Return the true mean of log(y)."""
    return np.asarray(BETA[0] + BETA[1] * time + (arm == "B") * (BETA[2] + BETA[3] * time))


@dataclass(frozen=True, eq=False)
class Setting:
    """Two arms, in which log(y) is the sum of a line, random effects and a residual."""

    name: str
    terms: str
    effects: Array
    residual: Array
    wider: float = 1.0  # arm B's standard deviations, over arm A's

    def _table(self, values: Array) -> pd.DataFrame:
        who, when = np.indices(values.shape).reshape(2, -1)
        arm = np.where(who % 2, "B", "A")
        y = np.exp(_mean(arm, when) + values.ravel())
        return pd.DataFrame({"id": who, "arm": arm, "time": when, "half": when // 2, "y": y})

    def _fit(self, table: pd.DataFrame, **analysis: Any) -> Fit:
        return fit(table, f"log(y) ~ time*arm + {self.terms}", **analysis)

    @cached_property
    def truth(self) -> dict[str, Any]:
        """The true `derived` and `components`: REML's for a large sample with exactly the true moments."""
        pairs, root = 500, np.linalg.cholesky(self.effects + self.residual)
        noise = np.random.default_rng(0).normal(size=(pairs, len(TIMES)))
        exact = np.linalg.qr(noise - noise.mean(axis=0))[0] @ root.T * np.sqrt(pairs - 1)
        values = np.stack([exact, self.wider * exact], axis=1).reshape(-1, len(TIMES))
        found = self._fit(self._table(values), estimator="reml")
        return {
            "derived": found.derived.set_index(["quantity", "name"]).estimate,
            "components": found.components.estimate.to_numpy(),
        }

    def sample(self, run: int, analysis: str) -> tuple[Fit, Array, Array]:
        """Return a fit, and at each of its rows the subject's own mean and a new measurement."""
        random, spread = np.random.default_rng(run), np.resize([1, self.wider], SUBJECTS)[:, None]
        own, error, new_error = (
            spread * random.multivariate_normal(np.zeros(len(TIMES)), matrix, SUBJECTS)
            for matrix in (self.effects, self.residual, self.residual)
        )
        table = self._table(own + error)
        own = _mean(table.arm, table.time) + own.ravel()
        return self._fit(table, **ANALYSES[analysis]), own, own + new_error.ravel()

    def outcomes(self, result: Fit, own: Array, new: Array) -> Iterator[tuple[str, str, float]]:
        """Yield the kind of each interval, its name, and the share of such intervals that cover."""
        for row in result.derived.itertuples() if set(DERIVED) & set(KINDS) else ():
            truth = self.truth["derived"][row.quantity, row.name]
            yield str(row.quantity), str(row.name), float(row.lower <= truth <= row.upper)
        for kind, name, table, truth in _of_the_mean(result):
            yield kind, name, _covered(table, truth).mean()
        if (mixed := bool(self.effects.any())) and "own mean" in KINDS:
            yield "own mean", "", _covered(result.predict(random=True), own).mean()
        if "new value" in KINDS:
            yield "new value", "", _covered(result.predict(random=mixed, new=True), new).mean()
        if result.method.high_breakdown and result.converged and "bootstrap" in KINDS:
            table = result.bootstrap(199)
            yield "bootstrap", "β", _covered(table[table.kind == "fixed"], BETA).mean()
            yield "bootstrap", "θ", _covered(table[table.kind != "fixed"], self.truth["components"]).mean()


def _of_the_mean(result: Fit) -> Iterator[tuple[str, str, pd.DataFrame, Any]]:
    """Yield the kind and the name of some intervals, their table, and the true values."""
    means, curve = result.means("arm"), result.curve("time", "arm", points=7)
    assert means.ratios is not None
    assert means.original is not None
    level, gap = _mean(means.means.group, means.means.time), _mean("B", TIMES) - _mean("A", TIMES)
    arm, time = means.changes.group, means.changes.time
    yield "mean", "", means.means, level
    yield "difference", "between", means.differences, gap
    yield "difference", "within", means.changes, _mean(arm, time) - _mean(arm, 0)
    for name, times in {"late": {2: 0.5, 3: 0.5}, "change": {3: 1, 0: -1}}.items():
        table = result.contrast({"arm": {"B": 1, "A": -1}, "time": times})
        yield "contrast", name, table, sum(weight * gap[time] for time, weight in times.items())
    yield "slope", "", result.slopes("time", "arm"), np.array([BETA[1], BETA[1] + BETA[3]])
    yield "curve", "", curve, _mean(curve.group, curve.value)
    yield "geometric mean", "", means.original, np.exp(level)
    yield "ratio", "of the means", means.ratios, np.exp(gap)
    asked = result.answer().table
    yield (
        "ratio",
        "of the answer",
        asked.assign(lower=asked.ratio_lower, upper=asked.ratio_upper),
        np.exp(gap[-1]),
    )


def _covered(table: pd.DataFrame, truth: Array | float) -> Array:
    return np.asarray((table.lower <= truth) & (truth <= table.upper))


SETTINGS = [
    Setting("unstructured", "us(time | id)", 0 * _WHITE, np.outer(_SD, _SD) * 0.8 ** np.sqrt(_LAGS)),
    Setting("heterogeneous AR(1)", "ar1h(time | id)", 0 * _WHITE, np.outer(_SD, _SD) * 0.6**_LAGS),
    Setting("compound symmetry", "(1 | id)", np.full((4, 4), 2.0), _WHITE),
    Setting("random slope", "(time | id)", _LINE @ [[2, 0.2], [0.2, 0.4]] @ _LINE.T, _WHITE),
    Setting("nested", "(1 | id/half)", 1.5 + np.kron(np.eye(2), np.ones((2, 2))), _WHITE),
    Setting("a matrix per arm", "(1 | id) + ind(1 | arm / id)", np.ones((4, 4)), _WHITE, wider=2),
]


def cells(outcomes: list[tuple[str, str, float]]) -> list[str]:
    """Return each kind's coverage, as a range over its intervals."""
    hits: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for kind, name, share in outcomes:
        hits[kind][name].append(share)
    ranges = ([round(100 * np.mean(each)) for each in hits[kind].values()] for kind in KINDS)
    return ["–".join(map(str, sorted({min(each), max(each)}))) if each else "" for each in ranges]


def main() -> None:
    print_head("design", "analysis", *KINDS, "failed")
    for setting in SETTINGS:
        for analysis in ANALYSES:
            outcomes, failed = [], 0
            for run in range(RUNS):
                try:
                    outcomes += list(setting.outcomes(*setting.sample(run, analysis)))
                except StructcovError:
                    failed += 1
            print_row(setting.name, analysis, *cells(outcomes), failed)


if __name__ == "__main__":
    main()
