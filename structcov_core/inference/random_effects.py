"""The predicted random effects, and how the variance divides among the levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..estimation.crossed import CrossedEstimate
from ..estimation.solution import Solution
from ..models.design import Design
from ..models.formula import Group
from ..models.study import Study
from ..structures import Effects, Mixed
from ..tables.columns.base import Labels
from ..types import Array, Indices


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
    design, layout, member = study.design, study.layout, study.design.structure.parts[0][2]
    if not isinstance(member, Mixed):
        return []
    inner, blocks = {":".join(group): group for group in layout.groups}, []
    for effects, positions in zip(member.effects, member.blocks, strict=True):
        group = inner.get(_level_name(study, effects), layout.nesting.chain[0])
        z = (member.z if design.sites is None else design.sites.z) @ effects.columns.sum(axis=0)
        z = np.broadcast_to(z, (*design.y.shape, len(effects.terms)))
        blocks.append(Block(group, effects.terms, positions, layout.groupings[group], z))
    return blocks


def inverse_times(design: Design, theta: Array, subjects: Indices, columns: Array) -> Array:
    """Return each subject's V⁻¹ times its `columns` (m, width, r), which are zero where it was not measured."""
    matrices = design.covariances(theta, subjects)
    seen = design.observed[subjects, : matrices.shape[1]]
    return np.linalg.solve(
        np.where(seen[:, :, None] & seen[:, None, :], matrices, np.eye(seen.shape[1])), columns
    )


def _pulled(found: Solution) -> Array:
    """Return V⁻¹r as (n, k), in the user's units."""
    design = found.units.design
    pulled, theta = design.residuals(found.point[: design.q]), found.point[design.q :]
    if isinstance(found, CrossedEstimate):
        pulled[design.observed] = found.pulled
        return pulled / found.units.unit
    for subjects in design.by_size():
        used = subjects, slice(int(design.widths[subjects].max()))
        pulled[used] = inverse_times(design, theta, subjects, pulled[used][..., None])[..., 0]
    return pulled / found.units.unit


def _level_name(study: Study, block: Effects) -> str:
    return block.group if study.specification.random else ":".join(study.layout.nesting.chain[0])


def predicted_effects(study: Study, found: Solution) -> pd.DataFrame:
    """Return GZᵀV⁻¹r for every group of every level: level, id, term, estimate."""
    design, blocks, tables = study.design, blocks_of(study), []
    if not blocks:
        return pd.DataFrame({"level": [], "id": [], "term": [], "estimate": []})
    who, when = np.nonzero(design.observed)
    pulled, strata = (
        _pulled(found)[who, when],
        np.zeros_like(who) if design.stratum is None else design.stratum[who],
    )
    for block in blocks:
        seen, first, index = np.unique(block.groups.codes[who, when], return_index=True, return_inverse=True)
        sums = np.column_stack([np.bincount(index, column * pulled) for column in block.z[who, when].T])
        effects = np.einsum("gab,gb->ga", block.spreads(design, found.theta)[strata[first]], sums)
        labels = np.array(list(block.groups.levels), dtype=object)[seen].repeat(len(block.terms))
        columns = {
            "level": block.name,
            "id": labels,
            "term": block.terms * len(seen),
            "estimate": effects.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def level_shares(study: Study, theta: Array) -> pd.DataFrame:
    """Return what each level adds to the variance of a measurement, on average: level, variance, share."""
    rows = []
    for group, own, member in study.design.structure.parts:
        if not isinstance(member, Mixed):
            continue
        added, levels = member.mean_variances(theta[own]) * theta[own], dict[str, float]()
        for block, positions in zip(member.effects, member.blocks, strict=True):
            name = _level_name(study, block)
            levels[name] = levels.get(name, 0.0) + added[np.unique(positions)].sum()
        for name, variance in (*levels.items(), ("residual", added[member.count :].sum())):
            rows.append((f"{group}: {name}" if group else name, variance, variance / added.sum()))
    return pd.DataFrame(rows, columns=["level", "variance", "share"])
