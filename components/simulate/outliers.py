"""The Outliers view: its work, its figures and its verdict."""

from typing import Any

import numpy as np
from dash import html

from structcov_core.estimation import Method
from structcov_core.simulation import SHARES, BiasCurves, Sample, Scenario, bias_curves, fit_sample
from structcov_core.types import Array

from .. import theme
from ..url_state import Values
from ..widgets.job_panel import Work
from ..widgets.model_controls import (
    COMPACT_LEGEND,
    ESTIMATORS,
    chosen_method,
    chosen_model,
    ellipse_line,
    square_axes,
)

INPUTS = (
    "distance",
    "angle",
    "spread",
    "breakdown",
    "loss",
    "rejection",
    "structure",
    "k",
    "theta",
    "n",
    "seed",
)

_STYLES = {
    "s": (theme.ROBUST, "solid", 3),
    "huber": (theme.category(0), theme.DASHES[0], 2),
    "t": (theme.category(1), theme.DASHES[1], 2),
    "ml": (theme.CLASSICAL, "solid", 2.5),
}


def _scenario(values: Values) -> Scenario:
    numbers = {name: values[name] for name in ("n", "share", "distance", "angle", "spread", "seed")}
    return Scenario(*chosen_model(values), **numbers)


def _methods(values: Values, *names: str) -> dict[str, Method]:
    return {name: chosen_method(values | {"estimator": name}) for name in names}


def plan_sample(values: Values) -> Work:
    return Work(fit_sample, (_scenario(values), _methods(values, "s", "ml")), quick=True)


def plan_curves(values: Values) -> Work:
    return Work(
        bias_curves, (_scenario(values), _methods(values, *_STYLES), SHARES), quick=values["n"] <= 500
    )


def _points(sample: Sample, planted: bool, name: str, colour: str) -> theme.Figure:
    chosen = sample.planted == planted
    weights = sample.fits["s"].weights[chosen]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": sample.points[chosen, 0],
        "y": sample.points[chosen, 1],
        "customdata": weights,
        "hovertemplate": "S weight %{customdata:.2f}<extra>%{fullData.name}</extra>",
        "marker": {
            "color": colour,
            "size": 6,
            "opacity": 0.8,
            "symbol": np.where(weights > 0, "circle", "circle-open").tolist(),
        },
    }


def scatter(sample: Sample) -> theme.Figure:
    truth, ml, s = sample.truth, sample.fits["ml"].ellipse, sample.fits["s"].ellipse
    traces = [
        _points(sample, False, "Clean", theme.CLEAN),
        _points(sample, True, "Outliers", theme.OUTLIER),
        ellipse_line(truth, "Truth", theme.TRUTH, dash="dash", width=1.5),
        ellipse_line(ml, ESTIMATORS["ml"], theme.CLASSICAL),
        ellipse_line(s, ESTIMATORS["s"], theme.ROBUST, width=3),
    ]
    # The frame moves in steps, so that it holds still for most of a drag.
    shown = np.hstack([sample.points.T, ml.outline(), s.outline()])
    step = 2 * np.sqrt(truth.matrix.diagonal())
    ranges = step[:, None] * np.column_stack(
        [np.floor(shown.min(1) / step - 0.1), np.ceil(shown.max(1) / step + 0.1)]
    )
    x, y = ranges.tolist()
    axes = square_axes(["Occasion 1", "Occasion 2"], x, y)
    if sample.scenario.structure.k > 2:
        axes = {
            "x": theme.axis("Along the longest axis of Σ", range=x),
            "y": theme.axis("Along the shortest axis", range=y),
        }
    return theme.figure(traces, **axes, legend=COMPACT_LEGEND)


def verdict(sample: Sample) -> list[Any]:
    s, ml, count = sample.fits["s"], sample.fits["ml"], int(sample.planted.sum())
    rejected = int((s.weights[sample.planted] == 0).sum())
    misses = (
        f" Its mean is off by {theme.fixed(s.mean_bias, 2)} standard deviations, and that of Gaussian ML by "
        f"{theme.fixed(ml.mean_bias, 2)}."
    )
    if not count:
        return ["There are no outliers, so the S-estimator can only lose a little efficiency.", misses]
    if (s.weights[~sample.planted] == 0).mean() > 0.5:
        action = "takes the outliers for the bulk"
    elif rejected == count:
        action = f"rejects all {count} outliers" if count > 1 else "rejects the outlier"
    elif rejected >= count / 2:
        action = f"rejects {rejected} of the {count} outliers"
    else:
        return [
            "The S-estimator ",
            html.B("absorbs the cluster"),
            f": it rejects {rejected} of {count}.",
            misses,
        ]
    return ["The S-estimator ", html.B(action), ".", misses]


def _bias(shares: Array, biases: dict[str, Array], title: str, legend: bool) -> theme.Figure:
    hover = "%{x:.0%}: %{y:.2f}<extra>%{fullData.name}</extra>"
    traces = [
        theme.line(shares, biases[name], ESTIMATORS[name], *style, hovertemplate=hover)
        for name, style in reversed(_STYLES.items())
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
