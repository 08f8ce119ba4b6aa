"""Wild groups within ordinary subjects, such as a class in a school. A group is tested on its level."""

from collections.abc import Callable

import numpy as np

from ...models.design import Design
from ...types import Array, Mask
from .effects import applies, effects_batches
from .effects_tests import EffectsTests
from .peeling import SUBJECT_LEVEL
from .readmission import LEVEL
from .refit import Reference
from .significance import FALSE_DISCOVERIES


def wild_groups(
    design: Design, core: Mask, reference: Reference, allowance: Array, without: Callable[[Mask], Reference]
) -> Array:
    """Return the p-value (n, k) of each measurement's group where that is wild, and 1 elsewhere.

    Only the `core` is tested. `without` refits with some more measurements left out. Wild groups swell their own
    variance, so, as with subjects, too many go at first.
    """
    p: Array = np.ones(core.shape)
    if design.sites is None or not design.sites.units.shape[-1] or not applies(design):
        return p
    count = design.n + (np.diff(design.sites.units, axis=1) * design.observed[:, 1:, None] > 0).sum()
    left_out = p < 1
    for level in (SUBJECT_LEVEL, SUBJECT_LEVEL, LEVEL, min(LEVEL, FALSE_DISCOVERIES / count)):
        if (left_out != (p < 1)).any():
            left_out = p < 1
            reference = without(left_out)
        if not ((p := _worst_first(design, core, reference, allowance, level)) < 1).any():
            break
    return p


def _worst_first(design: Design, core: Mask, reference: Reference, allowance: Array, level: float) -> Array:
    """Leave out each subject's least likely group, and test the others again, while one is below the `level`."""
    p, residuals = np.ones(core.shape), design.residuals(reference.beta)
    for batch in effects_batches(design, np.ones(design.n, dtype=bool), allowance):
        place, tests = (batch.subjects, slice(batch.width)), EffectsTests(design, batch, residuals, reference)
        given, own, rows = core[place], p[place], np.arange(len(batch.subjects))
        while len(rows) and len(of_depths := tests.groups(rows, given[rows])):
            least = np.where(given[rows], of_depths, 1.0).min(axis=(0, 2))[:, None]
            worst = (of_depths == least).any(axis=0) & (least < level)
            own[rows], given[rows] = np.where(worst, least, own[rows]), given[rows] & ~worst
            rows = rows[worst.any(axis=1)]
        p[place] = np.where(design.observed[place], own, 1.0)
    # If most of a subject would go, it is the subject that is wild.
    p[2 * (p < 1).sum(axis=1) > design.sizes] = 1.0
    return p
