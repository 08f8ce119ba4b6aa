"""What stands still while the breakdown slider moves. assets/tradeoff/tradeoff.js draws the rest on top of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from structcov_core.theory import BREAKDOWNS, Curve, Law, Tradeoff
from structcov_core.types import Array

from .. import theme
from ..widgets.model_controls import BESIDE

EFFICIENCIES = ("are_regression", "are_shape", "are_scale")
SENSITIVITIES = ("g1", "g2", "g3")

_MARGIN = {"l": 48, "r": 16, "t": 8, "b": 40}
_DENSITY_HEIGHT = 0.6


def _axis(title: str, **more: Any) -> dict[str, Any]:
    # The moving parts are placed by the margins and ranges, so Plotly may change neither.
    caption = {"text": title, "standoff": 6, "font": {"size": 12, "color": theme.MUTED}}
    return theme.axis(automargin=False, fixedrange=True, **more) | {"title": caption}


def _breakdown_axis() -> dict[str, Any]:
    small = {"size": 11, "color": theme.MUTED}  # six labels must fit a narrow panel
    return _axis("Breakdown point", range=[0, 0.51], dtick=0.1, tickformat=".0%", tickangle=0, tickfont=small)


def _log_axis(title: str, heights: Array) -> dict[str, Any]:
    """Return an axis that ends on round numbers, so that it holds still over many steps of k."""

    def rounds(*digits: float) -> Array:
        return np.outer(10.0 ** np.arange(-3, 9), digits).ravel()

    heights = heights[np.isfinite(heights)] if np.isfinite(heights).any() else np.ones(1)
    ends = rounds(1, 1.5, 2, 3, 5, 7)
    low, high = ends[ends < heights.min() / 1.04].max(), ends[ends >= heights.max() / 1.03].min()
    for grid in (rounds(1), rounds(1, 2, 5), ends):
        ticks = grid[(low <= grid) & (grid <= high)]
        if len(ticks) >= 4:
            break
    limits = [math.log10(low), math.log10(1.03 * high * (high / low) ** 0.02)]
    return _axis(title, type="log", range=limits, tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])


def _style(place: int) -> tuple[str, str, float]:
    return (theme.category(place - 1), theme.DASHES[place - 1], 2) if place else (theme.ROBUST, "solid", 2.5)


def _curve_line(curve: Curve, key: str, style: tuple[str, str, float], named: bool) -> theme.Figure:
    name = f"{curve.estimator.upper()}, " * named + f"k = {curve.k}"
    hover = "%{y:.3f} at %{x:.1%}<extra>%{fullData.name}</extra>"
    heights = curve.values[key].round(5)
    trace = theme.line(BREAKDOWNS, heights, name, *style, hovertemplate=hover, meta="curve")
    trace["line"]["simplify"] = False  # or a download shows corners
    return trace


def _minimum(point: Tradeoff, key: str, colour: str) -> theme.Figure:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Least sensitivity",
        "x": [point.breakdown],
        "y": [getattr(point, key)],
        "marker": {"symbol": "diamond", "size": 9, "color": "white", "line": {"width": 1.5, "color": colour}},
        "cliponaxis": False,
        "hovertemplate": "Least: %{y:.3f} at %{x:.1%}<extra></extra>",
    }


def _why_empty(curve: Curve, key: str, alone: bool) -> dict[str, Any]:
    """Say why the chosen k has no curve: in the middle, or in the corner that other curves leave free."""
    text = "At k = 1 there is no shape" if curve.reachable.any() else f"Out of reach at k = {curve.k}"
    x, y = (0.5, 0.5) if alone else (0.95, 1 if key in SENSITIVITIES else 0.05)
    place = {"xref": "paper", "yref": "paper", "x": x, "y": y, "showarrow": False}
    return place | {"text": text, "font": {"size": 14 if alone else 11, "color": theme.MUTED}}


def curve_figure(curves: Sequence[Curve], key: str, beside: Curve | None = None) -> theme.Figure:
    """Return one of the six panels. The first curve is that of the chosen k, and `beside` the S that it starts from."""
    styles = [_style(place) for place in range(len(curves))]
    if beside:
        # Thin on thick, so that both show where they coincide.
        styles[:1] = (theme.ROBUST, "solid", 4), (BESIDE, "solid", 2)
        curves = [curves[0], beside, *curves[1:]]
    traces = [
        _curve_line(curve, key, style, bool(beside)) for curve, style in zip(curves, styles, strict=True)
    ]
    first, drawn = curves[0], np.concatenate([curve.values[key] for curve in curves])
    has_own = bool(np.isfinite(first.values[key]).any())
    if key in SENSITIVITIES:
        traces += [
            _minimum(curve.minima[key], key, line["line"]["color"])
            for curve, line in zip(curves, traces, strict=True)
            if key in curve.minima
        ]
        y = _log_axis("Index, log scale", drawn)
    else:
        if first.least_squares and has_own:
            level, name = [first.least_squares[key]] * 2, f"Least squares, k = {first.k}"
            hover = "%{y:.3f}<extra>Least squares</extra>"
            traces.append(theme.line([0, 0.5], level, name, theme.CLASSICAL, hovertemplate=hover))
        y = _axis("Efficiency", range=[-0.02, 1.05], dtick=0.2)
    x = _breakdown_axis()
    blank = not np.isfinite(drawn).any()
    notes = [] if has_own else [_why_empty(first, key, blank)]
    if blank:
        x, y = x | {"visible": False}, y | {"visible": False}
    return theme.figure(traces, x, y, margin=_MARGIN, showlegend=False, annotations=notes)


def density_figure(curve: Curve, law: Law) -> theme.Figure:
    """Return the ground of the three loss panels: the density of the distances of clean data.

    Its range holds the cut-offs from 25% breakdown on. The browser widens it for the larger ones.
    """
    cutoffs = curve.values["cutoff"]
    usual = np.nanmax(cutoffs[BREAKDOWNS >= 0.25], initial=float(law.quantile(0.9, curve.k)[()]))
    near, far = 1.2 * usual, 2.4 * np.nanmax(cutoffs, initial=usual)
    distance = np.append(np.linspace(0, near, 240, endpoint=False), np.geomspace(near, far, 60))
    density = law.density(distance, curve.k)
    height = (_DENSITY_HEIGHT * density / density.max()).round(5)
    shading = {"fill": "tozeroy", "fillcolor": theme.translucent(theme.CLEAN, 0.25)}
    trace = theme.line(distance.round(4), height, "Density of clean data", theme.CLEAN, width=1, **shading)
    x = _axis("Distance", range=[0, near], nticks=7, tickangle=0)
    y = _axis("Share of its maximum", range=[0, 1.05], dtick=0.2)
    return theme.figure([trace], x, y, margin=_MARGIN, showlegend=False, hovermode=False)
