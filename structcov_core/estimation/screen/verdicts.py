"""What is left out at some stage of the screen, and the rules for leaving out a whole subject."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...models.design import Design
from ...types import Array, Indices, Mask

SUSPECT_LEVEL = 0.05  # the level for testing what remains of a subject that has already lost measurements
# With only this many measurements per variance component, a V fitted after trimming is about half its true size in
# some direction.
_SCARCE = 9.0
# In a large cluster even a slightly wider spread is significant, though not wild. So beyond `_SMALL` measurements,
# a subject's distance counts only if its residuals have more than this many times the expected variance.
_WIDER, _SMALL = 3.0, 10
_MANY = 0.25  # typos seldom spoil this share of one subject's measurements


@dataclass(frozen=True)
class Verdicts:
    core: Mask  # (n, k) the measurements that agree with their subject's other ones
    whole: Mask  # (n,) the subjects that are left out entirely, even their measurements in `core`

    @property
    def kept(self) -> Mask:
        return self.core & ~self.whole[:, None]


def slack(design: Design) -> float:
    """Return a factor of at least 1 to widen V by. Fitted to few measurements per component, V is too narrow."""
    return float(1 + (_SCARCE * len(design.structure.components) / design.sizes.sum()) ** 2)


def mostly_gone(lost: Indices, sizes: Indices) -> Mask:
    """Tell which subjects have lost at least half their measurements. One of two may be a typo, and does not count."""
    gone: Mask = (2 * lost >= sizes) & ((lost > 1) | (sizes == 1))
    return gone


def suspects(lost: Indices, sizes: Indices) -> tuple[Mask, Mask]:
    """Tell which subjects lost many measurements, and which a few. In a large subject a few are no sign."""
    many = (lost > 1) & (lost >= _MANY * sizes)
    return many, (lost > 0) & ~many & (sizes <= _SMALL)


def chi_square_medians(sizes: Indices) -> Array:
    """Return the median squared distance of normal subjects with these numbers of measurements."""
    medians: Array = chdtri(np.arange(1, sizes.max() + 1), 0.5)[sizes - 1]
    return medians


def level_direction(design: Design, variances: Array) -> Array:
    """Return the shift, shaped like the measurements' `variances`, of a subject that is too high throughout.

    Occasions with variances of their own may have units of their own, so each shifts by its standard deviation.
    """
    return np.sqrt(variances) if design.structure.parts[0][2].own_variances else np.ones_like(variances)


def subject_p(of_level: Array, of_distance: Array, mean_square: Array, count: Indices) -> Array:
    """Join the p-values of a subject's overall level and of its distance, by Bonferroni's rule.

    The distance looks in all directions. The level has more power against a subject that is high or low throughout.
    """
    counts = (mean_square > _WIDER) | (count <= _SMALL)
    p: Array = np.minimum(2 * np.minimum(of_level, np.where(counts, of_distance, 1.0)), 1.0)
    return p


def discovery_threshold(ordered: Array, tests: int, rate: float) -> float:
    """Return Benjamini and Hochberg's threshold, given the smallest p-values of so many `tests`. It is −1 if none."""
    passed = ordered <= rate * np.arange(1, len(ordered) + 1) / tests
    return float(ordered[passed][-1]) if passed.any() else -1.0
