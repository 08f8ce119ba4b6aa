"""The Outliers view: its work and its figures."""

from dataclasses import replace
from typing import Any

import numpy as np

from structcov_core.estimation import ESTIMATORS, Method
from structcov_core.simulation import SHARES, BiasCurves, Ellipse, Sample, Scenario, bias_curves, fit_sample
from structcov_core.types import Array, Mask, Progress

from .. import theme
from ..url_state import Values
from ..widgets.job_panel import Work
from ..widgets.model_controls import (
    BESIDE,
    COMPACT_LEGEND,
    LABELS,
    chosen_method,
    chosen_model,
    ellipse_line,
    model_caption,
    square_axes,
)
from ..widgets.panels import captioned
from .edits import places

INPUTS = (
    *("contamination", "distance", "angle", "spread", "n", "seed"),
    *("estimator", "breakdown", "efficiency", "df", "loss", "rejection", "structure", "k", "theta"),
)

# The estimators of the bias curves, as they look unless they are chosen.
_STYLES = {
    "ml": (theme.CLASSICAL, "solid", 2.5),
    "t": (theme.category(1), theme.DASHES[1], 2),
    "huber": (theme.category(4), theme.DASHES[0], 2),
    "s": (BESIDE, "solid", 2),
}
_SWELLING = 1.5  # an S-ellipse that absorbs a cluster outgrows the classical one, by about this much
_ROOM = 3  # steps that the frame keeps on each side of the truth, so that a point can be dragged far


def _scenario(values: Values) -> Scenario:
    named = {
        name: values[name] for name in ("n", "share", "distance", "angle", "spread", "seed", "contamination")
    }
    return Scenario(*chosen_model(values), **named, edits=places(values["edits"]))


def _methods(values: Values, *names: str) -> dict[str, Method]:
    """Return the named estimators, then the chosen one, and that after the screen if measurements are bad."""
    own = values["estimator"]
    methods = {name: chosen_method(values | {"estimator": name}) for name in (*names, own)}
    if values["contamination"] == "measurements":
        methods["screened"] = replace(methods[own], screen=True)
    return methods


def _look(name: str, values: Values) -> tuple[str, str, str, float]:
    """Return the label, the colour, the dashes and the width of one of `_methods`."""
    own = ESTIMATORS[values["estimator"]]
    if name == "screened":
        return f"Screened {own.short}", theme.category(0), "solid", 3
    if name == own.name and not own.classical:
        return own.label, theme.ROBUST, "solid", 3
    colour, dash, width = _STYLES[name]
    return LABELS[name], colour, dash, width


def _fit(values: Values, progress: Progress) -> tuple[Sample, Values]:
    return fit_sample(_scenario(values), _methods(values, "ml"), progress), values


def _refit(values: Values, progress: Progress) -> tuple[BiasCurves, Values]:
    return bias_curves(_scenario(values), _methods(values, *_STYLES), SHARES, progress), values


def plan_sample(values: Values) -> Work:
    return Work(_fit, (values,), quick=True)


def plan_curves(values: Values) -> Work:
    _scenario(values)  # so that a refusal does not wait in the queue
    return Work(_refit, (values,), quick=values["n"] <= 500 and values["contamination"] == "subjects")


def _caption(values: Values, share: str = "") -> list[str]:
    spoilt = f"{share}measurements too high by {values['distance']:g} SDs"
    if values["contamination"] == "subjects":
        spoilt = share + "outliers at distance {distance:g} and {angle:g}°, spread {spread:g}".format(
            **values
        )
    return [*model_caption(values), f"n = {values['n']:,}, seed {values['seed']}", spoilt]


def _points(
    sample: Sample, weights: Array, chosen: Mask, name: str, colour: str, size: int = 6
) -> theme.Figure:
    """assets/simulate/editing.js reads the subjects' numbers and places, and so needs plain lists."""
    weights = weights[chosen]
    x, y = sample.points[chosen].T.round(5).tolist()
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "customdata": np.column_stack([sample.subjects[chosen] + 1, weights.round(2)]).tolist(),
        "hovertemplate": "Subject %{customdata[0]}, weight %{customdata[1]:.2f}<extra></extra>",
        "marker": {
            "color": colour,
            "size": size,
            "opacity": 0.8,
            "symbol": np.where(weights > 0, "circle", "circle-open").tolist(),
        },
    }


def _kinds_of_points(sample: Sample, weights: Array) -> list[theme.Figure]:
    by_measurement = sample.scenario.contamination == "measurements"
    in_view = sample.bad[:, :2].any(axis=1)
    kinds: list[tuple[Any, ...]] = [
        (~sample.planted & ~sample.placed, "Clean", theme.CLEAN),
        (sample.planted & ~in_view, "Bad later", theme.category(5)),
        (in_view, "Bad here" if by_measurement else "Outliers", theme.OUTLIER),
    ]
    traces = [_points(sample, weights, *kind) for kind in kinds if kind[0].any()]
    if sample.placed.any():
        # The label stands by a point, since a growing legend would move the frame under a drag.
        placed = _points(sample, weights, sample.placed, "Edited", theme.OUTLIER, 13)
        placed["marker"] |= {"opacity": 1, "line": {"width": 3, "color": theme.OUTLIER}}
        label = {
            "text": ["Edited"],
            "textposition": "bottom center",
            "textfont": {"color": theme.OUTLIER, "size": 12},
        }
        traces.append(
            placed
            | label
            | {"mode": "markers+text", "showlegend": False, "cliponaxis": False, "meta": "edited"}
        )
    return traces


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


def scatter(sample: Sample, values: Values) -> theme.Figure:
    traces = [
        *_kinds_of_points(sample, sample.fits[values["estimator"]].weights),
        ellipse_line(sample.truth, "Truth", theme.TRUTH, dash="dash", width=1.5),
    ]
    for name, fit in sample.fits.items():
        label, colour, _, width = _look(name, values)
        traces.append(ellipse_line(fit.ellipse, label, colour, width=width))
    x, y = _frame(sample)
    axes = square_axes(["Occasion 1", "Occasion 2"], x, y)
    if not sample.scenario.shows_occasions:
        axes = {
            "x": theme.axis("Along the longest axis of Σ", range=x),
            "y": theme.axis("Along the shortest axis", range=y),
        }
    figure = theme.figure(traces, **axes, legend=COMPACT_LEGEND, meta={"n": sample.scenario.n})
    caption = _caption(values, f"{100 * values['share']:g}% ") + ["edited by hand"] * bool(values["edits"])
    return captioned(figure, "The sample and its ellipses", caption)


def _bias(shares: Array, biases: dict[str, Array], values: Values, title: str, legend: bool) -> theme.Figure:
    hover = "%{x:.0%}: %{y:.2f}<extra>%{fullData.name}</extra>"
    traces = [
        theme.line(shares, bias, *_look(name, values), hovertemplate=hover) for name, bias in biases.items()
    ]
    x = theme.axis("Share of outliers", tickformat=".0%", range=[0, shares[-1]])
    # assets/simulate/simulate.js moves the line to the chosen share.
    return theme.figure(
        traces,
        x,
        theme.axis(title, rangemode="tozero"),
        shapes=[theme.rule("x", 0, theme.OUTLIER, width=1.5)],
        showlegend=legend,
        legend=COMPACT_LEGEND,
    )


def bias_figures(curves: BiasCurves, values: Values) -> list[theme.Figure]:
    figures = {
        "Bias of the mean": _bias(curves.shares, curves.mean, values, "Bias, in SDs", legend=True),
        "Bias of the covariance": _bias(
            curves.shares, curves.covariance, values, "Log distance", legend=False
        ),
    }
    return [captioned(figure, title, _caption(values)) for title, figure in figures.items()]
