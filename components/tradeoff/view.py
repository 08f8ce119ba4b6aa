"""All that the browser needs to show any breakdown point of one k without asking again."""

from collections.abc import Sequence
from contextlib import suppress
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
from .settings import dimensions, model

# Enough to give back a typed cut-off to its last decimal, and short enough for a link.
BREAKDOWN_DECIMALS = 9

_SHOWN = (*figures.EFFICIENCIES, *figures.SENSITIVITIES, "breakdown", "cutoff", "flat", "b0", "rejected")
# Both losses lose their weight along this one curve, stretched from where it is last 1 to the cut-off.
_DESCENT = Biweight(1.0).weight(np.linspace(0, 1, 101))


def curves(values: Values) -> list[Curve]:
    return [tradeoff_curve(k, **model(values)) for k in dimensions(values)]


def view(values: Values) -> dict[str, Any]:
    drawn = curves(values)
    curve, law = drawn[0], as_law(values["law"], values["df"])
    loss = "biweight" if values["loss"] == "biweight" else f"translated biweight ({values['rejection']:g})"
    between = [
        point.to_dict() | {"breakdown": round(point.breakdown, BREAKDOWN_DECIMALS)}
        for point in curve.minima.values()
    ]
    if values["breakdown"] not in BREAKDOWNS:
        between.append(_point(values))
    return {
        "k": curve.k,
        "steps": {key: curve.values[key].round(8) for key in _SHOWN},
        "between": between,
        "minima": list(curve.minima),
        "descent": _DESCENT,
        "figures": {key: figures.curve_figure(drawn, key) for key in _SHOWN[:6]},
        "density": figures.density_figure(curve, law),
        "config": theme.GRAPH_CONFIG,
        "colours": {"curve": theme.ROBUST, "rejected": theme.OUTLIER, "guide": theme.MUTED},
        "yardstick": "least squares" if curve.least_squares is None else "this law's ML estimator",
        "model": f"{loss}, {law}",
        "reach": curve.note,
        "notes": " ".join(_notes(drawn, values)),
        "table": _table(values),
    }


def _point(values: Values) -> dict[str, Any]:
    with suppress(StructcovError):  # out of reach, which the curve's note explains
        return tradeoff(values["k"], breakdown=values["breakdown"], **model(values)).to_dict()
    return {"breakdown": values["breakdown"]}


def _notes(drawn: Sequence[Curve], values: Values) -> list[str]:
    notes = [curve.note for curve in drawn[1:] if not curve.reachable.any()]
    if least_squares := drawn[0].least_squares:
        notes.append(
            f"The data follow the {as_law(values['law'], values['df'])}, and efficiency is relative to that "
            "law's ML estimator. The sensitivities of least squares are infinite."
        )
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
