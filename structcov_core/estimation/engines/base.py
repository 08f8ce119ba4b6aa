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
_SAMPLED = 200  # this many subjects are enough for a typical size, which only sets a threshold
_TINY = 1e-100  # the least size whose square is far from underflow


@dataclass(frozen=True)
class Geometry:
    """The inverses and determinants of V for a batch of θ. Subjects that share one V form a block."""

    theta: Array  # (S, l)
    precision: Any  # the inverses, laid out as the engine likes
    logdet: Array  # (S, blocks)
    # (S,) how far V is from singular: the least share of a measurement's variance that the earlier measurements do
    # not explain. It is at most 0 if V is not positive definite.
    health: Array
    # (S, strata) the least such unexplained variance, over the square of a typical response. If that is tiny, the
    # residuals are only rounding errors.
    resolution: Array


@dataclass(frozen=True)
class Residuals:
    pulled: Any  # V⁻¹r, laid out as the engine likes
    squares: Array  # (S, slots) the squared distances rᵀV⁻¹r


class Engine(ABC):
    """Keeps the subjects in an order of its own. A position in it is a slot, and some slots are only padding.

    Weights are (S, slots), and zero for padding. `by_subject` gives the design's order back.
    """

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
        """Weights (slots,) that cap the leverage of subjects with extreme covariates. X must be about orthonormal."""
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
        """Return V⁻¹r and the squared distances of r = y − Xβ, for each β (S, q). One geometry may serve all.

        If `response` is false, y is taken as zero. That result must not be passed to `beta_score`.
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
