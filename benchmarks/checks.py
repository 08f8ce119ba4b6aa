"""What the checks, the cautions and the hints of slips say of the recommended analysis.

`real` runs the real studies, `each` lists them, and `samples` draws simulated studies and samples of a real one.
Name a half, "tuning" or "reporting", to run only that.
"""

import sys
from collections.abc import Callable, Iterator
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from structcov_core import Fit, StructcovError, fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.export import wrong_values

from .real_studies import HALVES, RealStudy, real_studies
from .studies import LONG, two_arms

RUNS = 200
PLANTED = 0.02  # of the rows, among those above the median


def slips(result: Fit) -> pd.DataFrame:
    return wrong_values(result).query("kind != 'extreme'")


def with_slips(study: RealStudy, count: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the data with so many values ten times too large, and their rows as a fit counts them."""
    values = study.data[study.response].astype(float)
    rows = np.random.default_rng(1).choice(np.flatnonzero(values > values.median()), count, replace=False)
    values.iloc[rows] *= 10
    return study.data.assign(**{study.response: values}), rows + 1


def judge(study: RealStudy, options: dict[str, Any]) -> dict[str, Any]:
    start = process_time()
    result = fit(study.data, **options | RECOMMENDED)
    fitted = process_time()
    checks, checked = result.checks, process_time()
    data, rows = with_slips(study, max(round(PLANTED * len(study.data)), 1))
    slipped = fit(data, **options | RECOMMENDED)
    one_slip = fit(with_slips(study, 1)[0], **options | RECOMMENDED)
    return {
        "caution": bool(result.warnings),
        "check": bool(checks),
        "plain": any(check.plain for check in checks),
        "plain after the remedies": any(check.plain for check in mended(study.data, result).checks),
        "a new check after one slip": bool(
            {each.name for each in one_slip.checks} - {each.name for each in checks}
        ),
        "unusual": len(wrong_values(result)),
        "hinted": len(slips(result)),
        "planted": len(rows),
        "planted and hinted": int(slips(slipped)["row"].isin(rows).sum()),
        "time": (checked - fitted) / (fitted - start),
        "said": ", ".join(check.name + "!" * check.plain for check in checks),
        "warnings": " ".join(warning[:60] for warning in result.warnings),
    }


def mended(data: pd.DataFrame, result: Fit) -> Fit:
    """Apply the first remedy, as long as the model is plainly wrong."""
    for _ in range(3):
        if result.checks and result.checks[0].plain and result.checks[0].remedy:
            result = fit(data, **result.options | result.checks[0].remedy)
    return result


def judged(halves: list[str]) -> Iterator[dict[str, Any]]:
    for study in real_studies(*halves):
        for model, options in study.models().items():
            try:
                yield {"half": study.half, "model": model, "name": study.name} | judge(study, options)
            except StructcovError as refusal:
                print(f"{study.name} is refused under the {model}: {refusal}")


def real(halves: list[str], each: bool) -> None:
    found = pd.DataFrame(judged(halves))
    if each:
        show(found)
    groups = found.drop(columns=["name", "said", "warnings"]).groupby(["half", "model"])
    times = groups["time"].agg(lambda ratios: f"{ratios.median():.2f} ({ratios.max():.2f})")
    show(groups.sum().assign(studies=groups.size(), time=times).reset_index())


def simulated(n: int, random: np.random.Generator, slip: bool = False) -> Fit:
    data = two_arms(n, 5, random)
    data.loc[random.integers(len(data)), "y"] *= 10 if slip else 1
    return fit(data, **LONG, structure="random-slope", **RECOMMENDED)


def samples() -> None:
    bilirubin = next(study for study in real_studies("tuning") if study.name == "pbcseq")

    def patients(random: np.random.Generator) -> Fit:
        chosen = random.choice(bilirubin.data["id"].unique(), 40, replace=False)
        return fit(bilirubin.data[bilirubin.data["id"].isin(chosen)], bilirubin.line, **RECOMMENDED)

    draws: dict[str, Callable[[np.random.Generator], Fit]] = {
        "normal, 12 subjects": lambda random: simulated(12, random),
        "normal, 40": lambda random: simulated(40, random),
        "normal, 400": lambda random: simulated(400, random),
        "normal, 12, one tenfold slip": lambda random: simulated(12, random, slip=True),
        "normal, 40, one tenfold slip": lambda random: simulated(40, random, slip=True),
        "40 patients of pbcseq": patients,
    }
    rows = []
    for name, draw in draws.items():
        found = [draw(np.random.default_rng([7, run])).checks for run in range(RUNS)]
        tests = {
            "some check": lambda check: True,
            "plain": lambda check: check.plain,
            "a log is offered": lambda check: check.remedy.get("transform") == "log",
        }
        shares = {
            key: f"{np.mean([any(map(test, checks)) for checks in found]):.1%}" for key, test in tests.items()
        }
        rows.append({"data": name} | shares)
    show(pd.DataFrame(rows))


def show(table: pd.DataFrame) -> None:
    print(f"\n| {' | '.join(table.columns)} |\n|{' --- |' * len(table.columns)}")
    for row in table.itertuples(index=False):
        print(f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |")


if __name__ == "__main__":
    parts = set(sys.argv[1:]) - set(HALVES) or {"real", "samples"}
    if parts & {"real", "each"}:
        real([half for half in HALVES if half in sys.argv], "each" in parts)
    if "samples" in parts:
        samples()
