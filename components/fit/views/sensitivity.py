"""Does the answer depend on the method? The question again, with and without the screen and the robust fit."""

from typing import Any

import pandas as pd

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.estimation import RECOMMENDED
from structcov_core.types import Progress, share_of

from ...widgets import panels
from .. import naming
from ..analysis.method import plain_method
from ..stored import Fitted
from .content import Content, hint
from .drawing import tables

_MAX_ROWS = 3  # of the answer
_SAME = 0.5  # of the main interval's half-width, which is about one standard error


def _methods(fitted: Fitted) -> dict[str, dict[str, Any]]:
    """Return the changes to the fit that give each method."""
    method = fitted.fit.method
    classical = plain_method(method.estimator if method.classical else fitted.analysis.classical)
    robust = dict(RECOMMENDED) if method.classical else {}
    methods = {"Classical": classical, "Classical, after the screen": classical | {"screen": True}}
    if "robust estimators" in fitted.fit.offers:
        methods |= {
            "Robust": robust | {"screen": False},
            "Robust, after the screen": robust | {"screen": True},
        }
    return methods


def _refitted(fitted: Fitted, changes: dict[str, Any], progress: Progress | None) -> Fit:
    wanted = {name: fitted.fit.options[name] for name in ("estimator", "screen", "inference")} | changes
    ready = (each for each in fitted.fits if wanted.items() <= each.options.items())
    return next(ready, None) or fitted.fit.refit(**changes, progress=progress)


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    if fitted.unrelated or not fitted.answers:
        return Content([])
    own, methods = fitted.answers[0], _methods(fitted)
    frames, labels, script = [], {}, "for changes in [\n"
    failures: list[str] = []
    for place, (name, changes) in enumerate(methods.items()):
        try:
            fit = _refitted(fitted, changes, share_of(progress, place, len(methods)))
            table = fit.answer(own.question).table
        except StructcovError as error:
            failures.append(f"{name}: {error}")
            continue
        aside = len(fit.set_aside) if fit.method.screen else 0
        frames.append(table.assign(method=name, estimator=fit.method.tuned.short, set_aside=aside))
        labels[name] = f"{name} ({fit.method.tuned.short})" + ", as above" * (fit is fitted.fit)
        script += f"    {changes!r},\n"
    script += "]:\n    print(result.refit(**changes).answer(question).sentence)\n"
    found = pd.concat(frames, ignore_index=True)
    shown = panels.panel(
        "Does the answer depend on the method?",
        _finding(own.table, found) if len(frames) > 1 else "No other method could fit this model.",
        _table(fitted, found, labels),
        hint(" ".join(failures)),
        hint("Report the method that you chose beforehand, and say so if the others disagree."),
        id="fit-sensitivity",
    )
    return Content([shown], {"sensitivity": found}, script)


def _finding(own: pd.DataFrame, found: pd.DataFrame) -> str:
    both = found.merge(own, on=["this", "that"], suffixes=("", "_own"))
    moved = (
        (both["estimate"] - both["estimate_own"]).abs() / (both["upper_own"] - both["estimate_own"])
    ).max()
    if moved < _SAME:
        return "Hardly: every estimate lies in the middle half of the answer's interval."
    if moved <= 1:
        return "Somewhat: the estimates differ, but all lie within the answer's interval."
    return "Yes: some estimates lie outside the answer's interval. Look at the unusual values before you rely on it."


def _table(fitted: Fitted, found: pd.DataFrame, labels: dict[str, str]) -> Any:
    in_ratios = "ratio" in found
    rows = (tables.as_ratios(found) if in_ratios else found).to_dict("records")
    cells = {(row["method"], naming.comparison(row, in_ratios)): row for row in rows}
    compared = list(dict.fromkeys(name for _, name in cells))[:_MAX_ROWS]

    def column(name: str) -> tables.Column:
        def cell(method: tables.Row) -> str:
            row = cells.get((method["method"], name))
            return f"{tables.precise(row, 'estimate', 3)} ({tables.interval(row)})" if row else "–"

        return f"{name}, {naming.level_of(fitted.fit)} interval", cell

    columns = [*map(column, compared), ("Set aside", lambda row: f"{row['set_aside']:,}")]
    name: tables.Column = "Method", lambda row: labels[row["method"]]
    return tables.single("The answer by each method", [name], found.drop_duplicates("method"), columns)
