"""Step 5: of all that is still left out, set aside only what is beyond chance in a study of this size."""

import numpy as np

from ...models.design import Design
from ...types import Array, Mask
from .readmission import LEVEL, Evidence
from .verdicts import Verdicts, discovery_threshold

FALSE_DISCOVERIES = 0.025  # for measurements and for subjects each, so 5% of clean studies lose anything
GROSS = 1e-6  # the p-value, about 5 standard deviations out, that divides gross errors from borderline ones
# The false discovery rate among the borderline values. At this rate, the good values that are lost shrink V about as
# much as the wild ones that are missed inflate it.
_FALSE_BORDERLINE = 0.06
_PLAIN = (
    3e-5  # the p-value of a plainly wild subject: about 4 standard deviations out among many, and 6 among 20
)
_TELLING_OCCASION = 5  # at an occasion with fewer measurements, most of them can be typos by chance


def beyond_chance(design: Design, verdicts: Verdicts, evidence: Evidence) -> Verdicts:
    """Apply Benjamini and Hochberg's rule to the measurements, and to the subjects."""
    out, tests = design.observed & ~verdicts.core, int(design.sizes.sum())
    # A wild subject is one discovery, however many measurements it has.
    worst = evidence.measurements[verdicts.whole].min(axis=1)
    singly = np.sort(np.append(evidence.measurements[out & ~verdicts.whole[:, None]], worst))
    jointly = np.sort(evidence.subjects[verdicts.whole])
    # Nothing goes unless at least one p-value passes Bonferroni's rule. In a small study V can come out too small,
    # which lowers many p-values at once and would fool Benjamini and Hochberg's rule.
    if min(singly.min(initial=1.0) * tests, jointly.min(initial=1.0) * design.n) > FALSE_DISCOVERIES:
        return Verdicts(design.observed, np.zeros(design.n, dtype=bool))
    limit = min(_limit(singly, tests), _excess_limit(singly, tests, evidence.level))
    core = design.observed & ~(out & (evidence.measurements <= limit))
    return Verdicts(core, verdicts.whole & (evidence.subjects <= subject_limit(jointly, design.n, _PLAIN)))


def subject_limit(ordered: Array, n: int, plain: float) -> float:
    """Return the largest p-value at which a subject goes, given the `ordered` smallest ones of n subjects.

    Borderline subjects go only beside a majority of `plain` ones, as the near end of a group that lies apart.
    Without that they are the tail of the rest, which in real studies is longer than the normal's.
    """
    limit = _limit(ordered, n)
    return limit if 2 * (ordered <= plain).sum() > (ordered <= limit).sum() else min(limit, plain)


def _limit(ordered: Array, tests: int) -> float:
    """Return the largest p-value that is significant, given the `ordered` smallest ones of so many `tests`.

    Many gross errors loosen Benjamini and Hochberg's threshold until it takes good values from the tails. So it may
    exceed `LEVEL` only as far as the borderline values alone would justify.
    """
    borderline = discovery_threshold(ordered[ordered > GROSS], tests, _FALSE_BORDERLINE)
    return min(discovery_threshold(ordered, tests, FALSE_DISCOVERIES), max(LEVEL, borderline))


def _excess_limit(ordered: Array, tests: int, level: float) -> float:
    """Return the largest p-value left after giving back as many as chance puts below `level`.

    The kept values then have the tail that a normal sample should, and V is not too small. What passes
    Bonferroni's rule always counts.
    """
    excess = int((ordered < level).sum()) - int(level * tests)
    certain = FALSE_DISCOVERIES / tests
    return max(float(ordered[excess - 1]), certain) if excess > 0 else certain


def spared(design: Design, aside: Mask) -> Mask:
    """Return what to keep of `aside` (n, k) because it is most of a factor's level or of an occasion.

    A majority is not wild but different, and it is the model that should change.
    """
    back, lost = np.zeros_like(aside), aside.sum(axis=1)
    for members in (*design.groups, *(subjects for subjects, _, _ in design.strata)):
        if 2 * lost[members].sum() > design.sizes[members].sum():
            back[members] = True
    if not design.own_sites:
        seen = design.observed.sum(axis=0)
        back[:, (2 * aside.sum(axis=0) > seen) & (seen >= _TELLING_OCCASION)] = True
    return back & aside
