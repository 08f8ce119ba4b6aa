"""Does the answer depend on the method? The question again, with and without the screen and the robust fit."""

from dataclasses import replace
from typing import Any

import pandas as pd

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.estimation import RECOMMENDED
from structcov_core.types import Progress, share_of

from ...widgets import panels
from .. import naming
from ..analysis.method import SWITCHES, plain_method
from ..stored import Fitted
from .content import Content, hint
from .drawing import tables

_MAX_ROWS = 3  # of the answer
_SAME = 0.5  # of an interval's half-width, which is about one standard error


def _methods(fitted: Fitted) -> dict[str, dict[str, Any]]:
    """Return the changes to the fit that give each method."""
    method = fitted.fit.method
    classical, robust = plain_method(fitted.analysis.classical), {}
    if method.classical:
        classical, robust = (
            plain_method(method.estimator) | {"inference": method.inference},
            dict(RECOMMENDED),
        )
    methods = {"Classical": classical, "Classical, after the screen": classical | {"screen": True}}
    if "robust estimators" in fitted.fit.offers:
        methods |= {
            "Robust": robust | {"screen": False},
            "Robust, after the screen": robust | {"screen": True},
        }
    return methods


def _refitted(fitted: Fitted, changes: dict[str, Any], progress: Progress | None) -> Fit:
    wanted = replace(fitted.fit.method, **changes)
    ready = (
        each for each in fitted.fits if all(getattr(each.method, n) == getattr(wanted, n) for n in SWITCHES)
    )
    return next(ready, None) or fitted.fit.refit(**changes, progress=progress)


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    if fitted.misfits or not fitted.answer:
        return Content([])
    own, methods = fitted.answer, _methods(fitted)
    frames, labels, script = [], {}, "for changes in [\n"
    notes: list[str] = []
    for place, (name, changes) in enumerate(methods.items()):
        try:
            fit = _refitted(fitted, changes, share_of(progress, place, len(methods)))
            table = fit.answer(own.question).table
        except StructcovError as error:
            notes.append(f"{name}: {error}")
            continue
        aside = len(fit.set_aside) if fit.method.screen else 0
        frames.append(table.assign(method=name, estimator=fit.method.tuned.short, set_aside=aside))
        labels[name] = f"{name} ({fit.method.tuned.short})" + ", as above" * (fit is fitted.fit)
        script += f"    {changes!r},\n"
    script += "]:\n    print(result.refit(**changes).answer(question).sentence)\n"
    found = pd.concat(frames, ignore_index=True)
    finding = _finding(found) + _on_no_effect(found) * tables.is_tested(own)
    if len(own.table) > _MAX_ROWS:
        notes.append(
            f"Shown are the first {_MAX_ROWS} of {len(own.table)} comparisons. The CSV file has them all."
        )
    shown = panels.panel(
        "Does the answer depend on the method?",
        finding if len(frames) > 1 else "No other method could fit this model.",
        _table(fitted, found, labels),
        hint(" ".join(notes)),
        hint("Report the method that you chose beforehand, and say so if the others disagree."),
        id="fit-sensitivity",
    )
    return Content([shown], {"sensitivity": found}, script)


def _finding(found: pd.DataFrame) -> str:
    """Each estimate is held against each interval, so that the widest one does not hide a difference."""
    pairs = found.merge(found, on=["this", "that"], suffixes=("", "_other"))
    arms = pairs["upper_other"] - pairs["estimate_other"]
    moved = ((pairs["estimate"] - pairs["estimate_other"]).abs() / arms).max()
    if moved < _SAME:
        return "Hardly: each estimate lies in the middle half of every method's interval."
    if moved <= 1:
        return "Somewhat: the estimates differ, but each lies within every method's interval."
    return "Yes: one method's estimate lies outside another's interval. Look at the unusual values first."


def _on_no_effect(found: pd.DataFrame) -> str:
    clear = (found["lower"] > 0) | (found["upper"] < 0)
    split = (clear.groupby([found["this"], found["that"]]).nunique() > 1).any()
    return f" Only some of the intervals include {int('ratio' in found)}." * bool(split)


def _table(fitted: Fitted, found: pd.DataFrame, labels: dict[str, str]) -> Any:
    in_ratios = "ratio" in found
    rows = (tables.as_ratios(found) if in_ratios else found).to_dict("records")
    cells = {(row["method"], naming.comparison(row, in_ratios)): row for row in rows}
    compared = list(dict.fromkeys(name for _, name in cells))[:_MAX_ROWS]

    def column(name: str) -> tables.Column:
        def cell(method: tables.Row) -> str:
            row = cells.get((method["method"], name))
            ends = tables.interval(row).replace(" ", "\N{NO-BREAK SPACE}") if row else ""
            return f"{tables.rounded(row)} ({ends})" if row else "–"

        named = fitted.by or any(found["that"])
        return f"{name if named else 'Estimate'} ({naming.level_of(fitted.fit)} interval)", cell

    columns = [*map(column, compared), ("Set aside", lambda row: f"{row['set_aside']:,}")]
    name: tables.Column = "Method", lambda row: labels[row["method"]]
    return tables.single("The answer by each method", [name], found.drop_duplicates("method"), columns)
