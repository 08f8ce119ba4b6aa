"""Find rows with an extreme covariate. Such a row pulls the regression to itself, so its residual looks ordinary."""

from dataclasses import dataclass

import numpy as np

from ...models.design import Design
from ...models.rough import MAD_TO_SD
from ...types import Array, Mask

_ORDINARY = 3.0  # within this many robust standard deviations, a row has full weight in the median regression
# A covariate beyond this many is far. Mere skewness stays below it: the largest of 100 log-normal values is near 12.
_FAR = 15.0
_ALONE = 0.9  # a subject with this share of a column's sum of squares decides its coefficient alone
_SAMPLE = 2000  # this many subjects are enough to find the medians


@dataclass(frozen=True)
class Covariates:
    weights: Array  # (n, k) of the rows in the median regression
    unchecked: Mask  # (n, k) rows of a subject that is so far out that it would decide a coefficient alone


def judge_covariates(design: Design) -> Covariates:
    remoteness = np.zeros(design.x.shape[:2])
    unchecked = np.zeros_like(design.observed)
    some = slice(None, None, 1 + design.n // _SAMPLE | 1)  # an odd stride, since groups often alternate
    for column in np.moveaxis(design.x, 2, 0):
        # Zeros are ignored, since most of them only mark rows that belong to another level of a factor.
        values = column[design.cell[some]][design.observed[some]]
        values = values[values != 0]
        if not len(values) or values.min() == values.max():
            continue
        centre = np.median(values)
        if not (spread := MAD_TO_SD * np.median(np.abs(values - centre))):
            continue
        distances = np.abs(column - centre) / spread * (column != 0)
        remoteness = np.maximum(remoteness, distances)
        if distances.max() > _FAR:
            unchecked |= _deciding_alone(distances[design.cell] * design.observed)
    return Covariates(((_ORDINARY / np.maximum(remoteness, _ORDINARY)) ** 2)[design.cell], unchecked)


def _deciding_alone(distances: Array) -> Mask:
    """Return the far rows (n, k) of each subject whose sum of squares dwarfs that of all less extreme subjects."""
    squares = (distances**2).sum(axis=1)
    order = np.argsort(squares)
    alone = squares[order] > _ALONE * np.cumsum(squares[order])
    # Go inward from the farthest subject, and stop at the first that has company. Far subjects that resemble each
    # other, such as those on the highest dose, can be checked against each other.
    alone = np.logical_and.accumulate(alone[::-1])[::-1]
    rows: Mask = np.isin(np.arange(len(order)), order[alone])[:, None] & (distances > _FAR)
    return rows
