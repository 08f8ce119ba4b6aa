"""The blocks of G, each with the groups and the rows of Z that a study's measurements have."""

from dataclasses import dataclass

import numpy as np

from ..structures import Mixed
from ..tables.columns.base import Labels
from ..types import Array, Indices
from .design import Design
from .formula import Group
from .study import Study


@dataclass(frozen=True)
class Block:
    """A block of G, with what the fitted measurements have of it."""

    columns: Group  # that name its groups
    terms: tuple[str, ...]
    positions: Indices  # (p, p) in one stratum's θ
    groups: Labels  # with codes (n, k)
    z: Array  # (n, k, p)

    @property
    def name(self) -> str:
        return ":".join(self.columns)

    def spreads(self, design: Design, theta: Array) -> Array:
        """Return the block (strata, p, p) of each stratum."""
        return np.array([theta[own][self.positions] for _, own, _ in design.structure.parts])


def blocks_of(study: Study) -> list[Block]:
    design, layout, member = study.design, study.layout, study.design.member
    if not isinstance(member, Mixed):
        return []
    # The random effects of a named structure are the subject's, whatever they call their group.
    inner, blocks = {":".join(group): group for group in layout.groups if study.specification.random}, []
    for effects, positions in zip(member.effects, member.blocks, strict=True):
        group = inner.get(effects.group, layout.nesting.subject)
        z = (member.z if design.sites is None else design.sites.z) @ effects.columns.sum(axis=0)
        z = np.broadcast_to(z, (*design.y.shape, len(effects.terms)))
        blocks.append(Block(group, effects.terms, positions, layout.groupings[group], z))
    return blocks
