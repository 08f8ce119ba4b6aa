"""All that the browser needs to show any breakdown point of one k without asking again."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from structcov_core import tradeoff
from structcov_core.errors import StructcovError
from structcov_core.theory import (
    BREAKDOWNS,
    TABLE_BREAKDOWNS,
    Biweight,
    Curve,
    as_law,
    cutoff_table,
    tradeoff_curve,
)

from .. import theme
from ..url_state import Values
from ..widgets import panels
from . import figures
from .settings import dimensions, model, second_step

# Enough to give back a typed cut-off to its last decimal, and short enough for a link.
BREAKDOWN_DECIMALS = 9

_SHOWN = (*figures.EFFICIENCIES, *figures.SENSITIVITIES, "breakdown", "cutoff", "flat", "b0", "rejected")
# Both losses lose their weight along this one curve, stretched from where it is last 1 to the cut-off.
_DESCENT = Biweight(1.0).weight(np.linspace(0, 1, 101))


def curves(values: Values) -> list[Curve]:
    return [tradeoff_curve(k, **model(values), **second_step(values)) for k in dimensions(values)]


def curve_figures(values: Values) -> dict[str, theme.Figure]:
    drawn, beside = curves(values), _beside(values)
    return {key: figures.curve_figure(drawn, key, beside) for key in _SHOWN[:6]}


def _beside(values: Values) -> Curve | None:
    """Return the curve of the S-estimator from which a chosen MM starts."""
    return tradeoff_curve(values["k"], **model(values)) if second_step(values) else None


def model_in_words(values: Values) -> str:
    loss = "biweight" if values["loss"] == "biweight" else f"translated biweight ({values['rejection']:g})"
    tuned = f", MM at {100 * values['efficiency']:g}% efficiency" if second_step(values) else ""
    return f"{loss}, {as_law(values['law'], values['df'])}{tuned}"


def view(values: Values) -> dict[str, Any]:
    drawn = curves(values)
    beside = _beside(values)
    curve, law = drawn[0], as_law(values["law"], values["df"])
    between = [
        point.to_dict() | {"breakdown": round(point.breakdown, BREAKDOWN_DECIMALS)}
        for point in curve.minima.values()
    ]
    if values["breakdown"] not in BREAKDOWNS:
        between.append(_point(values))
    return {
        "k": curve.k,
        "estimator": curve.estimator.upper(),
        "steps": {key: curve.values[key].round(8) for key in _SHOWN}
        | {f"s_{key}": beside.values[key].round(8) for key in _SHOWN if beside},
        "between": between,
        "minima": list(curve.minima),
        "descent": _DESCENT,
        "figures": curve_figures(values),
        "density": figures.density_figure(curve, law),
        "config": theme.GRAPH_CONFIG,
        "colours": {"curve": theme.ROBUST, "rejected": theme.OUTLIER, "guide": theme.MUTED},
        "yardstick": "least squares" if curve.least_squares is None else "this law's ML estimator",
        "model": model_in_words(values),
        "reach": curve.note,
        "notes": " ".join(_notes(drawn, values)),
        "table": _table(values),
    }


def _point(values: Values) -> dict[str, Any]:
    with suppress(StructcovError):  # out of reach, which the curve's note explains
        point = partial(tradeoff, values["k"], breakdown=values["breakdown"], **model(values))
        first = point().to_dict()
        if not second_step(values):
            return first
        return point(**second_step(values)).to_dict() | {f"s_{key}": first[key] for key in _SHOWN}
    return {"breakdown": values["breakdown"]}


def _notes(drawn: Sequence[Curve], values: Values) -> list[str]:
    notes = [curve.note for curve in drawn[1:] if not curve.reachable.any()]
    if least_squares := drawn[0].least_squares:
        notes.append(
            f"The data follow the {as_law(values['law'], values['df'])}, and efficiency is relative to that "
            "law's ML estimator. The sensitivities of least squares are infinite."
        )
        if second_step(values):
            notes.append("As in a fit, MM is tuned to its efficiency at the normal law.")
        if 0 in least_squares.values():
            notes.append("Its efficiency is 0 where the tails are too heavy for it to have a variance.")
    return notes


def _table(values: Values) -> Component:
    listed = sorted(dimensions(values))
    rows = [
        [html.B(k) if k == values["k"] else k, *map(theme.fixed, row)]
        for k, row in zip(listed, cutoff_table(listed, **model(values)), strict=True)
    ]
    return panels.table(["k", *map(theme.percent, TABLE_BREAKDOWNS)], rows, "Cut-offs by breakdown point")
