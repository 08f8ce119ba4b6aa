"""Predictions under V = σ²I + ZGZᵀ without V, in a time that is linear in a subject's size.

Sums of zzᵀ and zr go from the innermost groups up to the subject, and the predicted effects come back down. A
measurement with the leverage h then has the error e / (1 − h) given all the others, and the variance σ² / (1 − h).

Arrays on the grid are (..., m, k') for m subjects. S values of θ are handled at once, and h vectors of responses.
Small matrices are held as (S, u, u, groups), as in `engines.nested`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...models.design import Design
from ...structures import Mixed
from ...types import Array, Indices, Mask
from ..batched import sweep
from ..engines.base import BATCH_ELEMENTS
from ..engines.nested import Step, applied, product, transposed, triangular_root

_SIZE_STEP = 2.0  # the sizes in a batch are within this factor, so at most half of it is padding
_FEW_OCCASIONS = 12  # up to this many common ones, it is quicker to invert the V that the subjects share


@dataclass(frozen=True)
class Groups:
    """The groups at one depth, given the kept measurements."""

    index: Indices  # (m·k',) each measurement's group
    pulls: Array  # (S, h, u, groups) zᵀV⁻¹r
    information: Array  # (S, u, u, groups) the covariance matrix of that


@dataclass(frozen=True)
class Given:
    """Every measurement beside its prediction from the subject's other kept ones."""

    errors: Array  # (S, h, m, k')
    variances: Array  # (S, m, k') of those errors; NaN where V is not positive definite
    kept: Mask  # (m, k')
    depths: list[Groups]  # from the subject down

    @property
    def pulled(self) -> Array:
        """V⁻¹r of the kept measurements, as (S, h, m, k')."""
        return np.where(self.kept, self.errors / self.variances[:, None], 0.0)


@dataclass(frozen=True)
class EffectsBatch:
    """Subjects of like size that share one θ."""

    subjects: Indices
    own: slice  # their components in θ
    z: Array  # (u, m, k')
    units: Indices  # (m, k', depth) as in `Sites`
    loadings: Array  # (components of G, u, u)
    levels: Indices  # the depth of each of those components
    allowance: Array  # (k',) for ties, added to σ²

    @property
    def width(self) -> int:
        return int(self.z.shape[-1])

    def take(self, rows: Indices) -> "EffectsBatch":
        if len(rows) == len(self.subjects):
            return self
        return replace(self, subjects=self.subjects[rows], z=self.z[:, rows], units=self.units[rows])

    @cached_property
    def _begins(self) -> list[Mask]:
        """For each depth, whether a measurement (m·k',) is the first of its group."""
        begins = [np.broadcast_to(np.arange(self.width) == 0, self.z.shape[1:])]
        for depth in range(self.levels.max(initial=0)):
            begins.append(begins[-1] | (np.diff(self.units[..., depth], prepend=-1) != 0))
        return [each.ravel() for each in begins]

    def given(self, theta: Array, kept: Mask, vectors: Array) -> Given:
        """Predict each of the `vectors` (h, m, k') from its `kept` entries, under each θ (S, own components)."""
        u, shape = len(self.z), kept.shape
        z, values = self.z.reshape(u, -1), vectors.reshape(len(vectors), -1)
        squares, residual = z[:, None] * z, theta[:, -1, None, None] + self.allowance
        weights = (kept / residual).reshape(len(theta), 1, 1, -1)
        information: Array = squares * weights
        sums: Array = (values[:, None] * z) * weights
        upward, members = [], np.arange(kept.size)
        for depth in range(len(self._begins) - 1, -1, -1):
            starts = np.flatnonzero(self._begins[depth][members])
            here = np.flatnonzero(self.levels == depth)
            spread = (theta[:, here] @ self.loadings[here].reshape(-1, u * u)).reshape(-1, u, u, 1)
            step = _step(spread, np.add.reduceat(information, starts, axis=-1))
            information, members = step.information, members[starts]
            sums = applied(step.damping[:, None], np.add.reduceat(sums, starts, axis=-1))
            upward.append((members, spread, information, sums))

        depths: list[Groups] = []
        for begins, (members, spread, information, sums) in zip(self._begins, upward[::-1], strict=True):
            # `mean` and `doubt` are the mean and the covariance matrix of the sum of the effects down to this depth.
            left = np.eye(u)[..., None] - product(spread, information)
            if not depths:
                mean, doubt = applied(spread[:, None], sums), product(left, spread)
            else:
                mean, doubt = mean[..., depths[-1].index[members]], doubt[..., depths[-1].index[members]]
                sums = sums - applied(information[:, None], mean)
                information = information - product(information, product(doubt, information))
                mean = mean + applied(spread[:, None], sums)
                doubt = product(left, product(doubt, transposed(left)) + spread)
            depths.append(Groups(np.cumsum(begins) - 1, sums, information))

        index = depths[-1].index
        errors = values - np.einsum("shun,un->shn", mean.take(index, axis=-1), z)
        unsure = np.einsum("sijn,ijn->sn", doubt.take(index, axis=-1), squares).reshape(-1, *shape)
        share = 1 - kept * unsure / residual
        variances = np.where(kept, residual / share, residual + unsure)
        return Given(errors.reshape(*errors.shape[:2], *shape) / share[:, None], variances, kept, depths)


def _step(spread: Array, information: Array) -> Step:
    root = triangular_root(information)
    inverse, pivots = sweep(
        np.eye(root.shape[1])[..., None] + product(root, product(spread, transposed(root)))
    )
    return Step(spread, root, np.where(pivots.min(axis=1)[:, None, None] > 0, inverse, np.nan))


def applies(design: Design) -> bool:
    return design.structure.parts[0][2].plain


def is_quicker(design: Design) -> bool:
    return applies(design) and (design.own_sites or design.k > _FEW_OCCASIONS)


def effects_batches(design: Design, chosen: Mask, allowance: Array) -> list[EffectsBatch]:
    """Cut the `chosen` subjects into batches that fit in memory, with X or with every component of θ."""
    member, batches = design.structure.parts[0][2], []
    if isinstance(member, Mixed):
        loadings, levels = member.loadings, member.levels
        z = member.z[None] if design.sites is None else design.sites.z
    else:
        loadings, levels, z = np.empty((0, 1, 1)), np.empty(0, dtype=np.intp), np.ones((1, design.k, 1))
    z = np.moveaxis(np.broadcast_to(z, (*design.y.shape, z.shape[-1])), -1, 0)
    units = np.empty((*design.y.shape, 0), dtype=np.intp) if design.sites is None else design.sites.units
    classes = np.ceil(np.log(design.widths) / np.log(_SIZE_STEP))
    per_measurement = len(z) * max(design.q, len(z) * (len(member.components) + 1))
    for position, (_, own, _) in enumerate(design.structure.parts):
        inside = chosen if design.stratum is None else chosen & (design.stratum == position)
        for each in np.unique(classes[inside]):
            alike = np.flatnonzero(inside & (classes == each))
            width = int(design.widths[alike].max())
            size = max(BATCH_ELEMENTS // (width * per_measurement), 1)
            batches += [
                EffectsBatch(
                    some, own, z[:, some, :width], units[some, :width], loadings, levels, allowance[:width]
                )
                for some in np.split(alike, range(size, len(alike), size))
            ]
    return batches
