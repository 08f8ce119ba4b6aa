"""The fitted means over the data that they were fitted to, so that a wrong model can be seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from structcov_core.errors import StructcovError
from structcov_core.phrases import column_of, named_level

from ... import theme
from .. import naming
from ..stored import Fitted
from .drawing.axes import Span, backdrop, band, error_bars, time_axis
from .drawing.subject_marks import with_gaps

_MAX_GROUPS = 8
_MAX_DRAWN = 1200  # measurements, beyond which the faint marks would hide the fit
_MAX_MARKED = 30  # occasions at which observed means are marked
_FEWEST_FOR_A_MEAN = 3  # measurements; the mean of fewer says no more than the faint marks do
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star", "hexagon", "cross")
_JITTER = 0.12  # of the distance between two groups


@dataclass(frozen=True)
class MeansPlot:
    figure: theme.Figure
    title: str
    reading: str  # how to read it
    script: str  # the call that gives the fitted means


def means_plot(fitted: Fitted) -> MeansPlot | None:
    fit, answer, by = fitted.fit, fitted.answers[0], fitted.by
    free = [name for name in answer.choices.numeric if name != by and name not in answer.choices.factors]
    of = answer.question.slope or (None if answer.choices.time or not free else free[0])
    time, occasions = answer.choices.time, answer.question.occasions
    # Along a covariate the mean is that at the question's occasions, and so must the data under it be.
    at = {time: list(occasions)} if time and occasions and of not in (None, time) else None
    try:
        curves = [each.curve(of, by, at) for each in fitted.fits]
    except StructcovError:
        return None
    along = curves[0].attrs["of"] if curves[0]["value"].nunique() > 1 else None
    in_time = along is not None and of in (None, time)
    rows = fit.measurements.assign(group=fit.values_of(by) if by else "All")
    groups = list(curves[0]["group"].unique())
    rows["x"] = (
        rows["time"] if in_time else fit.values_of(along) if along else rows["group"].map(groups.index)
    )
    if at and fit.occasions and (then := rows["occasion"].isin(occasions or ())).any():
        rows = rows[then]
    if along is None:
        curves = [each.assign(value=each["group"].map(groups.index)) for each in curves]
    drawing = _Drawing(
        fitted, rows, curves, groups[:_MAX_GROUPS], along, in_time, along in answer.choices.numeric
    )
    parts = [
        *([naming.shortened(column_of(by))] if by else []),
        *([naming.shortened(along)] if along else []),
    ]
    title = naming.capitalised(naming.mean_of(fit)) + f" by {' and '.join(parts)}" * bool(parts)
    title += f", {naming.shortened(answer.words.where, 60)}" if at else ""
    reading = drawing.reading + " The data are of all times." * bool(
        at and len(rows) == len(fit.measurements)
    )
    return MeansPlot(drawing.figure(), title, reading, f"result.curve({of!r}, by={by!r}, at={at!r})")


@dataclass(frozen=True)
class _Drawing:
    fitted: Fitted
    rows: pd.DataFrame  # the measurements, with their `group` and their place `x`
    curves: list[pd.DataFrame]  # of each fit
    groups: list[str]
    along: str | None  # the column on the x axis; without one the groups stand there
    in_time: bool
    smooth: bool

    @property
    def _profiles(self) -> bool:
        """Whether a subject's measurements in one group form a line over time."""
        return (
            self.in_time
            and not self.fitted.fit.nested
            and not self.rows.duplicated(["id", "group", "x"]).any()
        )

    @property
    def _observed_means(self) -> bool:
        counts = self.rows.groupby(["group", "x"]).size()
        return bool(
            self.smooth and self.rows["x"].nunique() <= _MAX_MARKED and counts.median() >= _FEWEST_FOR_A_MEAN
        )

    @property
    def reading(self) -> str:
        fit = self.fitted.fit
        data = f"Faint {'lines are subjects' if self._profiles else 'points are the data'}"
        data += (
            " (a sample)" * (len(self.rows) > _MAX_DRAWN)
            + ", and open marks the observed means" * self._observed_means
        )
        more = f" Only the first {_MAX_GROUPS} groups are drawn." * (
            self.curves[0]["group"].nunique() > _MAX_GROUPS
        )
        return f"{data}. {'Bands' if self.smooth else 'Bars'} are {naming.level_of(fit)} intervals.{more}"

    def figure(self) -> theme.Figure:
        fit, own = self.fitted.fit, self.curves[0]
        span = Span.of(
            self.rows["response"], self.rows["set_aside"], [own["estimate"].min(), own["estimate"].max()]
        )
        sample, under, over = self._sample(), [], []
        for place, group in enumerate(self.groups):
            told_apart = self.along is not None and len(self.groups) > 1
            colour = theme.category(place) if told_apart else naming.colour_of(fit)
            name = (
                naming.in_figure(named_level(self.fitted.by or "", group))
                if told_apart
                else naming.name_of(fit)
            )
            symbol = _SYMBOLS[place * told_apart]
            legend = {"legendgroup": name, "showlegend": told_apart or not place}
            under += self._data(
                sample[sample["group"] == group], colour if told_apart else theme.CLEAN, span, name
            )
            if self._observed_means:
                means = self.rows[self.rows["group"] == group].groupby("x")["response"].mean()
                marker = {"symbol": f"{symbol}-open", "size": 7, "line": {"width": 1.5}}
                over.append(_marks(means.index, span.place(means), colour, marker, name))
            for beside, (each, curve) in enumerate(zip(self.fitted.fits, self.curves, strict=True)):
                part = curve[curve["group"] == group]
                if beside:
                    entry = {"legendgroup": "classical", "showlegend": not place, "legendrank": 2000}
                    over.insert(
                        0,
                        self._means(part, place, naming.name_of(each), theme.CLASSICAL, symbol, True) | entry,
                    )
                else:
                    x, lower, upper = (part[each].tolist() for each in ("value", "lower", "upper"))
                    under += [band(x, lower, upper, colour, legendgroup=name)] if self.smooth else []
                    over.append(self._means(part, place, name, colour, symbol, False) | legend)
        y_axis = span.axis(naming.in_figure(fit.response, 30), hoverformat=".4~g")
        return theme.figure([*under, *over], self._x_axis(), y_axis, showlegend=True)

    def _sample(self) -> pd.DataFrame:
        """Whole subjects where they are drawn as lines, evenly through the list."""
        rows, step = self.rows, -(-len(self.rows) // _MAX_DRAWN)
        if not self._profiles:
            return rows.iloc[::step]
        kept = rows.drop_duplicates("id").sort_values("group", kind="stable")["id"].iloc[::step]
        return rows[rows["id"].isin(kept)].sort_values(["id", "x"])

    def _data(self, rows: pd.DataFrame, colour: str, span: Span, name: str) -> list[theme.Figure]:
        y = span.place(rows["response"])
        if self._profiles:
            x, heights = (
                with_gaps(list(each), rows["id"].to_numpy()) for each in (rows["x"].tolist(), y.tolist())
            )
            opacity = 0.22 if len(self.groups) > 1 else 0.5
            return [backdrop(x, heights, colour, width=0.8, legendgroup=name, opacity=opacity)]
        places = rows["x"] + (
            np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(rows)) if self.along is None else 0
        )
        return [_marks(places, y, colour, {"size": 4}, name) | {"opacity": 0.3 if len(rows) > 100 else 0.55}]

    def _means(
        self, part: pd.DataFrame, place: int, name: str, colour: str, symbol: str, beside: bool
    ) -> theme.Figure:
        y = part["estimate"].tolist()
        if self.smooth:
            dash, width = ("dash", 1.3) if beside else ("solid", 2.8)
            return theme.line(part["value"].tolist(), y, name, colour, dash, width, hoverinfo="y+name")
        # The groups, and the two fits within each, stand a little apart so that their bars hide nothing.
        gaps, shift = np.diff(np.unique(self.curves[0]["value"])), 1.4 * _JITTER * (beside + 1)
        if self.along is not None:
            step = min(0.06 * np.median(gaps), 0.3 * gaps.min() / len(self.groups))
            shift = step * (2 * place - (len(self.groups) - 1) + beside - (len(self.curves) - 1) / 2)
        return theme.line((part["value"] + shift).tolist(), y, name, colour, width=2.2) | {
            "mode": "markers" if beside else "lines+markers",
            "marker": {"size": 6 if beside else 9, "symbol": f"{symbol}-open" if beside else symbol},
            "error_y": error_bars(part) | ({"thickness": 1} if beside else {}),
            "hoverinfo": "y+name",
        }

    def _x_axis(self) -> dict[str, Any]:
        if self.in_time:
            return time_axis(self.fitted.fit, self.rows)
        if self.along:
            return theme.axis(naming.in_figure(self.along))
        by, count = self.fitted.by, len(self.groups)
        labels = [naming.in_figure(each, 14) if by else "" for each in self.groups]
        ticks: dict[str, Any] = {"tickvals": list(range(count)), "ticktext": labels, "showgrid": False}
        return theme.axis(naming.in_figure(column_of(by or "")), range=[-0.5, count - 0.3], **ticks)


def _marks(x: Any, y: Any, colour: str, marker: dict[str, Any], group: str) -> theme.Figure:
    return backdrop(
        x, y.tolist(), colour, mode="markers", marker=marker | {"color": colour}, legendgroup=group
    )
