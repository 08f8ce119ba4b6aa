"""The engine for a covariance matrix per group: an engine for each group, side by side, with one β."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...models.design import Design
from ...types import Array
from .base import Engine, Geometry, Residuals


def _slices(lengths: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(np.cumsum([0, *lengths]).tolist())]


def _unpickled(design: Design, kinds: Sequence[Callable[[Design], Engine]]) -> Engine:
    return StratifiedEngine(
        design, [kind(own) for kind, (_, _, own) in zip(kinds, design.strata, strict=True)]
    )


class StratifiedEngine(Engine):
    def __init__(self, design: Design, engines: Sequence[Engine]) -> None:
        self.design, self._engines = design, engines
        members = (subjects for subjects, _, _ in design.strata)
        self.subjects = np.concatenate(
            [own[each.subjects] for own, each in zip(members, engines, strict=True)]
        )
        self.count = np.concatenate([each.count for each in engines])
        self.elements = sum(each.elements for each in engines)
        self._components = [own for _, own, _ in design.strata]
        self._slots = _slices([len(each.count) for each in engines])
        self._blocks = _slices([len(each.by_block(each.count)) for each in engines])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.design, [type(each) for each in self._engines])

    @property
    def strata(self) -> list[tuple[Engine, slice]]:
        return list(zip(self._engines, self._components, strict=True))

    def _each(self, geometry: Geometry) -> Iterator[tuple[Engine, Geometry, slice, slice, slice]]:
        """Yield each group's engine and geometry, with its components, slots and blocks."""
        return zip(
            self._engines, geometry.precision, self._components, self._slots, self._blocks, strict=True
        )

    def by_block(self, weights: Array) -> Array:
        parts = zip(self._engines, self._slots, strict=True)
        return np.concatenate([engine.by_block(weights[..., slots]) for engine, slots in parts], axis=-1)

    def geometry(self, theta: Array) -> Geometry:
        parts = [engine.geometry(theta[:, own]) for engine, own in self.strata]
        return Geometry(
            theta,
            parts,
            np.hstack([part.logdet for part in parts]),
            np.min([part.health for part in parts], axis=0),
            np.hstack([part.resolution for part in parts]),
        )

    def residuals(self, geometry: Geometry, beta: Array, response: bool = True) -> Residuals:
        parts = [engine.residuals(part, beta, response) for engine, part, *_ in self._each(geometry)]
        return Residuals(parts, np.hstack([part.squares for part in parts]))

    def normal(self, geometry: Geometry, weights: Array) -> Array:
        parts = [engine.normal(part, weights[:, slots]) for engine, part, _, slots, _ in self._each(geometry)]
        return sum(parts[1:], parts[0])

    def beta_score(self, residuals: Residuals, weights: Array) -> Array:
        each = zip(self._engines, residuals.pulled, self._slots, strict=True)
        parts = [engine.beta_score(part, weights[:, slots]) for engine, part, slots in each]
        return sum(parts[1:], parts[0])

    def theta_score(self, geometry: Geometry, residuals: Residuals, weights: Array, blocks: Array) -> Array:
        each = zip(self._each(geometry), residuals.pulled, strict=True)
        return np.hstack(
            [
                engine.theta_score(part, pulled, weights[:, slots], blocks[:, own])
                for (engine, part, _, slots, own), pulled in each
            ]
        )

    def traces(self, geometry: Geometry) -> Array:
        traces = np.zeros((geometry.logdet.shape[1], geometry.theta.shape[1]))
        for engine, part, components, _, blocks in self._each(geometry):
            traces[blocks, components] = engine.traces(part)
        return traces

    def gram(self, geometry: Geometry, weights: Array) -> Array:
        batch, count = geometry.theta.shape
        gram = np.zeros((max(batch, len(weights)), count, count))
        for engine, part, components, _, blocks in self._each(geometry):
            gram[:, components, components] = engine.gram(part, weights[:, blocks])
        return gram

    def theta_step(self, geometry: Geometry, score: Array, weights: Array, patient: bool) -> Array:
        return np.hstack(
            [
                engine.theta_step(part, score[:, components], weights[:, blocks], patient)
                for engine, part, components, _, blocks in self._each(geometry)
            ]
        )
