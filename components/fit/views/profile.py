"""One subject against what was expected of it, in a card that opens over any view."""

from typing import Any

import numpy as np
import pandas as pd
from dash import Dash, html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.types import Progress

from ... import theme
from ...url_state import Values
from ...widgets import panels
from ...widgets.job_panel import JobPanel, Work
from .. import naming, refusals
from ..setters import setter
from ..stored import Fitted, fetch, is_small
from ..wiring import Changes, connect, immediately
from .drawing import tables
from .drawing.axes import Span, backdrop, band, time_axis
from .drawing.graphs import graph
from .drawing.subject_marks import marks, measurements_of
from .exclusions import exclude_button, excluded

PANEL = JobPanel("fit-profile", "Opening the subject")

_BAND = 1.96  # standard deviations
_LISTED = 4


def register(app: Dash) -> None:
    connect(
        app, PANEL, _plan, _refuse, inputs=["profile-order.data"], outputs=["profile.children", "again.data"]
    )


def _plan(values: Values) -> Work:
    order = values["profile-order"]
    if not isinstance(order, dict):
        return immediately({"profile.children": None})
    return Work(compute, (order.get("key"), str(order.get("subject"))), quick=is_small(order.get("key")))


def _refuse(error: StructcovError) -> Changes:
    return {"profile.children": [_heading("No profile"), refusals.refusal(error)]}


def compute(key: object, subject: str, progress: Progress) -> Changes:
    return {"profile.children": card(fetch(key, Fitted), subject)}


def _heading(title: str, *buttons: Component) -> Component:
    return html.Header([html.H2(title), *buttons, setter("Close", {"subject-opened.data": None})])


def card(fitted: Fitted, subject: str) -> list[Any]:
    name, rows = naming.subject(fitted.fit, subject), measurements_of(fitted, [subject])
    if rows.empty:
        return [_heading(name), html.P("It is not in this fit."), excluded(fitted, only_the_last=True)]
    # Where a value is wrong, the screen's expectation stands: it does not lean on other wrong values.
    named = fitted.wrong.loc[fitted.wrong["id"] == subject, ["occasion", "row", "predicted"]]
    rows = rows.merge(named.rename(columns={"predicted": "instead"}), how="left", on=["occasion", "row"])
    rows["expected"] = rows["instead"].fillna(rows["expected"])
    return [
        _heading(name, exclude_button(fitted, subject, label="Exclude all")),
        graph("profile-plot", f"{name} against its expected band", _figure(fitted, rows), 230),
        _table(fitted, subject, rows),
        excluded(fitted, only_the_last=True),
    ]


def _figure(fitted: Fitted, rows: pd.DataFrame) -> theme.Figure:
    fit, title = fitted.fit, naming.in_figure(fitted.fit.response, 24)
    spread = (rows["residual"] / rows["standardised"]).astype(float).interpolate(limit_direction="both")
    if fitted.unrelated:
        rows = rows.assign(
            response=rows["standardised"], fitted=0.0, instead=(rows["instead"] - rows["fitted"]) / spread
        )
        spread, title = spread * 0 + 1, "SDs from the mean"
    x_axis = time_axis(fit, rows)
    if fitted.unrelated:
        labels = [naming.in_figure(label, 10) for label in rows["occasion"]]
        x_axis = theme.axis(tickvals=rows["time"].tolist(), ticktext=labels)
    elif not fit.time:
        rows = rows.assign(time=np.arange(1, len(rows) + 1))
        x_axis = theme.axis("Its measurements, in the order of the file")
    x, low, high = rows["time"].tolist(), rows["fitted"] - _BAND * spread, rows["fitted"] + _BAND * spread
    span = (
        Span.of(rows["response"], rows["wrong"], include=[low.min(), high.max()])
        if not rows["wrong"].all()
        else None
    )
    span = span or Span.of([*low, *high, *rows["response"]], np.arange(3 * len(rows)) >= 2 * len(rows))
    style = {"mode": "markers", "marker": {"symbol": "circle-open", "size": 9}, "hoverinfo": "y"}
    expected = rows.dropna(subset="instead")
    *points, _ = marks(rows.assign(named=rows["wrong"]), "time", "response", span, legend="")
    own = backdrop(x, span.place(rows["response"]).tolist(), theme.INK, width=1.5)
    points[0] |= {"opacity": 1, "marker": points[0]["marker"] | {"color": theme.INK, "size": 6}}
    traces = [
        band(x, low, high, theme.ROBUST, name="95% of such values", showlegend=True),
        backdrop(x, rows["fitted"], theme.ROBUST, "dot"),
        *([own] if fit.time and not fitted.unrelated else []),
        theme.line(expected["time"].tolist(), expected["instead"].tolist(), "Expected", theme.ROBUST) | style,
        *(trace | {"meta": "own"} for trace in points),
    ]
    return theme.figure(traces, x_axis, span.axis(title), showlegend=True)


def _table(fitted: Fitted, subject: str, rows: pd.DataFrame) -> Component:
    """Return the values that were least expected, in their own order."""
    surprise = rows["standardised"].abs() + np.where(rows["instead"].notna(), np.inf, 0)
    rows = rows.assign(**{name: fitted.fit.as_recorded(rows[name]) for name in ("response", "expected")})
    cells = [
        [
            naming.measurement(fitted.fit, row["occasion"], row["row"]),
            html.Span(naming.measured(row["response"]), className="wrong-value" if row["wrong"] else ""),
            naming.roughly(row["expected"], row["response"])
            if row["wrong"]
            else theme.number(row["expected"], 3),
            exclude_button(fitted, subject, row),
        ]
        for row in rows.loc[surprise.nlargest(_LISTED).index].sort_index().to_dict("records")
    ]
    first = "Measurement" if len(rows) <= _LISTED else "The farthest"
    header = [first, "Value", "Expected", tables.unseen("Exclude")]
    return panels.table(header, cells, "The subject's values")
