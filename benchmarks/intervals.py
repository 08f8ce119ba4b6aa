"""Do the other 95% intervals cover: of what is made from the components, of means, predictions and the bootstrap?

`coverage` has those of β and θ. Here every kind is read from the same fits, through the public interface.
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
KINDS = (*DERIVED, "mean", "difference", "ratio", "slope", "own mean", "new value", "bootstrap")

_LAGS, _SD, _WHITE = np.abs(TIMES[:, None] - TIMES), np.sqrt([1, 1.5, 2, 3]), np.eye(4)
_LINE = np.column_stack([np.ones(4), TIMES])


@dataclass(frozen=True, eq=False)
class Setting:
    """Two arms in which log(y) has mean zero. It is the sum of random effects and a residual."""

    name: str
    terms: str
    effects: Array
    residual: Array
    wider: float = 1.0  # arm B's standard deviations, over arm A's

    def _table(self, values: Array) -> pd.DataFrame:
        who, when = np.indices(values.shape).reshape(2, -1)
        arm, y = np.where(who % 2, "B", "A"), np.exp(values.ravel())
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
        """Return a fit, and at each of its rows the random effects' sum and a new measurement."""
        random, spread = np.random.default_rng(run), np.resize([1, self.wider], SUBJECTS)[:, None]
        own, error, new_error = (
            spread * random.multivariate_normal(np.zeros(len(TIMES)), matrix, SUBJECTS)
            for matrix in (self.effects, self.residual, self.residual)
        )
        return self._fit(self._table(own + error), **ANALYSES[analysis]), own, own + new_error

    def outcomes(self, result: Fit, own: Array, new: Array) -> Iterator[tuple[str, str, float]]:
        """Yield the kind of each interval, its name, and the share of such intervals that cover."""
        for row in result.derived.itertuples():
            truth = self.truth["derived"][row.quantity, row.name]
            yield str(row.quantity), str(row.name), float(row.lower <= truth <= row.upper)
        means = result.means("arm")
        assert means.ratios is not None
        yield "mean", "", _covered(means.means, 0).mean()
        yield "difference", "between", _covered(means.differences, 0).mean()
        yield "difference", "within", _covered(means.changes, 0).mean()
        yield "ratio", "", _covered(means.ratios, 1).mean()
        yield "slope", "", _covered(result.slopes("time", "arm"), 0).mean()
        if mixed := bool(self.effects.any()):
            yield "own mean", "", _covered(result.predict(random=True), own.ravel()).mean()
        yield "new value", "", _covered(result.predict(random=mixed, new=True), new.ravel()).mean()
        if result.method.high_breakdown and result.converged:
            table = result.bootstrap(199)
            yield "bootstrap", "β", _covered(table[table.kind == "fixed"], 0).mean()
            yield "bootstrap", "θ", _covered(table[table.kind != "fixed"], self.truth["components"]).mean()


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
