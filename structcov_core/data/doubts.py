"""Warnings about the way that the occasions enter the model."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..structures import LAGGED, STRUCTURES
from .columns.base import enumerate_words, quote
from .fixed import Variable
from .layout import Layout
from .options import Model


def occasion_doubts(
    model: Model, layout: Layout, variables: Mapping[str, Variable], clock: Sequence[str]
) -> list[str]:
    occasion, doubts = layout.occasion, []
    title = STRUCTURES[model.structure]
    listed = enumerate_words([quote(level) for level in occasion.levels[:12]], len(occasion.levels), shown=12)
    if model.structure in LAGGED and occasion.values is not None:
        gaps = np.abs(np.diff(occasion.values))
        if np.ptp(gaps) > 1e-6 * gaps.max():
            doubts.append(
                f"The times are unevenly spaced (gaps from {gaps.min():g} to {gaps.max():g}), but {title} "
                "counts a lag in occasions, not in time. Rows with an empty response keep the place of an "
                "occasion that everyone missed."
            )
    if model.structure == "random-slope" and occasion.values is None:
        doubts.append(
            f"The occasions have no numeric times, so the slope takes {listed} as 0, 1, 2 and so on."
        )
    elif occasion.guessed and model.structure in (*LAGGED, "custom"):
        doubts.append(f"The occasions are taken in the order {listed}. If that is wrong, give their order.")
    if layout.own_times:
        for name, variable in variables.items():
            if variable.levels and not variable.between and name not in clock:
                changing = np.flatnonzero(np.ptp(variable.values, axis=1))
                who = enumerate_words([quote(layout.subjects[i]) for i in changing[:4]], len(changing))
                doubts.append(
                    f"{quote(name)} changes within subjects {who}. If ids are reused across its groups, give "
                    "each subject an id of its own."
                )
    return doubts
