"""The sums over subjects that every estimator is made of, for a batch of S candidates at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...models.design import Design
from ...models.rank import typical_sizes
from ...types import Array, Indices
from ..batched import solve

# A batch is cut so that no array holds many more numbers than this.
BATCH_ELEMENTS = 4_000_000
_SAMPLED = 200  # subjects are enough for a size that only sets a threshold
_TINY = 1e-100  # the least size whose square is far from underflow


@dataclass(frozen=True)
class Geometry:
    """The covariance matrices of a batch. Subjects with one matrix form a block."""

    theta: Array  # (S, l)
    precision: Any  # the inverses, laid out as the engine likes
    logdet: Array  # (S, blocks)
    health: Array  # (S,) the least share of a variance that the other occasions leave; ≤ 0 if indefinite
    resolution: (
        Array  # (S, strata) the least such conditional variance, over the square of a typical response
    )


@dataclass(frozen=True)
class Residuals:
    pulled: Any  # V⁻¹r, laid out as the engine likes
    squares: Array  # (S, slots) the squared distances rᵀV⁻¹r


class Engine(ABC):
    """Holds the subjects in slots, some of which are padding. Weights are (S, slots), and zero for padding."""

    design: Design
    subjects: Indices  # (slots,) the subject in each slot
    count: Array  # (slots,) 1 for a subject and 0 for padding
    elements: int  # the size of the largest array, per candidate

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the design alone, of which all else is a rearrangement."""
        return type(self), (self.design,)

    @property
    def residual_elements(self) -> int:
        """The size of the largest array for each β, when one geometry serves all."""
        return self.elements

    @property
    def strata(self) -> "list[tuple[Engine, slice]]":
        """The engine and the components of each group of subjects with a covariance matrix of its own."""
        return [(self, slice(0, len(self.design.structure.components)))]

    def batches(self, total: int, elements: int | None = None) -> list[slice]:
        """Cut a batch into parts. Work on the residuals alone may need fewer `elements` than a whole step."""
        size = max(BATCH_ELEMENTS // (elements or self.elements), 1)
        return [slice(start, start + size) for start in range(0, total, size)]

    @cached_property
    def tempered(self) -> Array:
        """Weights under which no subject's covariates outweigh the others'. X must be about orthonormal."""
        design = self.design
        leverage = np.einsum("ckq,ckq->c", design.x, design.x) / (2 * design.k * design.q)
        weights: Array = self.count / np.maximum(leverage, 1.0)[design.cell[self.subjects]]
        return weights

    def by_subject(self, values: Array) -> Array:
        """Return values (..., slots) in the design's order of subjects."""
        slots = np.empty(self.design.n, dtype=np.intp)
        real = np.flatnonzero(self.count)
        slots[self.subjects[real]] = real
        return values[..., slots]

    @abstractmethod
    def by_block(self, weights: Array) -> Array:
        """Return the totals (..., blocks) of weights (..., slots)."""

    @abstractmethod
    def geometry(self, theta: Array) -> Geometry: ...

    @abstractmethod
    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        """Return y − Xβ for each β (S, q). One geometry may serve all.

        Without the `response` it is −Xβ, which `beta_score` cannot take.
        """

    @abstractmethod
    def normal(self, geometry: Geometry, weights: Array) -> Array:
        """Return Σwᵢ XᵢᵀVᵢ⁻¹Xᵢ as (S, q, q)."""

    @abstractmethod
    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        """Return Σwᵢ XᵢᵀVᵢ⁻¹rᵢ as (S, q)."""

    @abstractmethod
    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        """Return Σ(w rᵀV⁻¹LₐV⁻¹r − v tr V⁻¹Lₐ) as (S, l), for weights w by slot and v by block."""

    @abstractmethod
    def traces(self, geometry: Geometry) -> Array:
        """Return tr V⁻¹Lₐ as (blocks, l), for a geometry of one candidate."""

    @abstractmethod
    def gram(self, geometry: Geometry, weights: Array) -> Array:
        """Return Σw tr(V⁻¹LₐV⁻¹L_b) as (S, l, l), for weights by block."""

    def theta_step(self, geometry: Geometry, score: Array, weights: Array, patient: bool) -> Array:
        """Return Fisher's scoring step. Unless `patient`, a cheaper step in much the same direction will do."""
        return solve(self.gram(geometry, weights), score)


def typical_squares(design: Design) -> Array:
    """Return, for each occasion, the square of a middling response that is not zero."""
    squares: Array = np.maximum(typical_sizes(design.y, _SAMPLED), _TINY) ** 2
    return squares
