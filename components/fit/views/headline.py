"""The answer in one sentence. Which comparison it states follows from the design, never from a p-value."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from structcov_core import Fit

from ... import theme
from .. import naming
from ..stored import Fitted
from .covariance import correlation_of
from .drawing.tables import Row, interval, precise
from .group_means import GroupMeans

_MAX_STATED = 3  # differences from the reference group; of more, the sentence gives the range


def headline(fitted: Fitted) -> list[Any]:
    if fitted.unrelated:
        return _correlations(fitted)
    if isinstance(fitted.means, str):  # the view of the answer says why
        return _estimates(fitted)
    means = GroupMeans(fitted.by, fitted.fits, fitted.means)
    differences = means.found[0].differences
    if differences.empty:
        return _estimates(fitted)
    last = means.worded(differences[differences["time"] == differences["time"].max()])
    row = last.iloc[0].to_dict()
    mean = naming.mean_of(fitted.fit)
    several = means.found[0].means["occasion"].nunique() > 1
    start = (
        f"At {naming.occasion(fitted.fit, row['occasion'])}, {mean}" if several else naming.capitalised(mean)
    )
    against = last[last["that"] == row["that"]]  # the reference group comes first
    if 1 < len(against) <= _MAX_STATED:
        return _against_reference(means, start, against)
    if len(last) > 1:
        return _range_of_groups(means, start, row["occasion"])
    # The sentence says which way the difference goes, so its numbers are written that way round.
    sign = 1 if row["estimate"] >= 0 else -1
    size = precise(row | {"estimate": sign * row["estimate"]}, "estimate", 3)
    way = "higher" if sign > 0 else "lower"
    claim = f"{start} is {size} {way} in {row['this']} than in {row['that']}"
    if means.by is None:
        claim = f"{naming.capitalised(mean)} is {size} {way} at {row['this']} than at {row['that']}"
    theirs = [
        each.differences.merge(last[["occasion", "contrast"]])["estimate"] * sign for each in means.found[1:]
    ]
    return [html.Strong(claim), _interval(row, sign), *map(_classical, theirs)]


def _interval(row: Row, sign: int = 1) -> str:
    lower, upper = sorted((sign * row["lower"], sign * row["upper"]))
    ends = {**row, "lower": lower, "upper": upper}
    doubt = ", which includes 0" if lower <= 0 <= upper else ""
    return f" (95% interval {interval(ends)}{doubt})."


def _classical(values: pd.Series, joint: str = " to ") -> Any:
    numbers = joint.join(theme.number(value, 3) for value in values)
    return html.Span([" ", html.Span(f"Classical fit: {numbers}.", className="aside")]) if numbers else None


def _against_reference(means: GroupMeans, start: str, rows: pd.DataFrame) -> list[Any]:
    parts: list[Any] = [html.Strong(f"{start} differs from that in {rows['that'].iloc[0]} by ")]
    for place, row in enumerate(rows.to_dict("records")):
        joint = "" if not place else " and " if place == len(rows) - 1 else ", "
        ends = interval(row) if place else f"95% interval {interval(row)}"
        parts += [joint, html.Strong(f"{precise(row, 'estimate', 3)} in {row['this']}"), f" ({ends})"]
    theirs = (rows[["occasion", "contrast"]].merge(each.differences)["estimate"] for each in means.found[1:])
    return [*parts, ".", *(_classical(values, ", ") for values in theirs)]


def _range_of_groups(means: GroupMeans, start: str, occasion: str) -> list[Any]:
    own, *others = (
        each.means[each.means["occasion"] == occasion].set_index("group")["estimate"] for each in means.found
    )
    ends = [str(own.idxmin()), str(own.idxmax())]
    low, high = (f"{theme.number(own[group], 3)} in {means.group(group)}" for group in ends)
    theirs = (_classical(each.reindex(ends).dropna()) for each in others)
    return [html.Strong(f"{start} ranges from {low} to {high}."), *theirs]


def _estimates(fitted: Fitted) -> list[Any]:
    """Return the first effect after the intercept, or else the mean, and the share of the variance between subjects."""
    fit = fitted.fit
    row = fit.fixed.iloc[int(len(fit.fixed) > 1 and fit.fixed["term"][0] == "(Intercept)")].to_dict()
    label, estimate = naming.shortened(fit.labels[row["term"]], 80), precise(row, "estimate", 3)
    claim = f"{label} is {estimate} for {naming.shortened(fit.response)}"
    if len(fit.fixed) == 1 and row["term"] == "(Intercept)":
        claim = f"{naming.capitalised(naming.mean_of(fit))} is {estimate}"
    theirs = (each.fixed.loc[each.fixed["term"] == row["term"], "estimate"] for each in fitted.fits[1:])
    return [html.Strong(claim), _interval(row), *map(_classical, theirs), _share(fit)]


def _share(fit: Fit) -> str:
    levels = fit.levels
    if levels.empty or fit.options["covariance_by"]:
        return ""
    return f" Of the variance, {theme.percent(levels['share'][0])} lies between {naming.unit(fit)}s."


def _correlations(fitted: Fitted) -> list[Any]:
    fit = fitted.fit
    own, *others = (correlation_of(each.covariance) for each in fitted.fits if each.covariance is not None)
    pairs = np.triu_indices(len(own), 1)
    if not len(pairs[0]):
        return _estimates(fitted)

    def pair(sizes: Any) -> tuple[tuple[int, int], str]:
        a, b = (int(indices[np.argmax(np.abs(sizes[pairs]))]) for indices in pairs)
        return (a, b), f"{naming.shortened(fit.occasions[a])} and {naming.shortened(fit.occasions[b])}"

    at, names = pair(own)
    parts: list[Any] = [
        html.Strong(f"{names} go together most closely, with a correlation of {theme.fixed(own[at], 3)}.")
    ]
    for theirs in others:
        at, names = pair(own - theirs)
        parts.append(
            f" The classical fit differs most for {names}: it gives {theme.fixed(theirs[at], 2)}, and this one "
            f"{theme.fixed(own[at], 2)}."
        )
    return parts
