"""The rows to be predicted, from a new table or from the fitted measurements."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import StructcovError
from ...models.blocks import Block, blocks_of
from ...models.factors import find_level
from ...models.model import NewRows
from ...models.rows.nesting import group_labels
from ...models.source import Source
from ...models.study import Study
from ...phrases import quote
from ...structures import Mixed
from ...tables.columns.base import Labels, recode
from ...tables.table import Table
from ...types import Array, Indices


@dataclass(frozen=True)
class Targets:
    """m rows. A position is −1 where it is not known, or not needed."""

    x: Array  # (m, q + 1) with the aliased columns, and then the offset
    z: list[Array]  # (m, p) for each block of G
    groups: list[Indices]  # for each block, the row's group among those that were fitted
    occasion: Indices
    stratum: Indices

    def subjects(self, kept: Study) -> Indices:
        """Return the fitted subject in which each row's known groups lie."""
        found, (who, when) = np.full(len(self.x), -1), np.nonzero(kept.layout.observed)
        for block, codes in zip(blocks_of(kept), self.groups, strict=True):
            owners = np.full(len(block.groups.levels) + 1, -1)
            owners[block.groups.codes[who, when]] = who
            if ((found >= 0) & (owners[codes] >= 0) & (found != owners[codes])).any():
                raise StructcovError(
                    f"A row puts one {quote(block.name)} into another group than the data did. Correct that, or "
                    "give it a new id.",
                    "rows",
                )
            found = np.where(found < 0, owners[codes], found)
        return found


def _among(labels: Labels, block: Block) -> Indices:
    positions = {level: position for position, level in enumerate(block.groups.levels)}
    return recode(labels.codes, np.array([positions.get(each, -1) for each in labels.levels], dtype=np.intp))


def of_measurements(study: Study, kept: Study) -> Targets:
    """Return all that was measured, also what the screen set aside."""
    layout, design, blocks = study.layout, study.design, blocks_of(study)
    who, when = np.nonzero(layout.observed)
    return Targets(
        np.column_stack([design.x[design.cell[who], when] @ study.aliases, (layout.y - design.y)[who, when]]),
        [each.z[who, when] for each in blocks],
        [_among(each.groups, own)[who, when] for each, own in zip(blocks, blocks_of(kept), strict=True)],
        layout.occasion_codes[who, when],
        design.stratum_codes[who],
    )


def of_table(kept: Study, table: Table, random: bool, new: bool) -> Targets:
    """Read only the columns that this kind of prediction needs."""
    model, rows, first = kept.model, NewRows(kept.model, table), np.zeros(len(table), dtype=np.intp)
    if not (random or new):
        fixed = model.specification.fixed
        variables = {each: model.variables[each] for each in (*fixed.variables, *fixed.offsets)}
        model = replace(model, specification=replace(model.specification, random=()), variables=variables)
    x, z = model.matrices(table)
    x = np.column_stack([x, np.broadcast_to(model.offset(rows), len(table))])
    if not (random or new):
        return Targets(x, [], [], first - 1, first - 1)

    member, occasion, stratum = kept.design.member, first, first
    if member.random_powers and not model.random:  # compound symmetry, or the random slope
        times = rows.numbers(model.clock[0]) if member.random_powers > 1 else 1.0 * first
        z = [times[:, None] ** np.arange(member.random_powers)]
    source = Source(table, None, None)
    groups = [
        _among(group_labels(source, each.columns, "rows"), each) if random else first - 1
        for each in blocks_of(kept)
    ]
    if new and not (member.residual if isinstance(member, Mixed) else member).anywhere:
        labels, known = rows.labels(model.clock[0]), kept.layout.occasion
        positions = [find_level(known, each, model.clock[0], "rows") for each in labels.levels]
        occasion = recode(labels.codes, np.array(positions, dtype=np.intp))
    if model.by:
        labels = model.by.labels(rows)
        stratum = recode(
            labels.codes, np.array([model.by.level(each, "rows") for each in labels.levels], dtype=np.intp)
        )
    return Targets(x, z, groups, occasion, stratum)
