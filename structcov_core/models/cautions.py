"""Warnings about the way that the occasions and the factors enter the model."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..phrases import enumerate_words, quote
from ..structures import family
from .arrangement import Layout
from .description import Model
from .fixed import Variable


def occasion_doubts(
    model: Model, layout: Layout, variables: Mapping[str, Variable], clock: Sequence[str]
) -> list[str]:
    occasion, doubts = layout.occasion, []
    chosen = family(model.structure)
    title = chosen.title
    listed = enumerate_words([quote(level) for level in occasion.levels[:12]], len(occasion.levels), shown=12)
    if chosen.counts_lags and occasion.values is not None:
        gaps = np.abs(np.diff(occasion.values))
        if np.ptp(gaps) > 1e-6 * gaps.max():
            doubts.append(
                f"The times are unevenly spaced (gaps from {gaps.min():g} to {gaps.max():g}), but {title} "
                "counts a lag in occasions, not in time. Rows with an empty response keep the place of an "
                "occasion that everyone missed."
            )
    if chosen.needs_times and occasion.values is None:
        doubts.append(
            f"The occasions have no numeric times, so the slope takes {listed} as 0, 1, 2 and so on."
        )
    elif occasion.guessed and chosen.needs_order:
        doubts.append(f"The occasions are taken in the order {listed}. If that is wrong, give their order.")
    if layout.sparse and not layout.own_times and not chosen.anywhere:
        doubts.append(
            f"Column {quote(str(model.time))} has {len(occasion.levels)} values and no subject more than "
            f"{layout.observed.sum(axis=1).max()}; each is taken as an occasion. If subjects have times of their own, "
            "choose a column of visit numbers, or the random slope or compound symmetry."
        )
    as_number = chosen.needs_times or any(not variables[name].levels for name in clock)
    if layout.origin and as_number:
        doubts.append(f"The dates in {quote(str(model.time))} count as days since {layout.origin}.")
    occasion_factor = any(variables[name].levels for name in clock)
    for name, variable in variables.items():
        if variable.levels and name not in clock:
            doubts += _changes_of_level(layout, variable)
        elif not variable.levels and name in model.reference and not (name in clock and occasion_factor):
            doubts.append(
                f"{quote(name)} enters as a number, so its reference level is not used. Make it categorical."
            )
    return doubts


def _changes_of_level(layout: Layout, factor: Variable) -> list[str]:
    """Warn of a factor that changes within a few subjects only, or to and fro within most."""
    if 1 in factor.values.shape:
        return []
    who = np.nonzero(layout.observed)[0]
    switched = (np.diff(factor.values[layout.observed]) != 0) & (np.diff(who) == 0)
    changing, n = np.unique(who[1:][switched]), len(factor.values)
    if len(changing) <= max(n // 20, 1):
        remedy = "If each subject belongs to one group, correct the cells that differ."
    elif layout.own_times and switched.sum() > n:
        remedy = "If ids are reused across its groups, give each subject an id of its own."
    else:
        return []
    named = enumerate_words([quote(layout.subjects[i]) for i in changing[:4]], len(changing))
    return [f"{quote(factor.name)} changes within subject{'s' * (len(changing) > 1)} {named}. {remedy}"]
