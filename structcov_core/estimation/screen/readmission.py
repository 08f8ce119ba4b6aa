"""Step 4: test all that peeling removed, and give back what agrees with its prediction.

A subject's "rest" is what remains of it without its wild measurements.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from ...models.design import Design
from ...types import Array, Indices, Mask
from ..engines.base import BATCH_ELEMENTS
from .effects import effects_batches, is_quicker
from .effects_tests import EffectsTests
from .prediction_tests import PredictionTests
from .refit import Reference
from .verdicts import SUSPECT_LEVEL, Verdicts, discovery_threshold, mostly_gone, suspects

# In nearly clean data, what has a larger p-value than this comes back. With Bonferroni's smaller level, moderate
# outliers would come back, inflate V and hide the others.
LEVEL = 0.0005
_LEVEL_PER_SHARE = 0.03  # for the same reason, the level in dirty data is this times the share left out
_SUBJECT_LEVEL_PER_SHARE = 0.05  # the same for subjects; higher, since a whole subject inflates V more
_FEW = 3  # even a small clean study can lose this many, so they do not count towards that share
_RESTS_FALSE = 0.2  # the false discovery rate in testing the rests of subjects with a wild measurement
_RESTS_CHANCE = 0.001  # odd rests count only if chance would give so many with less than this probability
# Each pass gives back one measurement, and one more for every so many that the subject has kept. That saves passes,
# and with so many kept, one more hardly changes the prediction of the next.
_ONE_MORE_PER = 10

Tests = PredictionTests | EffectsTests


@dataclass(frozen=True)
class Evidence:
    """The p-values of what is left out, and 1 elsewhere."""

    measurements: Array  # (n, k)
    subjects: Array  # (n,)
    level: float  # a measurement with a larger p-value was given back


def level_for(lost: int, count: int) -> float:
    """Return the p-value above which a measurement comes back, when so many of all are left out."""
    return max(LEVEL, _LEVEL_PER_SHARE * (lost - _FEW) / count)


def readmit(
    design: Design, verdicts: Verdicts, reference: Reference, allowance: Array
) -> tuple[Verdicts, Evidence]:
    """Test all that is left out against one fit."""
    residuals, core = design.residuals(reference.beta), verdicts.core.copy()
    lost = int((design.observed & ~core)[~verdicts.whole].sum())
    level = level_for(lost, int(design.sizes.sum()))
    evidence = Evidence(np.ones(core.shape), np.ones(design.n), level)
    chosen = (verdicts.kept != design.observed).any(axis=1)
    for subjects, tests in _batches(design, chosen, residuals, reference, allowance):
        place = subjects, slice(tests.width)
        observed, agreeing = design.observed[place], core[place]
        evidence.measurements[place] = _grow(tests, observed, agreeing, level)
        sizes = design.sizes[subjects]
        gone = 2 * agreeing.sum(axis=1) < sizes
        p = tests.subjects(np.arange(len(subjects)), np.where(gone[:, None], observed, agreeing))
        evidence.subjects[subjects], core[place] = np.nan_to_num(p, nan=1.0), agreeing
    sizes, p = design.sizes, evidence.subjects
    # A subject that goes because of its wild measurements may take the p-value of the worst, by Bonferroni's rule.
    tainted = _tainted(sizes - core.sum(axis=1), sizes, p)
    p[tainted] = np.minimum(p, sizes * evidence.measurements.min(axis=1))[tainted]
    level = max(LEVEL, _SUBJECT_LEVEL_PER_SHARE * (int(verdicts.whole.sum()) - _FEW) / design.n)
    return Verdicts(core, tainted | (p < level)), evidence


def _tainted(lost: Indices, sizes: Indices, p: Array) -> Mask:
    """Tell which subjects should go whole, given how many measurements each `lost` and the p-value of its rest."""
    # Subjects that lost few are tested separately from those that lost many. Otherwise wild subjects elsewhere in
    # the study would loosen the threshold, and a single typo could cost a whole subject.
    many, few = suspects(lost, sizes)
    odd = _odd_rests(p, many) | _odd_rests(p, few)
    tainted: Mask = odd | mostly_gone(lost, sizes) & (lost > 1) & (odd.any() | (p < SUSPECT_LEVEL))
    return tainted


def _odd_rests(p: Array, suspect: Mask) -> Mask:
    """Tell which subjects with a wild measurement are odd in their other ones too, if that is common among them.

    After a typo the rest is ordinary, so its p-value is uniform. Subjects that are noisy throughout give small ones.
    """
    ordered = np.sort(p[suspect])
    limit = discovery_threshold(ordered, len(ordered), _RESTS_FALSE)
    odd: Mask = suspect & (p <= limit)
    return odd & bool(odd.sum() > 1 and bdtrc(odd.sum() - 1, len(ordered), limit) < _RESTS_CHANCE)


def _grow(tests: Tests, observed: Mask, core: Mask, level: float) -> Array:
    """Give measurements back to `core` in place, the largest p-value first. Return the p-values of what stays out."""
    p, rows = np.ones(core.shape), np.arange(len(core))
    while len(rows := rows[(core[rows] != observed[rows]).any(axis=1)]):
        out = observed[rows] & ~core[rows]
        # A measurement with no p-value, as under a V that is not positive definite, cannot be called wild.
        found = np.where(out, np.nan_to_num(tests.measurements(rows, core[rows], out), nan=1.0), -1.0)
        ranks = np.argsort(np.argsort(-found, axis=1, kind="stable"), axis=1)
        back = (found >= level) & (ranks <= core[rows].sum(axis=1, keepdims=True) // _ONE_MORE_PER)
        p[rows], core[rows] = np.where(out & ~back, found, 1.0), core[rows] | back
        rows = rows[back.any(axis=1)]
    return p


def _batches(
    design: Design, chosen: Mask, residuals: Array, reference: Reference, allowance: Array
) -> Iterator[tuple[Indices, Tests]]:
    """Cut the `chosen` subjects into batches whose tests fit in memory."""
    if is_quicker(design):
        for each in effects_batches(design, chosen, allowance):
            yield each.subjects, EffectsTests(design, each, residuals, reference)
        return
    for batch in design.by_size():
        if len(subjects := batch[chosen[batch]]):
            width = int(design.widths[subjects].max())
            elements = len(subjects) * width * (len(reference.theta) * width + design.q)
            for some in np.array_split(subjects, min(1 + elements // BATCH_ELEMENTS, len(subjects))):
                yield some, PredictionTests(design, some, residuals, reference, allowance)
