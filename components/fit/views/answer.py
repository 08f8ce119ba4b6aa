"""The first view: the estimates, the subjects' profiles and distances, and what the tuning buys."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit, tradeoff
from structcov_core.errors import StructcovError
from structcov_core.types import Progress

from ... import theme
from ...tradeoff.settings import SETTINGS as TRADEOFF
from ...widgets import panels
from .. import naming
from ..stored import Fitted
from . import tables
from .panel_parts import Content, graph, hint, legend, small_multiples, with_tip
from .subject_marks import (
    distance_unit,
    guide,
    marks,
    sampling_note,
    shown_measurements,
    shown_subjects,
    time_axis,
)

_MAX_FACETS = 6
_COMPONENT_INTERVALS = (
    "Intervals are the estimate ± 1.96 SE, taken on the log scale for a component that must be positive and "
    "on Fisher's scale for a correlation."
)
_TARGETS = {"regression": ("fixed effects", "1/λ", "G₁"), "shape": ("shape", "1/σ₁", "G₂")}
_TARGETS |= {"scale": ("scale", "1/(2kσ₃)", "G₃")}


def show(fitted: Fitted, choice: Any, progress: Progress) -> Content:
    fit, fits = fitted.fit, fitted.fits
    subjects = shown_subjects(fit)
    effects = tables.of_fits(
        "Fixed effects",
        [tables.text("Term", "term")],
        fits,
        [each.fixed for each in fits],
        [tables.ESTIMATE, tables.SE, tables.INTERVAL, tables.p_value()],
    )
    components = tables.of_fits(
        "Variance components",
        [tables.text("Component", "name")],
        fits,
        [each.components for each in fits],
        [tables.ESTIMATE, tables.SE, tables.INTERVAL],
    )
    levels = "It has no intercept." if fit.options["fixed"] else "Each row is the mean at one occasion."
    if "(Intercept)" in set(fit.fixed["term"]):
        levels = "A factor's levels are measured from its reference level, which has no row."
    return Content(
        [
            panels.panel(
                "Fixed effects, β",
                f"The model of the mean. {levels}",
                effects,
                hint(_how_intervals_are_formed(fit)),
                id="fit-effects",
            ),
            _profiles(fitted, subjects),
            panels.panel(
                "Variance components, θ",
                "How the measurements of one subject vary, and vary together, about their means.",
                components,
                hint(_COMPONENT_INTERVALS),
                id="fit-components",
            ),
            panels.grid(_distances(fitted, subjects), _tuning(fit)),
        ]
    )


def _how_intervals_are_formed(fit: Fit) -> str:
    rule = (
        "SE is the asymptotic standard error. Intervals and p-values use Student's t with Satterthwaite's "
        "degrees of freedom."
    )
    if naming.is_classical(fit):
        return rule
    return (
        f"{rule} The robust ones correct SE for small samples: they do not count subjects of weight zero, and "
        "allow for estimating β (as REML does) and θ (after Kenward and Roger)."
    )


def _fitted_means(fit: Fit, factor: str | None) -> pd.DataFrame | None:
    try:
        return fit.means(by=factor).means
    except StructcovError:  # the view of the means says why
        return None


def _profiles(fitted: Fitted, subjects: pd.DataFrame) -> Component:
    fit = fitted.fit
    rows = shown_measurements(fit, subjects)
    factor = next((name for name in fit.factors if len(set(fit.groups(name))) <= _MAX_FACETS), None)
    means = [(each, frame) for each in fitted.fits if (frame := _fitted_means(each, factor)) is not None]
    facets = [("", rows, means)]
    if factor:
        groups = rows["id"].map(pd.Series(list(fit.groups(factor)), index=fit.subjects["id"]))
        levels = means[0][1]["group"].unique() if means else groups.unique()
        facets = [
            (
                f"{naming.shortened(factor)}: {naming.shortened(level)}",
                rows[groups == level],
                [(each, frame[frame["group"] == level]) for each, frame in means],
            )
            for level in levels
        ]
    heights = np.concatenate([rows["response"], *(frame["estimate"].dropna() for _, frame in means)])
    margin = 0.05 * np.ptp(heights)
    y = theme.axis(naming.in_figure(fit.response), range=[heights.min() - margin, heights.max() + margin])
    graphs = []
    for place, (title, part, curves) in enumerate(facets):
        *traces, lit = marks(part, "time", "response", joined=True)
        traces += [_mean_curve(each, frame) for each, frame in reversed(curves)]
        figure = theme.figure([*traces, lit], time_axis(fit, rows), y)
        graphs.append(
            (title, graph(f"profiles-{place + 1}", f"Profiles of the subjects. {title}", figure, 290))
        )
    key = [
        (
            f"{naming.name_of(each)} mean",
            naming.colour_of(each),
            "dashed" if naming.is_classical(each) else "solid",
        )
        for each, _ in means
    ]
    return panels.panel(
        "The subjects and the fitted means",
        with_tip("Each thin line is one subject.", "Click one to light it up in every plot."),
        legend(*key, ("Subject that stands out", theme.OUTLIER, "solid")),
        small_multiples(graphs),
        hint(sampling_note(fit)),
    )


def _mean_curve(fit: Fit, means: pd.DataFrame) -> theme.Figure:
    dash = "dash" if naming.is_classical(fit) else "solid"
    x, y = means["time"].tolist(), means["estimate"].tolist()
    curve = theme.line(
        x, y, naming.name_of(fit), naming.colour_of(fit), dash, 3.5, hoverinfo="skip", showlegend=False
    )
    return curve if len(x) > 1 else curve | {"mode": "markers", "marker": {"size": 12}}


def _distances(fitted: Fitted, subjects: pd.DataFrame) -> Component:
    fit, classical = fitted.fit, fitted.classical
    unit, per = distance_unit(subjects)
    rows, cutoff = subjects.assign(distance=subjects["distance"] / unit), subjects["cutoff"].iloc[0] / unit[0]
    y = theme.axis(("Distance" if naming.is_classical(fit) else "Robust distance") + per, rangemode="tozero")
    title, sentence = "Distances from the fit", "Above the dotted line a subject stands out."
    if classical:
        theirs = classical.subjects.loc[subjects.index]
        their_unit = distance_unit(theirs)[0]
        rows["across"] = theirs["distance"] / their_unit
        x = theme.axis(f"Classical distance{per}", rangemode="tozero")
        lines = [guide(x=theirs["cutoff"].iloc[0] / their_unit[0]), guide(y=cutoff)]
        title = "Robust against classical distances"
        sentence += " At the upper left, the classical fit misses that."
    else:
        rows["across"] = subjects.index + 1
        x, lines = theme.axis("Subject, in order"), [guide(y=cutoff)]
    figure = theme.figure(marks(rows, "across", "distance"), x, y, shapes=lines)
    return panels.panel(title, sentence, graph("distances", title, figure, 300), hint(sampling_note(fit)))


def _tuning(fit: Fit) -> Component:
    rows = [
        [
            [name.capitalize(), html.Small(f" {efficiency} and {index}")],
            theme.percent(fit.efficiency[target], 1),
            "unbounded" if fit.sensitivity[target] is None else theme.fixed(fit.sensitivity[target]),
        ]
        for target, (name, efficiency, index) in _TARGETS.items()
        if fit.efficiency[target] is not None
    ]
    withstands = None
    if fit.real_breakdown is not None:
        withstands = html.P(
            f"With these subjects and this model, the fit withstands {theme.percent(fit.real_breakdown)} "
            "outliers: its real breakdown point."
        )
    return panels.panel(
        "What this estimator buys",
        "Efficiency is the precision that it keeps if the data are clean and normal. Sensitivity is the "
        "most that one outlier can move it.",
        panels.table(["", "Efficiency", "Sensitivity (GES)"], rows, "Efficiency and sensitivity"),
        hint(f"For subjects with k = {naming.counted(fit.dimension, 'occasion')}."),
        withstands,
        _curve_link(fit),
        id="fit-tuning",
    )


def _curve_link(fit: Fit) -> Component | None:
    options, k = fit.options, fit.dimension
    try:
        if fit.estimator == "s":
            link = TRADEOFF.link(k=k, **{name: options[name] for name in ("breakdown", "loss", "rejection")})
        elif (
            fit.estimator == "mm"
        ):  # its effects and shape behave like those of the S-estimator with its cut-off
            link = TRADEOFF.link(
                k=k, breakdown=min(tradeoff(k, efficiency=fit.efficiency["regression"]).breakdown, 0.5)
            )
        else:
            return None
    except StructcovError:  # the point lies off the curves
        return None
    what = "this point" if fit.estimator == "s" else "the cut-off of its second step"
    return html.A(f"See {what} on the trade-off curves", href=link, className="page-only")
