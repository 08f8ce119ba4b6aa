"""The question's rows beside the plot of the means, and folded below them all the means and their differences."""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.inference import Means
from structcov_core.phrases import column_of, named_level, readable

from ...widgets import panels
from .. import naming
from ..stored import Fitted
from .content import Content, fold, hint
from .drawing import tables
from .drawing.graphs import graph
from .means_plot import means_plot

_TABLES = ("means", "differences", "changes", "original", "ratios")
_UNADJUSTED = "These p-values are not adjusted for their number. To adjust some, make them the Question."


def means_content(fitted: Fitted) -> Content:
    if not fitted.answers:
        return Content([])
    fit, words, plot = fitted.fit, fitted.answers[0].words, means_plot(fitted)
    note = " ".join(filter(None, (words.held, *words.cautions)))
    beside = html.Div([answer_table(fitted), hint(note)], id="fit-differences", className="stack")
    shown, title = beside, naming.capitalised(naming.mean_of(fit))
    if plot:
        title, label = plot.title, f"{plot.title}. {naming.name_of(fit)} fit. {plot.reading}"
        drawn = html.Div([graph("means-plot", label, plot.figure, 310), hint(plot.reading)])
        shown = html.Div([drawn, beside], className="pair")
    try:
        found = [each.means(by=fitted.by) for each in fitted.fits]
    except StructcovError:  # as when there are too many of them
        found = []
    panel = panels.panel(title, None, shown, *(_folds(fitted, found) if found else ()), id="fit-means")
    return Content([panel], script=f"curve = {plot.script}\n" if plot else "") + _taken_away(fitted, found)


def _taken_away(fitted: Fitted, found: list[Means]) -> Content:
    """The classical fit's tables have a folder in the ZIP file, and its variables a prefix in the script."""
    stated = ", ".join(f"{name}={value!r}" for name, value in asdict(fitted.answers[0].question).items())
    script, saved = f"question = export.Question({stated})\n", dict[str, pd.DataFrame]()
    for fit, answer, means in zip_longest(fitted.fits, fitted.answers, found):
        own = fit is fitted.fit
        folder, prefix, name = ("", "", "result") if own else (f"{fit.estimator}/", "classical_", "classical")
        if answer:
            saved[f"{folder}answer"] = answer.table
            script += f"{prefix}answer = {name}.answer(question)\nprint({prefix}answer)\n"
        if means:
            saved |= {
                folder + kind: t for kind in _TABLES if (t := getattr(means, kind)) is not None and len(t)
            }
            script += f"{prefix}means = {name}.means(by={fitted.by!r})\nprint({prefix}means)\n"
    return Content([], saved, script)


def answer_table(fitted: Fitted, for_paper: bool = False) -> Component:
    """Return the question's rows. After a log they are ratios. A paper's table has p-values, plain and adjusted."""
    answer = fitted.answers[0]
    in_ratios = "ratio" in answer.table
    frames = [tables.as_ratios(each.table) if in_ratios else each.table for each in fitted.answers]
    columns = [("Ratio" if in_ratios else "Estimate", tables.SHORT_ESTIMATE[1]), tables.INTERVAL]
    tested = tables.is_tested(answer)
    if for_paper and tested:
        adjusted = len(answer.table) > 1 and answer.question.adjust != "none"
        columns += [tables.p_value(), *[tables.p_value("p, adjusted", "p_adjusted")] * adjusted]
    where = answer.words.where if answer.question.by or not answer.question.change else ""
    heading = naming.shortened(naming.capitalised(where), 60) or ("Comparison" if tested else "Mean of")
    name: tables.Column = heading, lambda row: naming.comparison(row, in_ratios)
    scale = f"Ratios of geometric means of {naming.measured_column(fitted.fit)}." if in_ratios else None
    if not for_paper and (answer.question.slope or (answer.question.change and answer.question.by)):
        # The rows' names say whose it is, but not what.
        back = f", taken back to a factor on {naming.measured_column(fitted.fit)}" * in_ratios
        scale = f"{naming.capitalised(answer.words.what)}{back}."
    return tables.of_fits(
        "The results" if for_paper else "The answer",
        [name],
        fitted.fits[: len(frames)],
        frames,
        columns,
        scale,
        whole=True,
    )


def paper_table(fitted: Fitted) -> list[Component | None]:
    """Return the table for a paper, with its title and its note."""
    answer = fitted.answers[0]
    words, sizes = answer.words, ""
    if answer.sd is not None and len(answer.table) <= 3:
        listed = (
            f"{row['standardised']:.2f} for {naming.comparison(row)}"
            for row in answer.table.to_dict("records")
        )
        sizes = f"Standardised, the difference is {', '.join(listed).replace('-', '−')}. {words.spread}"
    note = " ".join(filter(None, (words.held, words.adjustment, sizes, *words.cautions)))
    return [
        html.P(html.Strong(f"{naming.capitalised(words.question)}.")),
        answer_table(fitted, True),
        hint(note),
    ]


def _worded(fitted: Fitted, means: Means, differences: pd.DataFrame) -> pd.DataFrame:
    """Give each difference a `label` in the study's own words."""
    fit, by, cells = fitted.fit, fitted.by or "", means.means

    def group(level: str) -> str:
        return naming.shortened(named_level(by, level))

    between = bool(by) and "group" not in differences
    levels = cells["group" if between else "occasion"].unique()
    names = {level: group(level) if between else naming.occasion(fit, level) for level in levels}
    pairs = {f"{b} − {a}": f"{names[b]} − {names[a]}" for a in names for b in names}
    labels = [pairs.get(contrast, contrast) for contrast in differences["contrast"]]
    if between and cells["occasion"].nunique() > 1:
        at = (naming.occasion(fit, each) for each in differences["occasion"])
        labels = [f"{label} at {each}" for label, each in zip(labels, at, strict=True)]
    elif "group" in differences:
        labels = [
            f"{group(level)}: {label}" for level, label in zip(differences["group"], labels, strict=True)
        ]
    return differences.assign(label=labels)


def _folds(fitted: Fitted, found: list[Means]) -> list[Any]:
    fit, by, first = fitted.fit, fitted.by, found[0]
    columns = [tables.ESTIMATE, tables.SE, tables.INTERVAL]
    recorded = f"On the scale of {naming.measured_column(fit)}."

    def table(
        title: str, names: list[tables.Column], frames: list[Any], shown: Any, scale: str | None = None
    ) -> Component:
        return tables.of_fits(title, names, fitted.fits, frames, shown, scale)

    cells = [tables.text(naming.shortened(column_of(by)), "group")] if by else []
    cells += [(naming.time_name(fit), lambda row: readable(row["occasion"]))] if fit.time else []
    means = [table("The means", cells, [each.means for each in found], columns)]
    if first.original is not None:
        means.append(
            table("The means as recorded", cells, [each.original for each in found], columns[::2], recorded)
        )
    differences = []
    for kind, what in (("differences", "Difference" if by else "Change"), ("changes", "Change")):
        if len(getattr(first, kind)) and (by or kind == "differences"):
            frames = [_worded(fitted, each, getattr(each, kind)) for each in found]
            differences.append(
                table(
                    f"All {what.lower()}s", [tables.text(what, "label")], frames, [*columns, tables.p_value()]
                )
            )
    if first.ratios is not None and len(first.ratios):
        labels = (
            _worded(fitted, each, each.differences)["label"].str.replace(" − ", " / ") for each in found
        )
        ratios = [
            each.ratios.assign(label=own)
            for each, own in zip(found, labels, strict=True)
            if each.ratios is not None
        ]
        differences.insert(
            1, table("All ratios", [tables.text("Ratio", "label")], ratios, columns[::2], recorded)
        )
    folds = [fold("All the differences and changes", *differences, hint(_UNADJUSTED))] if differences else []
    return [*folds, fold("The means as a table", *means)] if cells else folds
