"""The fit along a grid of breakdown points."""

from dataclasses import dataclass

import numpy as np

from ..errors import StructcovError
from ..estimation.estimators import estimate
from ..estimation.method import Method
from ..models.study import Study
from ..theory.limit import limit_constants
from ..types import Array, Indices, Progress, share_of
from .performance import outlier_cutoffs

BREAKDOWNS = np.arange(20, 1, -1) / 40


@dataclass(frozen=True)
class Monitoring:
    """A row for each breakdown point, from 0.50 down to 0.05. It is NaN where there is no fit."""

    breakdowns: Array
    efficiency: Array  # of β, in theory
    distances: Array  # (breakdowns, subjects)
    cutoffs: Array  # (subjects,) the distance beyond which each is an outlier
    fixed: Array
    components: Array
    notes: tuple[str, ...]


def monitor(study: Study, method: Method, listed: Indices, progress: Progress | None) -> Monitoring:
    """Refit from scratch at each point, so that a row is what a fit at that point gives.

    The subjects are those `listed`, where −1 stands for one that the screen set aside, and gets NaN.
    """
    design, notes = study.design, {}
    widths = (1, len(listed), design.q, len(design.structure.components))
    efficiency, distances, fixed, components = (np.full((len(BREAKDOWNS), width), np.nan) for width in widths)
    k = int(design.sizes.max())
    for row, breakdown in enumerate(BREAKDOWNS.tolist()):
        each = method.at_breakdown(breakdown)
        try:
            efficiency[row] = 1 / limit_constants(each.weights(k), k).lam
            found = estimate(design, each, progress=share_of(progress, row, len(BREAKDOWNS)))
        except StructcovError as error:
            notes[breakdown] = str(error)
            continue
        if found.converged:
            distances[row] = np.append(np.sqrt(found.engine.by_subject(found.squares())), np.nan)[listed]
            fixed[row], components[row] = found.beta, found.theta
        else:
            notes[breakdown] = "The fit did not converge."
    cutoffs, summary = np.append(outlier_cutoffs(Method(), design.sizes), np.nan)[listed], []
    if notes:
        first = next(iter(notes))
        summary = [
            f"There is no fit at {', '.join(f'{each:g}' for each in notes)}. At {first:g}: {notes[first]}"
        ]
    return Monitoring(
        BREAKDOWNS.copy(), efficiency[:, 0], distances, cutoffs, fixed, components, tuple(summary)
    )
