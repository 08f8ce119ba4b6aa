"""The fitted covariance as heat maps, and its correlations, variance shares and scale."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.summary import worth_reading
from structcov_core.types import Array, Progress

from ... import theme
from ...widgets import panels
from ...widgets.terms import explained
from .. import naming
from ..stored import Fitted
from .content import Content, hint, printed
from .drawing import tables
from .drawing.graphs import graph, heat_map, small_multiples

_MAX_GROUPS = 4
_SHARED_SCALE = 4
_NEGATIVE_SHARE = "The shares add up to 1. A negative component takes variance away, so others may exceed 1."
_DERIVED = {
    "correlation": (
        "Correlations, with intervals",
        "A wide interval says that the study is too small to pin one down.",
    ),
    "share": (
        "Variance shares",
        "Each component's part of the variance. A share between subjects is the intraclass correlation.",
    ),
    "scale": (
        "Scale",
        "The overall size of the covariance, |V| to the power 1/(2k), in the units of the response.",
    ),
}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    shown: list[Any] = []
    if fitted.unrelated or not _matrices(fitted):  # in unlike units, only the numbers mean anything
        shown = [panels.panel("Variance components, θ", None, *components(fitted))]
    else:
        shown = [
            panels.panel(
                "Fitted covariance", "The diagonal holds the variance at each occasion.", _covariances(fitted)
            ),
            panels.panel(
                "Fitted correlation",
                "How closely one subject's measurements at two occasions go together.",
                correlations(fitted),
            ),
        ]
    derived = [worth_reading(fit.derived) for fit in fitted.fits]
    for quantity, (title, sentence) in _DERIVED.items():
        frames = [each[each["quantity"] == quantity] for each in derived]
        if len(frames[0]) and not (quantity == "share" and fitted.unrelated):
            columns = [tables.ESTIMATE, tables.SE, tables.INTERVAL]
            table = tables.of_fits(title, [tables.text("Of", "name")], fitted.fits, frames, columns)
            odd = quantity == "share" and any((frame["estimate"] < 0).any() for frame in frames)
            shown.append(panels.panel(title, sentence, table, hint(_NEGATIVE_SHARE if odd else None)))
    return Content(shown, script=printed("result.derived"))


def components(fitted: Fitted) -> list[Component | None]:
    table = tables.of_fits(
        "Variance components",
        [tables.text("Component", "name")],
        fitted.fits,
        [fit.components for fit in fitted.fits],
        [tables.ESTIMATE, tables.SE, tables.INTERVAL],
    )
    sentence = "How the measurements of one subject vary, and vary together, about their means."
    return [table, hint(sentence)]


def levels(fitted: Fitted) -> list[Component | None]:
    frames = [fit.levels for fit in fitted.fits]
    if frames[0].empty:
        return []
    columns = [tables.number("Variance", "variance"), ("Share", lambda row: theme.percent(row["share"], 1))]
    table = tables.of_fits(
        "Shares of the variance", [tables.text("Level", "level")], fitted.fits, frames, columns
    )
    sentence = explained(
        "What each level adds to the variance of a value."
        + " With intercepts alone, the first share is the [intraclass correlation]."
        * (not fitted.fit.crossed)
    )
    return [table, hint(sentence), *reliability(fitted)]


def reliability(fitted: Fitted) -> list[Component | None]:
    """Return the intraclass correlations of a crossed design."""
    frames = [intraclass(fit) for fit in fitted.fits] if fitted.fit.crossed else []
    if not frames or frames[0].empty:
        return []
    names: list[tables.Column] = [
        ("Intraclass correlation of", lambda row: row["name"].removeprefix("intraclass, "))
    ]
    table = tables.of_fits(
        "Intraclass correlations", names, fitted.fits, frames, [tables.SHORT_ESTIMATE, tables.INTERVAL]
    )
    sentence = "Agreement counts a rater's being strict or lenient as error, and likewise for any grouping."
    sentence += " Consistency does not."
    return [table, hint(sentence)]


def intraclass(fit: Fit) -> pd.DataFrame:
    derived = fit.derived
    return derived[derived["name"].str.startswith("intraclass, ")]


def _matrices(fitted: Fitted) -> list[tuple[Fit, str, Array]]:
    """Return each fit's covariance matrix, or one for each of its groups with the group's name."""
    groups = list(fitted.fit.covariances)[:_MAX_GROUPS]
    shared = [(fit, "", fit.covariance) for fit in fitted.fits if fit.covariance is not None]
    return shared or [(fit, group, fit.covariances[group]) for group in groups for fit in fitted.fits]


def correlation_of(covariance: Array) -> Array:
    scales = np.sqrt(covariance.diagonal())
    correlation: Array = covariance / np.outer(scales, scales)
    return correlation


def correlations(fitted: Fitted, height: int = 330) -> Component:
    matrices = [(fit, group, correlation_of(matrix)) for fit, group, matrix in _matrices(fitted)]
    return _heat_maps(fitted, "correlation", matrices, lambda value: theme.fixed(value, 2), height)


def _covariances(fitted: Fitted) -> Component:
    matrices = _matrices(fitted)
    return _heat_maps(fitted, "covariance", matrices, lambda value: theme.number(value, 3), 330)


def _heat_maps(
    fitted: Fitted,
    name: str,
    matrices: Sequence[tuple[Fit, str, Array]],
    write: Callable[[float], str],
    height: int,
) -> Component:
    signed = any((matrix < 0).any() for *_, matrix in matrices)
    tops = [float(matrix.max()) for *_, matrix in matrices]
    # One scale serves both, unless outliers swell the classical matrix so much that the other would be blank.
    if max(tops) < _SHARED_SCALE * min(tops):
        tops = [max(tops)] * len(tops)
    graphs = []
    for place, ((fit, group, matrix), top) in enumerate(zip(matrices, tops, strict=True)):
        figure = heat_map(
            [[write(value) for value in row] for row in matrix],
            matrix,
            list(fit.occasions),
            "" if fitted.unrelated else naming.time_name(fit),
            colorscale=theme.DIVERGING if signed else theme.SEQUENTIAL,
            zmin=-top if signed else 0,
            zmax=top,
        )
        title = f"{naming.name_of(fit)} {name}" + (f", {group}" if group else "")
        graphs.append(graph(f"{name}-{place}", title, figure, height, titled=True))
    return small_multiples(graphs)
