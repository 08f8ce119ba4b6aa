"""Warnings about the way that the occasions and the factors enter the model."""

import numpy as np

from ..phrases import quote, quoted
from ..types import Array, Indices
from .formula import Specification
from .rows.layout import Layout

_EVEN = 1e-6  # gaps that differ by less than this share of the widest are equal
_FEW = 0.05  # of the subjects: a factor that changes within no more of them is probably mistyped


def occasion_doubts(specification: Specification, layout: Layout, as_number: bool) -> list[str]:
    """`as_number` tells whether some term takes the time as a number."""
    occasion, chosen, time, doubts = layout.occasion, specification.family, quote(str(specification.time)), []
    listed = quoted(occasion.levels, shown=12)
    as_number = as_number or chosen.needs_times
    if chosen.counts_lags and occasion.values is not None:
        gaps = np.abs(np.diff(occasion.values)) / np.diff(layout.positions)
        if np.ptp(gaps) > _EVEN * gaps.max():
            doubts.append(
                f"The times are unevenly spaced (gaps from {gaps.min():g} to {gaps.max():g}), but {chosen.title} "
                "counts a lag in occasions, not in time. The exponential structure counts in time. Rows with an "
                "empty response keep the place of an occasion that everyone missed."
            )
    in_doubt = occasion.guessed and chosen.needs_order
    if as_number and occasion.values is None:
        doubts.append(f"The occasions have no numeric times, so {listed} are taken as 0, 1, 2 and so on.")
        in_doubt = False
    elif as_number and occasion.values_note:
        doubts.append(f"Column {time} {occasion.values_note}")
        in_doubt &= bool((np.diff(layout.times) < 0).any())  # the times settle the order, unless they deny it
    if in_doubt:
        doubts.append(
            f"The occasions are taken in the order {listed}. If that is wrong, give their order in 'order'."
        )
    if layout.sparse and not chosen.anywhere:
        doubts.append(
            f"Column {time} has {len(occasion.levels)} values and no subject more than "
            f"{layout.observed.sum(axis=1).max()}; each is taken as an occasion. If subjects have times of their own, "
            "choose a column of visit numbers, or random effects or the exponential structure."
        )
    if layout.origin and as_number:
        doubts.append(f"The dates in {time} count as days since {layout.origin}.")
    return doubts


def _returns(who: Indices, codes: Array) -> int:
    """Count the times that a subject comes back to a level, which it never does to a visit."""
    runs = np.count_nonzero((np.diff(codes) != 0) | (np.diff(who) != 0)) + 1
    return int(runs - len(np.unique(who * (codes.max() + 1) + codes)))


def level_doubts(layout: Layout, name: str, codes: Array) -> list[str]:
    """Warn of a factor that changes within a few subjects only, or to and fro over the times of most."""
    if 1 in codes.shape:
        return []
    who = np.nonzero(layout.observed)[0]
    switched = (np.diff(codes[layout.observed]) != 0) & (np.diff(who) == 0)
    changing, n = np.unique(who[1:][switched]), len(codes)
    if 0 < len(changing) <= max(_FEW * n, 1):
        remedy = "If each subject belongs to one group, correct the cells that differ."
    elif (
        layout.sparse
        and len(layout.nesting.chain) == 1
        and not layout.nesting.crossed
        and _returns(who, codes[layout.observed]) > n / 2
    ):
        subject = layout.subject_name
        remedy = f"If ids are reused across its groups, write a formula whose subject is {name}:{subject}."
    else:
        return []
    named = quoted(layout.subjects[i] for i in changing.tolist())
    return [f"{quote(name)} changes within subject{'s' * (len(changing) > 1)} {named}. {remedy}"]
