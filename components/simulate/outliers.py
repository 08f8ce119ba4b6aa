"""The Outliers view: its work, its figures and its verdict."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from structcov_core.estimation import Method
from structcov_core.simulation import SHARES, BiasCurves, Ellipse, Sample, Scenario, bias_curves, fit_sample
from structcov_core.types import Array, Mask

from .. import theme
from ..url_state import Values
from ..widgets.job_panel import Work
from ..widgets.model_controls import (
    COMPACT_LEGEND,
    LABELS,
    chosen_method,
    chosen_model,
    ellipse_line,
    square_axes,
)
from ..widgets.terms import explained
from .edits import places

INPUTS = (
    *("contamination", "distance", "angle", "spread", "n", "seed"),
    *("breakdown", "loss", "rejection", "structure", "k", "theta"),
)

_NAMES = LABELS | {"screened": "Screened S"}
_STYLES = {
    "ml": (theme.CLASSICAL, "solid", 2.5),
    "t": (theme.category(1), theme.DASHES[1], 2),
    "huber": (theme.category(4), theme.DASHES[0], 2),
    "s": (theme.ROBUST, "solid", 3),
    "screened": (theme.category(0), "solid", 3),
}
_SWELLING = 1.5  # an S-ellipse that absorbs a cluster outgrows the classical one, by about this much
_ROOM = 3  # steps that the frame keeps on each side of the truth, so that a point can be dragged far


def _scenario(values: Values) -> Scenario:
    named = {
        name: values[name] for name in ("n", "share", "distance", "angle", "spread", "seed", "contamination")
    }
    return Scenario(*chosen_model(values), **named, edits=places(values["edits"]))


def _methods(values: Values, *names: str) -> dict[str, Method]:
    methods = {name: chosen_method(values | {"estimator": name}) for name in names}
    if values["contamination"] == "measurements":
        methods["screened"] = replace(methods["s"], screen=True)
    return methods


def plan_sample(values: Values) -> Work:
    return Work(fit_sample, (_scenario(values), _methods(values, "ml", "s")), quick=True)


def plan_curves(values: Values) -> Work:
    methods = _methods(values, "ml", "t", "huber", "s")
    quick = values["n"] <= 500 and "screened" not in methods
    return Work(bias_curves, (_scenario(values), methods, SHARES), quick=quick)


def _points(sample: Sample, chosen: Mask, name: str, colour: str, size: int = 6) -> theme.Figure:
    """assets/simulate/editing.js reads the subjects' numbers and places, and so needs plain lists."""
    weights = sample.fits["s"].weights[chosen]
    x, y = sample.points[chosen].T.round(5).tolist()
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "customdata": np.column_stack([sample.subjects[chosen] + 1, weights.round(2)]).tolist(),
        "hovertemplate": "Subject %{customdata[0]}, S weight %{customdata[1]:.2f}<extra></extra>",
        "marker": {
            "color": colour,
            "size": size,
            "opacity": 0.8,
            "symbol": np.where(weights > 0, "circle", "circle-open").tolist(),
        },
    }


def _kinds_of_points(sample: Sample) -> list[theme.Figure]:
    by_measurement = sample.scenario.contamination == "measurements"
    in_view = sample.bad[:, :2].any(axis=1)
    kinds: list[tuple[Any, ...]] = [
        (~sample.planted & ~sample.placed, "Clean", theme.CLEAN),
        (sample.planted & ~in_view, "Bad later", theme.category(5)),
        (in_view, "Bad here" if by_measurement else "Outliers", theme.OUTLIER),
    ]
    placed = _points(sample, sample.placed, "Edited", theme.OUTLIER, 13)
    placed["marker"] |= {"opacity": 1, "line": {"width": 3, "color": theme.OUTLIER}}
    if (
        not sample.placed.any()
    ):  # it keeps its entry, since a growing legend would move the frame under a drag
        placed |= {"x": [None], "y": [None]}
    return [*(_points(sample, *kind) for kind in kinds if kind[0].any()), placed]


def _frame(sample: Sample) -> list[list[float]]:
    """Return the two ranges. They move in steps, and not at all for a point that is dragged within them."""
    drawn = sample.scenario.draw()[0] @ sample.scenario.plane()
    shown = np.vstack([drawn, Ellipse(drawn.mean(axis=0), _SWELLING * np.cov(drawn.T)).outline().T])
    step = np.full(2, 2.0) * np.sqrt(sample.truth.matrix.diagonal())
    if sample.scenario.shows_occasions:
        step[:] = step.max()
    low, high = np.floor(shown.min(axis=0) / step - 0.1), np.ceil(shown.max(axis=0) / step + 0.1)
    spare = max(*(high - low), 2 * _ROOM) - (high - low)  # both axes get as many steps
    low, high = step * (low - spare / 2), step * (high + spare / 2)
    return [
        [min(low[axis], along.min()), max(high[axis], along.max())]
        for axis, along in enumerate(sample.points.T)
    ]


def scatter(sample: Sample) -> theme.Figure:
    traces = [
        *_kinds_of_points(sample),
        ellipse_line(sample.truth, "Truth", theme.TRUTH, dash="dash", width=1.5),
    ]
    for name, fit in sample.fits.items():
        colour, _, width = _STYLES[name]
        traces.append(ellipse_line(fit.ellipse, _NAMES[name], colour, width=width))
    x, y = _frame(sample)
    axes = square_axes(["Occasion 1", "Occasion 2"], x, y)
    if not sample.scenario.shows_occasions:
        axes = {
            "x": theme.axis("Along the longest axis of Σ", range=x),
            "y": theme.axis("Along the shortest axis", range=y),
        }
    return theme.figure(traces, **axes, legend=COMPACT_LEGEND, meta={"n": sample.scenario.n})


def _rejects(rejected: int, count: int, one: str) -> str:
    if count == 1:
        return f"{'rejects' if rejected else 'keeps'} the {one}"
    if rejected == count:
        return f"rejects both {one}s" if count == 2 else f"rejects all {count} {one}s"
    return f"rejects {rejected} of the {count} {one}s"


def _on_outliers(sample: Sample) -> list[Any]:
    rejected, planted, placed = sample.fits["s"].weights == 0, sample.planted, sample.placed
    caught, count, end = int(rejected[planted].sum()), int(planted.sum()), "."
    if placed.any() and not count:
        action = _rejects(int(rejected[placed].sum()), int(placed.sum()), "red point")
    elif not count:
        return explained("There are no outliers, so the [S-estimator] can only lose a little [efficiency].")
    elif 2 * rejected[~planted].sum() > (~planted).sum():
        action = "takes the outliers for the bulk"
    elif 2 * caught >= count:
        action = _rejects(caught, count, "outlier")
    else:
        action, end = "absorbs the cluster", f": it rejects {caught} of {count}."
    return [*explained("The [S-estimator] "), html.B(action), end]


def _on_measurements(sample: Sample) -> list[Any]:
    bad, fits = sample.bad, sample.fits
    s, screened = (
        theme.number(fits[name].ellipse.matrix.trace() / sample.truth.matrix.trace(), 2)
        for name in ("s", "screened")
    )
    return [
        f"{bad.sum():,} bad measurements spoil ",
        html.B(f"{sample.planted.sum():,} of the {len(bad):,} subjects"),
        *explained(
            f". The [S-estimator]'s variances are {s} times the truth, and {screened} times after the [screen], "
            f"which finds {(fits['screened'].set_aside & bad).sum():,} of the bad values."
        ),
    ]


def verdict(sample: Sample) -> list[Any]:
    if "screened" in sample.fits and sample.bad.sum() > 1:
        return _on_measurements(sample)
    s, ml = (theme.fixed(sample.fits[name].mean_bias, 2) for name in ("s", "ml"))
    misses = f" Its mean is off by {s} standard deviations, and that of [Gaussian ML] by {ml}."
    return [*_on_outliers(sample), *explained(misses)]


def _bias(shares: Array, biases: dict[str, Array], title: str, legend: bool) -> theme.Figure:
    hover = "%{x:.0%}: %{y:.2f}<extra>%{fullData.name}</extra>"
    traces = [
        theme.line(shares, bias, _NAMES[name], *_STYLES[name], hovertemplate=hover)
        for name, bias in biases.items()
    ]
    x = theme.axis("Share of outliers", tickformat=".0%", range=[0, shares[-1]])
    marker = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    marker |= {"line": {"color": theme.OUTLIER, "dash": "dot", "width": 1.5}}
    # assets/simulate/simulate.js puts the marker at the chosen share.
    return theme.figure(
        traces,
        x,
        theme.axis(title, rangemode="tozero"),
        shapes=[marker],
        showlegend=legend,
        legend=COMPACT_LEGEND,
    )


def bias_figures(curves: BiasCurves) -> list[theme.Figure]:
    return [
        _bias(curves.shares, curves.mean, "Bias, in SDs", legend=True),
        _bias(curves.shares, curves.covariance, "Log distance", legend=False),
    ]
