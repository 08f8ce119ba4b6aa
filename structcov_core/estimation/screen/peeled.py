"""A batch of m subjects while it is peeled: what is kept, and each kept measurement's z given the others."""

from abc import ABC, abstractmethod

import numpy as np

from ...types import Array, Indices, Mask
from .effects import EffectsBatch

# Under random effects, one more measurement goes at once for every so many that the subject has. With so many, one
# hardly moves the others' z, and the passes do not grow with the subject's size.
_ONE_MORE_PER = 20
_ALIKE = 0.25  # those must be at least this share as wild as the worst, which may be all that makes the others look so


class Peeled(ABC):
    def __init__(self, subjects: Indices, width: int, observed: Mask, vectors: Array) -> None:
        """`vectors` (2, n, k) holds the residuals, and the shift of a subject that is too high throughout."""
        self.subjects, self.kept = subjects, observed[subjects, :width]
        self.vectors = vectors[:, subjects, :width]
        self.pulled = np.empty_like(self.vectors)  # V⁻¹ of the kept measurements, times each of those
        self.z = np.empty(self.kept.shape)
        self.correlations = np.zeros(
            (len(subjects), width - 1)
        )  # of each z with the next, if errors can be serial
        self._update(np.arange(len(subjects)))

    @abstractmethod
    def drop(self, rows: Indices, wildness: Array) -> None:
        """Drop the wildest measurement of each of these subjects. `wildness` (rows, k') is zero for the sound ones."""

    @abstractmethod
    def _update(self, rows: Indices) -> None: ...


class PeeledDense(Peeled):
    def __init__(self, subjects: Indices, precision: Array, observed: Mask, vectors: Array) -> None:
        self._precision = precision
        super().__init__(subjects, precision.shape[-1], observed, vectors)

    def drop(self, rows: Indices, wildness: Array) -> None:
        precision, worst = self._precision, wildness.argmax(axis=1)
        # A rank-one update turns V⁻¹ into the inverse for the remaining measurements.
        column = precision[rows, worst]
        precision[rows] -= column[:, :, None] * (column / precision[rows, worst, worst, None])[:, None, :]
        self.kept[rows, worst] = False
        self._update(rows)

    def _update(self, rows: Indices) -> None:
        precision, kept = self._precision[rows], self.kept[rows]
        self.pulled[:, rows] = pulled = (
            np.einsum("mij,hmj->hmi", precision, self.vectors[:, rows] * kept) * kept
        )
        spread = np.sqrt(np.abs(np.where(kept, precision.diagonal(axis1=1, axis2=2), np.inf)))
        self.z[rows] = pulled[0] / spread
        self.correlations[rows] = precision.diagonal(1, axis1=1, axis2=2) / (spread[:, :-1] * spread[:, 1:])


class PeeledEffects(Peeled):
    def __init__(self, batch: EffectsBatch, theta: Array, observed: Mask, vectors: Array) -> None:
        self._batch, self._theta = batch, theta[None, batch.own]
        super().__init__(batch.subjects, batch.width, observed, vectors)

    def drop(self, rows: Indices, wildness: Array) -> None:
        ranks = np.argsort(np.argsort(-wildness, axis=1, kind="stable"), axis=1)
        among_worst = ranks <= self.kept[rows].sum(axis=1, keepdims=True) // _ONE_MORE_PER
        self.kept[rows] &= ~(among_worst & (wildness >= _ALIKE * wildness.max(axis=1, keepdims=True)))
        self._update(rows)

    def _update(self, rows: Indices) -> None:
        given = self._batch.take(rows).given(self._theta, self.kept[rows], self.vectors[:, rows])
        self.pulled[:, rows] = pulled = given.pulled[0]
        self.z[rows] = np.where(given.kept, pulled[0] * np.sqrt(given.variances[0]), 0.0)
