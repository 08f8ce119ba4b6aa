"""The predicted random effects, and how the variance divides among the levels."""

import numpy as np
import pandas as pd

from ..estimation.solution import Solution
from ..models.blocks import blocks_of
from ..models.factors import names_at
from ..models.study import Study
from ..structures import Mixed
from ..types import Array
from .adjustments.whitening import Whitened
from .effects_given import effects_given, without_v


def _pulled(study: Study, found: Solution) -> Array:
    """Return V⁻¹r as (n, k), in the user's units."""
    design = found.units.design
    pulled, theta = design.residuals(found.point[: design.q]), found.point[design.q :]
    if without_v(design):
        (who, when), blocks = np.nonzero(design.observed), blocks_of(study)
        residuals = pulled[who, when] * found.units.unit
        z, groups = [each.z[who, when] for each in blocks], [each.groups.codes[who, when] for each in blocks]
        effects = effects_given(study, found.theta, residuals[:, None], z, groups, who)[0][:, 0]
        variances = np.array([found.theta[own][-1] for _, own, _ in design.structure.parts])
        pulled[who, when] = (residuals - effects) / variances[design.stratum_codes[who]]
        return pulled
    for subjects in design.by_size():
        used = subjects, slice(int(design.widths[subjects].max()))
        pulled[used] = Whitened(design, theta, subjects).solve(pulled[used][..., None])[..., 0]
    return pulled / found.units.unit


def predicted_effects(study: Study, found: Solution) -> pd.DataFrame:
    """Return GZᵀV⁻¹r for every group of every level: level, id, term, estimate."""
    design, blocks, tables = study.design, blocks_of(study), []
    if not blocks:
        return pd.DataFrame({"level": [], "id": [], "term": [], "estimate": []})
    who, when = np.nonzero(design.observed)
    pulled = _pulled(study, found)[who, when]
    strata = design.stratum_codes[who]
    for block in blocks:
        seen, first, index = np.unique(block.groups.codes[who, when], return_index=True, return_inverse=True)
        sums = np.column_stack([np.bincount(index, column * pulled) for column in block.z[who, when].T])
        effects = np.einsum("gab,gb->ga", block.spreads(design, found.theta)[strata[first]], sums)
        labels = names_at(block.groups.levels, seen).repeat(len(block.terms))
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
    rows, blocks = [], blocks_of(study)
    for group, own, member in study.design.structure.parts:
        if not isinstance(member, Mixed):
            continue
        added, levels = member.mean_variances(theta[own]) * theta[own], dict[str, float]()
        for block in blocks:
            levels[block.name] = levels.get(block.name, 0.0) + added[np.unique(block.positions)].sum()
        for name, variance in (*levels.items(), ("residual", added[member.count :].sum())):
            rows.append((f"{group}: {name}" if group else name, variance, variance / added.sum()))
    return pd.DataFrame(rows, columns=["level", "variance", "share"])
