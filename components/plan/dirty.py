"""The verdict and the figures of "What if the data are dirty?"."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.estimation import Method
from structcov_core.planning import Dirty
from structcov_core.types import Array

from .. import theme
from ..widgets import panels
from .answer import caption
from .settings import SETTINGS

_NAMES = [Method(**analysis).short for analysis in Dirty.analyses]


def result(dirty: Dirty) -> list[Component]:
    spoilt = dirty.fault.spoilt.format(unit=dirty.plan.trial.unit)
    power = _figure(dirty, dirty.power, dirty.power_margin, spoilt, "Power", 1.02)
    highest = (dirty.false_positives + dirty.false_positives_margin).max()
    top = max(2 * dirty.plan.alpha, 1.1 * highest)
    level = _figure(
        dirty, dirty.false_positives, dirty.false_positives_margin, spoilt, "False positives", top
    )
    level["layout"]["shapes"] = [theme.rule("y", dirty.plan.alpha)]
    failed = f" Refused fits ({dirty.failed:,}) count as finding nothing." * (dirty.failed > 0)
    return [
        panels.headline(verdict(dirty, spoilt), id=SETTINGS.id("verdict")),
        panels.grid(
            panels.graph(SETTINGS.id("dirty-power"), f"Power against the share of {spoilt}", power, 280),
            panels.graph(
                SETTINGS.id("dirty-level"), f"False positives against the share of {spoilt}", level, 280
            ),
        ),
        html.P(
            f"{_studies(dirty)} Both arms are struck alike. Bars are 95% Monte Carlo intervals, and "
            f"the dotted line is the test's level.{failed}",
            className="hint",
        ),
    ]


def verdict(dirty: Dirty, spoilt: str) -> list[Any]:
    shares, start = dirty.fault.shares, dirty.ahead_from
    if start is None:
        lead = f"Even with {theme.percent(shares[-1])} {spoilt}, the robust analysis is not clearly ahead."
    else:
        lead = f"The robust analysis is clearly ahead from {theme.percent(start)} {spoilt} on."
    classical, robust = ([theme.percent(power) for power in row] for row in dirty.power)
    return [
        html.Strong(lead),
        f" From clean data to {theme.percent(shares[-1])}, its power goes from {robust[0]} to {robust[-1]}, "
        f"and that of {_NAMES[0]} from {classical[0]} to {classical[-1]}.",
    ]


def _figure(dirty: Dirty, rates: Array, margins: Array, spoilt: str, title: str, top: float) -> theme.Figure:
    traces = [
        theme.line(
            dirty.fault.shares,
            rate.tolist(),
            name,
            colour,
            mode="lines+markers",
            error_y={"array": margin.tolist(), "color": colour, "thickness": 1.2, "width": 3},
            hovertemplate="%{y:.1%} at %{x:.0%}",
        )
        for rate, margin, name, colour in zip(
            rates, margins, _NAMES, (theme.CLASSICAL, theme.ROBUST), strict=True
        )
    ]
    figure = theme.figure(
        traces,
        theme.axis(f"Share of {spoilt}", tickformat=".0%"),
        theme.axis(title, range=[0, top], tickformat=".1~%"),
    )
    return panels.captioned(figure, f"{title} on dirty data", caption(dirty.plan, _studies(dirty)))


def _studies(dirty: Dirty) -> str:
    meaning = dirty.fault.meaning.format(unit=dirty.plan.trial.unit)
    return f"{dirty.runs:,} studies of {dirty.plan.size_in_words}. {meaning}"
