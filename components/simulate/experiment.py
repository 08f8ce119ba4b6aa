"""The view "Does the theory hold?": its work, its histograms and its table."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from dash import html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.simulation import MATTERS, Comparison, MonteCarlo, Prediction, monte_carlo, predict
from structcov_core.theory import as_law
from structcov_core.types import Progress

from .. import theme
from ..url_state import Values
from ..widgets import panels
from ..widgets.controls import attributes
from ..widgets.job_panel import Work
from ..widgets.model_controls import COMPACT_LEGEND, chosen_method, chosen_model, model_caption, reach_note
from ..widgets.terms import explained
from .settings import SETTINGS

INPUTS = (
    *("law", "law-df", "runs", "n", "seed", "structure", "k", "theta"),
    *("estimator", "breakdown", "efficiency", "df", "loss", "rejection"),
)
HISTOGRAMS = 6
ROWS_PER_TARGET = 6

Row = TypeVar("Row", bound=Prediction)

_TARGETS = {
    "beta": "Mean",
    "theta": "Component",
    "shape": "Shape",
    "scale": "Scale",
    "direction": "Direction",
}


def _experiment(values: Values) -> tuple[Any, ...]:
    return *chosen_model(values), chosen_method(values), as_law(values["law"], values["law-df"])


def predictions(values: Values) -> Sequence[Prediction]:
    """What the view shows until its first run ends. That run reports any fault in the settings."""
    try:
        return predict(*_experiment(values), n=values["n"])
    except StructcovError:
        return ()


def plan(values: Values) -> Work:
    predict(*_experiment(values), n=values["n"])  # so that a refusal does not wait in the queue
    return Work(_run, (values,))


def _run(values: Values, progress: Progress) -> tuple[MonteCarlo, Values]:
    size = {name: values[name] for name in ("n", "runs", "seed")}
    return monte_carlo(*_experiment(values), **size, progress=progress), values


def _captioned(figure: theme.Figure, title: str, values: Values) -> theme.Figure:
    samples = f"{values['runs']:,} samples of {values['n']:,} subjects, seed {values['seed']}"
    return panels.captioned(figure, title, [*model_caption(values), str(_experiment(values)[-1]), samples])


def _label(row: Prediction) -> str:
    return "Scale" if row.target == "scale" else f"{_TARGETS[row.target]}: {row.name}"


def _by_target(rows: Sequence[Row]) -> list[list[Row]]:
    return [list(group) for _, group in groupby(rows, lambda row: row.target)]


def _histogram(row: Prediction) -> theme.Figure:
    centres, densities = row.histogram() if isinstance(row, Comparison) else (np.zeros(0), np.zeros(0))
    ends = np.append(centres, row.truth + row.sd * np.array([-4, 4]))
    grid = np.union1d(row.truth + row.sd * np.linspace(-4, 4, 121), [ends.min(), ends.max()])
    name, dash = ("Limit", "solid") if row.has_limit else ("The law's own ML", "dot")
    bars = {"type": "bar", "x": centres, "y": densities, "name": "Simulated"}
    return theme.figure(
        [
            bars | {"marker": {"color": theme.translucent(theme.ROBUST, 0.5)}},
            theme.line(grid, row.limit_density(grid), name, theme.TRUTH, dash, 2, hoverinfo="name"),
        ],
        theme.axis(_label(row), showgrid=False),
        theme.axis("Density", nticks=4, rangemode="tozero"),
        showlegend=False,
        bargap=0.08,
    )


def histograms(rows: Sequence[Prediction], values: Values) -> list[Component]:
    """One for each target, and then further entries while there is room."""
    groups = _by_target(rows)
    wanted = [group[-1] if group[0].target == "beta" else group[0] for group in groups]
    wanted += [group[1] for group in groups[1:] if len(group) > 1] + list(rows[:1])
    chosen = [row for row in rows if any(row is other for other in wanted[:HISTOGRAMS])]
    return [
        panels.graph(
            SETTINGS.id(f"histogram-{number}"),
            f"Histogram. {_label(row)}",
            _captioned(_histogram(row), f"Estimates under their limit density. {_label(row)}", values),
            200,
        )
        for number, row in enumerate(chosen, 1)
    ]


def _interval(value: float, error: float, decimals: int) -> list[Any]:
    return [
        theme.fixed(value, decimals),
        html.Span(f" ± {theme.fixed(1.96 * error, decimals)}", className="margin"),
    ]


def _error_bar(row: Comparison) -> Component:
    """Simulated over predicted variance, on a track from 0.5 to 1.5."""
    ratio, margin = row.simulated / row.predicted, 1.96 * row.error / row.predicted
    low, middle, high = (f"{100 * min(max(ratio + d - 0.5, 0), 1):.1f}%" for d in (-margin, 0, margin))
    bar = html.Span(
        className="error-bar" if row.close else "error-bar misses",
        style={"--low": low, "--middle": middle, "--high": high, "--band": theme.percent(2 * MATTERS)},
        role="img",
        **attributes(aria_label="matches" if row.close else "differs"),
    )
    return html.Span([bar, theme.fixed(ratio, 2)], className="ratio")


def _cells(row: Prediction) -> list[Any]:
    if not row.has_limit:
        simulated = theme.number(row.simulated, 3) if isinstance(row, Comparison) else "…"
        return [_label(row), "∞", simulated, "no limit", "0", "–"]
    decimals = max(2 - int(np.floor(np.log10(row.predicted))), 0)
    variance, efficiency = theme.fixed(row.predicted, decimals), theme.fixed(row.predicted_efficiency, 2)
    if not isinstance(row, Comparison):
        return [_label(row), variance, "…", "…", efficiency, "…"]
    return [
        _label(row),
        variance,
        _interval(row.simulated, row.error, decimals),
        _error_bar(row),
        efficiency,
        _interval(row.simulated_efficiency, row.efficiency_error, 2),
    ]


def _shown(rows: Sequence[Row]) -> list[Row]:
    return [row for group in _by_target(rows) for row in group[:ROWS_PER_TARGET]]


def table(rows: Sequence[Prediction]) -> list[Component]:
    header = ["Estimate", "Predicted variance × n", "Simulated", "Simulated ÷ predicted"]
    header += ["Predicted efficiency", "Simulated"]
    shown = _shown(rows)
    parts = [
        panels.table(header, map(_cells, shown), "Simulated against predicted variances and efficiencies")
    ]
    if len(shown) < len(rows):
        parts.append(
            html.P(f"The table holds the first {ROWS_PER_TARGET} entries of each kind.", className="hint")
        )
    return parts


def _settling(rows: Sequence[Comparison], runs: int) -> theme.Figure:
    traces, first = [], runs // 20  # the very first runs are too few for any variance
    for row, colour in zip(rows, (theme.category(0), theme.CLASSICAL), strict=True):
        x, y = np.arange(2, len(row.running) + 2)[first:], row.running[first:] / row.least
        traces.append(theme.line(x, y, _label(row), colour, hovertemplate="%{y:.3g} after %{x} runs"))
        if row.has_limit:
            level = [row.predicted / row.least] * 2
            traces.append(
                theme.line(x[[0, -1]], level, "The slope's limit", theme.TRUTH, "dash", 1.5, hoverinfo="name")
            )
    y_axis = theme.axis("Variance ÷ that of the law's ML", rangemode="tozero")
    return theme.figure(traces, "Samples so far", y_axis, legend=COMPACT_LEGEND)


def failure(result: MonteCarlo, values: Values) -> Any:
    """If the theory has no limit to offer, fill a panel with what becomes of the variances instead."""
    mean, components, *_ = _by_target(result.comparisons)
    if components[0].has_limit:
        return None
    return panels.panel(
        "The variance does not settle",
        "A finite variance levels off as samples come in, and an infinite one jumps at each new record. In the "
        "histograms, a dotted curve shows what the law's own ML estimator achieves.",
        panels.graph(
            SETTINGS.id("settling"),
            "The simulated variances against the number of samples",
            _captioned(
                _settling([mean[-1], components[0]], result.runs), "The variance does not settle", values
            ),
            280,
        ),
    ).children


def _no_limit(result: MonteCarlo) -> list[Any]:
    mean, components, *_ = _by_target(result.comparisons)
    moment, what = ("fourth moments", "the covariance") if mean[0].has_limit else ("variance", "any estimate")
    return [
        *explained(f"The {result.law} has no {moment}, so [Gaussian ML] has "),
        html.B(f"no limit variance for {what}"),
        f". In {result.runs:,} samples of {result.n:,} subjects, its first component varies "
        f"{theme.number(components[0].simulated / components[0].least, 2)} times as much as that of the law's "
        "own ML estimator.",
    ]


def agreement(result: MonteCarlo) -> list[Any]:
    rows = _shown(result.comparisons)
    if not all(row.has_limit for row in rows):
        return _no_limit(result)
    missing = sum(not row.close for row in rows)
    ratios = [row.simulated / row.predicted for row in rows]
    words = [
        f"In {result.runs:,} samples of {result.n:,} subjects, ",
        html.B(f"{missing or 'none'} of {len(rows)} variances"),
        f" {'miss' if missing > 1 else 'misses'} the theory by more than {theme.percent(MATTERS)}",
        *explained(", beyond [Monte Carlo error]."),
        f" They are {theme.fixed(min(ratios), 2)} to {theme.fixed(max(ratios), 2)} times their limits.",
    ]
    if missing:
        words.append(" The theory is a limit: see whether more subjects close the gap.")
    return words


def notes(result: MonteCarlo, values: Values) -> str:
    parts = [reach_note(values)]
    if abs(result.inflation - 1) > 1e-6:
        parts.append(
            f"Under the {result.law}, this estimator's V tends to {theme.number(result.inflation)} Σ. "
            "Each fitted V is divided by that factor."
        )
    if result.failed:
        parts.append(f"Left out: {result.failed} of the samples, whose fit failed or did not converge.")
    return " ".join(parts).strip()
