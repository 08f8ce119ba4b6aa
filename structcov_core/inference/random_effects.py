"""The predicted random effects, and how the variance divides among the levels."""

import numpy as np
import pandas as pd

from ..estimation.estimators import Estimate
from ..models.design import Design
from ..models.study import Study
from ..structures import Effects, Mixed
from ..types import Array, Indices


def _pulled(found: Estimate) -> Array:
    """Return V⁻¹r as (n, k), in the user's units."""
    design = found.engine.design
    pulled, theta = design.residuals(found.point[: design.q]), found.point[design.q :]
    for subjects in design.by_size():
        matrices = design.covariances(theta, subjects)
        seen, used = design.observed[subjects, : matrices.shape[1]], (subjects, slice(matrices.shape[1]))
        matrices = np.where(seen[:, :, None] & seen[:, None, :], matrices, np.eye(matrices.shape[1]))
        pulled[used] = np.linalg.solve(matrices, pulled[used][..., None])[..., 0]
    return pulled / found.units.unit


def _level_name(study: Study, block: Effects) -> str:
    return block.group if study.specification.random else ":".join(study.layout.nesting.chain[0])


def predicted_effects(study: Study, found: Estimate) -> pd.DataFrame:
    """Return GZᵀV⁻¹r for every group of every level: level, id, term, estimate."""
    design, layout, member = study.design, study.layout, study.design.structure.parts[0][2]
    if not isinstance(member, Mixed):
        return pd.DataFrame({"level": [], "id": [], "term": [], "estimate": []})
    who, when = np.nonzero(design.observed)
    z = member.z[when] if design.sites is None else design.sites.z[who, when]
    pulled, inner, tables = (
        _pulled(found)[who, when],
        {":".join(name): each for name, each in layout.groups.items()},
        [],
    )
    for block, positions in zip(member.effects, member.blocks, strict=True):
        name = _level_name(study, block)
        codes, ids = (
            (inner[name].codes[who, when], inner[name].levels) if name in inner else (who, layout.subjects)
        )
        seen, first, index = np.unique(codes, return_index=True, return_inverse=True)
        sums = np.column_stack(
            [np.bincount(index, column * pulled) for column in (z @ block.columns.sum(axis=0)).T]
        )
        effects = np.einsum("gab,gb->ga", _spreads(design, found.theta, positions, who[first]), sums)
        labels = np.array(list(ids), dtype=object)[seen].repeat(len(block.terms))
        columns = {"level": name, "id": labels, "term": block.terms * len(seen), "estimate": effects.ravel()}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _spreads(design: Design, theta: Array, positions: Indices, subjects: Indices) -> Array:
    """Return the block of G that each of these subjects has."""
    blocks = np.array([theta[own][positions] for _, own, _ in design.structure.parts])
    return blocks[np.zeros_like(subjects) if design.stratum is None else design.stratum[subjects]]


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
