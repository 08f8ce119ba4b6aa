"""The scale and the rank of a tall matrix, judged so that rows far out do not decide."""

import numpy as np

from ..types import Array, Indices

_SAMPLED = 1000  # rows are enough for a median that only sets a unit
_BLOCK = 20_000  # rows at a time, so that no copy of the whole is made
ALIASED = 1e-8  # a column that adds less than this share of its length to the others adds nothing
_ROUNDING = 1e-10  # of a column's large entries: what is smaller may be a zero that was computed
_ONE_WILD_IN = 20  # a large entry is one that only one in so many exceeds, so a few wild values are none


def typical_sizes(rows: Array, sampled: int) -> Array:
    """Return each column's median size, zeros aside, among about `sampled` of the rows. It is zero if all are."""
    sample = np.sort(np.abs(rows[:: 1 + len(rows) // sampled]), axis=0)
    last, columns = len(sample) - 1, np.arange(rows.shape[1])
    large = sample[last - (sample > 0).sum(axis=0) // _ONE_WILD_IN, columns]
    # Sizes so far apart are rounding beside true values, or true values beside wild ones. Those nearer to 1 are true.
    zeros = sample <= np.minimum(_ROUNDING * large, 1 / np.maximum(large, 1))
    typical: Array = sample[(last + zeros.sum(axis=0)) // 2, columns]
    return typical


def triangular_factor(rows: Array) -> Array:
    """Return R (q, q) such that rows · R⁻¹ is about orthonormal, however far out some rows lie.

    Columns are judged by their typical entry and rows are scaled to one length, which changes no rank.
    """
    q = rows.shape[1]
    typical = typical_sizes(rows, _SAMPLED)
    if not typical.all():
        typical = np.where(typical > 0, typical, np.abs(rows).max(axis=0))
        typical[typical == 0] = 1.0
    factor = np.zeros((q, q))
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK] / typical
        block /= np.maximum(np.abs(block) @ np.ones(q), 1.0)[:, None]
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    scaled: Array = factor * (typical / np.sqrt(len(rows)))
    return scaled


def independent_columns(rows: Array) -> tuple[Indices, Array]:
    """Return the columns that are no combination of those before them, and C: rows = rows[:, kept] · C."""
    return independent_in(triangular_factor(rows))


def independent_in(factor: Array) -> tuple[Indices, Array]:
    """Return the same from the rows' triangular factor."""
    lengths = np.linalg.norm(factor, axis=0)
    if (np.abs(factor.diagonal()) > ALIASED * lengths).all():
        return np.arange(len(factor)), np.eye(len(factor))
    kept: list[int] = []
    spanned = np.zeros((0, len(factor)))
    for position, column in enumerate(factor.T):
        for _ in range(2):  # once more, for the rounding of the first pass
            column = column - spanned.T @ (spanned @ column)
        if np.linalg.norm(column) > ALIASED * lengths[position]:
            kept.append(position)
            spanned = np.vstack([spanned, column / np.linalg.norm(column)])
    units = np.where(lengths > 0, lengths, 1.0)
    combination = np.linalg.lstsq((factor / units)[:, kept], factor / units)[0]
    return np.array(kept, dtype=np.intp), combination * units / units[kept, None]
