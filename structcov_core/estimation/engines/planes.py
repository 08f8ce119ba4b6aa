"""Each innermost group's measurements, split into a part in the plane of its z and the rest.

The plane is the space spanned by the group's u columns of z. The random effects act only within it, so u
coordinates describe that part however large the group is. The rest is orthogonal to z and has the covariance σ²I.
Only its sums of squares and products matter, so a few rows with the same sums replace all of a subject's.
"""

from dataclasses import dataclass

import numpy as np

from ...models.design import Design
from ...types import Array, Indices

_SPANNED = 1e-12  # a column lies in the plane if less than this share of its length is outside it
_CHUNK = 16  # columns of X at a time, so that no copy of the whole is made


@dataclass(frozen=True)
class Planes:
    """z, y and X in an orthonormal basis of each group's plane, and the rest of y and X for each subject.

    If a group's z has a rank below u, the coordinates that it does not need are zero.
    """

    z: Array  # (u, u, groups), upper triangular
    y: Array  # (u, groups)
    x: Array  # (q, u, groups)
    rest_y: Array  # (rows, n)
    rest_x: Array  # (varying, rows, n)
    varying: Indices  # the columns of X that do not lie wholly in the planes


def split(design: Design, z: Array, starts: Indices) -> Planes:
    """`z` (measurements, u) holds the observed rows, subject by subject. The groups begin at `starts`."""
    who, when = np.nonzero(design.observed)
    counts = np.diff(starts, append=len(who))
    axes: list[Array] = []

    def totals(values: Array) -> Array:
        return np.add.reduceat(values, starts, axis=-1)

    def project(values: Array) -> Array:
        """Return the coordinates (c, axes, groups) of columns (c, measurements), and subtract that part in place."""
        found = np.zeros((len(values), z.shape[1], len(starts)))
        for j, axis in enumerate(axes):
            found[:, j] = totals(values * axis)
            values -= np.repeat(found[:, j], counts, axis=1) * axis
        return found

    triangle = np.zeros((z.shape[1], z.shape[1], len(starts)))
    for j, column in enumerate(z.T):
        rest = column[None].copy()
        triangle[:, j] = project(rest)[0] + project(rest)[0]  # once more, for the rounding of the first pass
        length = np.sqrt(totals(rest[0] ** 2))
        triangle[j, j] = length = length * (length > _SPANNED * np.sqrt(totals(column**2)))
        axes.append(rest[0] / np.repeat(np.where(length > 0, length, np.inf), counts))

    x, rests, varying, cells = np.empty((design.q, z.shape[1], len(starts))), [], [], design.cell[who]
    for first in range(0, design.q, _CHUNK):
        columns = design.x[cells, when, first : first + _CHUNK].T.copy()
        whole = totals(columns**2)
        x[first : first + _CHUNK] = project(columns)
        left = np.flatnonzero((totals(columns**2) > _SPANNED**2 * whole).any(axis=1))
        rests.append(columns[left])
        varying.append(first + left)
    responses = design.y[None, who, when]
    y = project(responses)[0]
    rest = _condensed(design, np.vstack([*rests, responses]))
    return Planes(triangle, y, x, rest[-1], rest[:-1], np.concatenate(varying))


def _condensed(design: Design, columns: Array) -> Array:
    """Shorten the columns (c, measurements) to (c, rows, n), keeping each subject's sums of squares and products."""
    rows = np.zeros((*design.y.shape, len(columns)))
    rows[design.observed] = columns.T
    if design.k > len(columns):
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    return rows.T.copy()
