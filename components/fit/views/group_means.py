"""The means by group and occasion, with the differences and changes between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.inference import HOLM_NOTE, Means
from structcov_core.phrases import named_level

from ... import theme
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from .content import Content, fold, hint, printed
from .drawing import tables
from .drawing.axes import error_bars, time_axis
from .drawing.graphs import graph

_MAX_CURVES = 12
_MAX_MAIN = 6  # differences that stand beside the plot
_BAR_ROOM = 0.2  # how far an axis stretches for a classical interval, as a share of its length
_TABLES = ("means", "differences", "changes", "original", "ratios")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")


@dataclass(frozen=True)
class GroupMeans:
    """The means of the fit, and then those of the classical one."""

    by: str | None
    fits: list[Fit]
    found: list[Means]

    def group(self, level: str) -> str:
        return naming.shortened(named_level(self.by or "", level))

    def worded(self, differences: pd.DataFrame) -> pd.DataFrame:
        """Name the two sides of each difference, `higher` less `lower`, and the whole of it, `label`."""
        fit, means = self.fits[0], self.found[0].means
        between = self.by is not None and "group" not in differences
        names = {
            level: self.group(level) if between else naming.occasion(fit, level)
            for level in means["group" if between else "occasion"]
        }
        pairs = {f"{b} − {a}": (names[b], names[a]) for a in names for b in names}
        sides = [pairs.get(contrast, (contrast, "")) for contrast in differences["contrast"]]
        labels = [" − ".join(filter(None, pair)) for pair in sides]
        if between and means["occasion"].nunique() > 1:
            at = (naming.occasion(fit, each) for each in differences["occasion"])
            labels = [f"{label} at {each}" for label, each in zip(labels, at, strict=True)]
        elif "group" in differences:
            labels = [
                f"{self.group(g)}: {label}" for g, label in zip(differences["group"], labels, strict=True)
            ]
        return differences.assign(label=labels, this=[b for b, _ in sides], that=[a for _, a in sides])


def _main_rows(differences: pd.DataFrame) -> list[int]:
    """Return the differences to show first, chosen by the design and never by their p-values."""
    count, times = len(differences), differences["time"].to_numpy()
    last = np.flatnonzero(times == times.max())
    if count > _MAX_MAIN and len(last) > 1:
        return [int(row) for row in last[:_MAX_MAIN]]
    return [round(row) for row in np.linspace(0, count - 1, min(count, _MAX_MAIN))]


def means_content(fitted: Fitted) -> Content:
    """Return nothing if the model has no means to compare."""
    if isinstance(fitted.means, str):
        return Content([panels.message(f"There are no means to show. {fitted.means}", "warning")])
    means = GroupMeans(fitted.by, fitted.fits, fitted.means)
    fit, first = fitted.fit, means.found[0]
    if first.differences.empty:
        return Content([])
    parts = [naming.shortened(means.by)] if means.by else []
    parts += [naming.time_name(fit)] if first.means["occasion"].nunique() > 1 else []
    title = f"{naming.capitalised(naming.mean_of(fit))} by {' and '.join(parts)}"
    differences = [means.worded(each.differences) for each in means.found]
    rows = _main_rows(first.differences)
    what = "Difference" if means.by else "Change"
    main = tables.of_fits(
        f"Main {what.lower()}s",
        [tables.text(what, "label")],
        means.fits,
        [frame.loc[frame.index.intersection(rows)] for frame in differences],
        [tables.SHORT_ESTIMATE, tables.INTERVAL],
    )
    beside = html.Div(
        [main, hint(first.note.replace(HOLM_NOTE, "").strip())], id="fit-differences", className="stack"
    )
    shown = panels.panel(
        title,
        None,
        html.Div(
            [
                graph(
                    "means-plot", f"{title}, with 95% intervals. {naming.name_of(fit)} fit", _plot(means), 300
                ),
                beside,
            ],
            className="pair",
        ),
        *_folds(means, what, differences),
        id="fit-means",
    )
    saved: dict[str, pd.DataFrame] = {}
    script = ""
    for each, found in zip(means.fits, means.found, strict=True):
        folder, name = ("", "") if each is fit else (f"{each.estimator}/", "classical_")
        kinds = [kind for kind in _TABLES if (table := getattr(found, kind)) is not None and len(table)]
        saved |= {f"{folder}{kind}": getattr(found, kind) for kind in kinds}
        script += f"{name}means = {name[:-1] or 'result'}.means(by={means.by!r})\n"
        script += printed(*(f"{name}means.{kind}" for kind in kinds))
    return Content([shown], saved, script)


def differences_table(fitted: Fitted) -> Component | None:
    """Return every difference with its interval and p-value, as a paper would print them."""
    if fitted.unrelated or isinstance(fitted.means, str) or fitted.means[0].differences.empty:
        return None
    means = GroupMeans(fitted.by, fitted.fits, fitted.means)
    frames = [means.worded(each.differences) for each in means.found]
    columns = [tables.SHORT_ESTIMATE, tables.INTERVAL, tables.p_value("p, Holm", "p_holm")]
    return tables.of_fits("Differences", [tables.text("Difference", "label")], means.fits, frames, columns)


def _folds(means: GroupMeans, what: str, differences: list[pd.DataFrame]) -> list[Any]:
    fit = means.fits[0]
    columns = [tables.ESTIMATE, tables.standard_error(fit), tables.INTERVAL]
    tested = [*columns, tables.p_value(), tables.p_value("p, Holm", "p_holm")]

    def folded(title: str, names: list[tables.Column], frames: list[pd.DataFrame], shown: Any) -> Component:
        table = tables.of_fits(title, names, means.fits, frames, shown)
        return fold(title, table, hint(HOLM_NOTE if shown is tested else None))

    cells = [tables.text(naming.shortened(means.by), "group")] if means.by else []
    cells += [tables.text(naming.time_name(fit), "occasion")] if fit.time else []
    folds = [folded(f"All {what.lower()}s, with p-values", [tables.text(what, "label")], differences, tested)]
    if means.by and len(means.found[0].changes):
        changes = [means.worded(each.changes) for each in means.found]
        folds.append(folded("Changes within each group", [tables.text("Change", "label")], changes, tested))
    folds.append(folded("The means as a table", cells, [each.means for each in means.found], columns))
    if means.found[0].original is not None:
        back = [tables.ESTIMATE, tables.INTERVAL]
        frames = [each.original for each in means.found if each.original is not None]
        folds.append(folded("The means on the original scale", cells, frames, back))
        if ratios := [each.ratios for each in means.found if each.ratios is not None]:
            labelled = [
                each.assign(label=worded["label"].str.replace(" − ", " / "))
                for each, worded in zip(ratios, differences, strict=True)
            ]
            folds.append(
                folded("Ratios on the original scale", [tables.text("Ratio", "label")], labelled, back)
            )
    return folds


def _plot(means: GroupMeans) -> theme.Figure:
    fit, rows = means.fits[0], means.found[0].means
    groups = list(rows["group"].unique())[:_MAX_CURVES]
    times = np.unique(rows["time"])
    over_time = len(times) > 1
    gaps = np.diff(times)
    # The groups, and the two fits within each, stand a little apart so that their bars hide nothing.
    step = min(0.09 * np.median(gaps), 0.3 * gaps.min() / len(groups)) if over_time else 0.16
    traces = []
    for second, (each, found) in enumerate(zip(means.fits, means.found, strict=True)):
        for place, group in enumerate(groups):
            part = found.means[found.means["group"] == group]
            at = part["time"].to_numpy()
            centre = at + 2 * step * (place - (len(groups) - 1) / 2) if over_time else place + 0 * at
            x = centre + step * (second - (len(means.fits) - 1) / 2)
            told_apart = over_time and len(groups) > 1
            symbol = _SYMBOLS[place % len(_SYMBOLS) if told_apart else 0]
            name, colour = naming.name_of(each), naming.colour_of(each)
            if told_apart and not second:
                name, colour = theme.plain(means.group(group)), theme.category(place)
            style = {
                "mode": "markers" if second else "lines+markers",
                "marker": {"size": 7 if second else 9, "symbol": f"{symbol}-open" if second else symbol},
                "error_y": error_bars(part) | ({"thickness": 1} if second else {}),
                "hoverinfo": "y+name",
                "legendgroup": name,
                "showlegend": not place or (told_apart and not second),
            }
            traces.append(theme.line(x.tolist(), part["estimate"].tolist(), name, colour, width=2) | style)
    ticks = {
        "tickvals": list(range(len(groups))),
        "ticktext": [naming.in_figure(each, 14) for each in groups],
    }
    x_axis = (
        time_axis(fit, rows)
        if over_time
        else theme.axis(naming.in_figure(means.by), range=[-0.6, len(groups) - 0.4], showgrid=False, **ticks)
    )
    if len(groups) < rows["group"].nunique():
        x_axis["title"]["text"] += f" (the first {len(groups)} groups)"
    y_axis = theme.axis(f"{naming.in_figure(fit.response, 24)}, 95% interval", hoverformat=".4~g")
    # One wild value can stretch a classical interval so far that nothing else would show.
    ends = np.concatenate([rows["lower"], rows["upper"]])
    every = {
        key: np.concatenate([each.means[key] for each in means.found])
        for key in ("estimate", "lower", "upper")
    }
    shown = np.append(every["estimate"], [ends.min(), ends.max()])
    reach = _BAR_ROOM * np.ptp(shown)
    low, high = max(every["lower"].min(), shown.min() - reach), min(every["upper"].max(), shown.max() + reach)
    y_axis["range"] = [low - 0.04 * (high - low), high + 0.04 * (high - low)]
    return theme.figure(traces, x_axis, y_axis, showlegend=True)
