"""Allow for tied and coarsely rounded responses, such as scores from 1 to 5.

When many values are equal (a "heap"), a robust spread is near zero, and the next value on the scale would look wild.
"""

import numpy as np

from ...models.design import Design
from ...types import Array, Mask

_HEAP_SHARE = 0.25  # normal data rounded to 0.65 standard deviations have this share on their commonest value
_HEAP_COUNT = 10  # fewer ties than this can be chance
_OTHERS = 3  # fewer values than this outside the heap may be typos, so they do not show the scale's step
_STEP_IN_SDS = 2.4  # one step counts as at most this many standard deviations; peeling starts at 2.5


def allowance(design: Design) -> Array:
    """Return the variance (k,) to add to each measurement's when it is judged. It is zero unless ties abound."""
    y, observed = design.y, design.observed
    changes, both = np.diff(y, axis=1), observed[:, 1:] & observed[:, :-1]
    few = design.n < _HEAP_COUNT / _HEAP_SHARE  # one occasion alone may then be too small to show its heap
    if design.own_sites or (few and not design.structure.parts[0][2].own_variances):
        steps = np.full(design.k, max(_step(y[observed]), _step(changes[both])))
    else:
        of_values, of_changes = _column_steps(y, observed, few), _column_steps(changes, both, few)
        steps = np.max([of_values, np.append(0.0, of_changes), np.append(of_changes, 0.0)], axis=0)
    variances: Array = (steps / _STEP_IN_SDS) ** 2
    return variances


def _column_steps(values: Array, used: Mask, few: bool) -> Array:
    """Return each column's step. With `few` subjects, the columns that hold the commonest value are also pooled.

    The other columns are left out of that, since they may be in other units.
    """
    steps = np.array([_step(column[seen]) for column, seen in zip(values.T, used.T, strict=True)])
    if few and used.any():
        distinct, counts = np.unique(values[used], return_counts=True)
        sharing = (used & (values == distinct[counts.argmax()])).any(axis=0)
        steps[sharing] = np.maximum(steps[sharing], _step(values[used & sharing]))
    return steps


def _step(values: Array) -> float:
    """Return the scale's step: a typical distance from the heap to the other values. It is zero with no heap."""
    if len(values) < _HEAP_COUNT:
        return 0.0
    # The grain merges values that differ only by floating point, such as 0.3 − 0.2 and 0.2 − 0.1.
    centred = values - np.partition(values, len(values) // 2)[len(values) // 2]
    size = np.partition(np.abs(values), len(values) // 2)[len(values) // 2]
    grain = max(size * 2.0**-36, 1e-100)
    distinct, counts = np.unique(np.round(centred / grain), return_counts=True)
    heap = counts.max()
    if heap < max(_HEAP_SHARE * len(values), _HEAP_COUNT) or len(values) - heap < _OTHERS:
        return 0.0
    distances = np.abs(np.repeat(distinct, counts) - distinct[counts.argmax()]) * grain
    # A heap of under half the values may belong to one group, with the other groups far off, so the lower quartile
    # is the step. Beside a larger heap all other values would look wild, so the upper quartile is used.
    return float(
        np.quantile(distances[distances > 0], 0.75 if 2 * heap > len(values) else 0.25, method="lower")
    )
