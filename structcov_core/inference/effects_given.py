"""The random part of any rows, given the measurements, by the mixed-model equations and so without V."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..estimation.crossed import Conditional, Factor, Rows, loadings_of
from ..limits import MAX_OCCASIONS
from ..models.blocks import Block, blocks_of
from ..models.design import Design
from ..models.study import Study
from ..structures import Mixed
from ..types import Array, Indices, Mask

_AT_ONCE = 400  # effects outside the largest grouping, of as many independent subjects as are solved together


def without_v(design: Design) -> bool:
    """Whether to go this way: under crossed effects, and where a subject's V would be large."""
    member = design.member
    return design.crossed or (isinstance(member, Mixed) and member.plain and design.k > MAX_OCCASIONS)


def effects_given(
    study: Study,
    theta: Array,
    values: Array,
    z: Sequence[Array],
    groups: Sequence[Indices],
    subjects: Indices,
) -> tuple[Array, Array]:
    """Return the m rows' random parts (m, r) as predicted from `values` (N, r), and the variances of the errors.

    For each block of G, a row has its `z` and one of the `groups`, which is −1 if it is new. A row of none of the
    `subjects` gets NaN as its variance. Under crossed effects its subject does not matter.
    """
    design, blocks, (who, when) = study.design, blocks_of(study), np.nonzero(study.design.observed)
    means, variances = np.zeros((len(subjects), values.shape[1])), np.full(len(subjects), np.nan)
    member, seen = design.member, [each.groups.codes[who, when] for each in blocks]
    assert isinstance(member, Mixed)
    by_name = [
        [i for i, each in enumerate(blocks) if each.name == name]
        for name in {each.name: 0 for each in blocks}
    ]
    for together, own in _parts(design, blocks):
        used, asked = together[who], np.append(together, False)[subjects] | design.crossed
        if not asked.any():
            continue
        fitted, wanted = [], []
        for alike in by_name:
            levels, codes = np.unique(seen[alike[0]][used], return_inverse=True)
            columns = np.hstack([blocks[i].z[who[used], when[used]] for i in alike])
            loadings = loadings_of([blocks[i].positions for i in alike], len(member.components))
            # One more level, with no rows, stands for every new group.
            fitted.append(Factor(blocks[alike[0]].name, codes, len(levels) + 1, columns, loadings))
            theirs = groups[alike[0]][asked]
            codes = np.where(np.isin(theirs, levels), np.searchsorted(levels, theirs), len(levels))
            wanted.append(replace(fitted[-1], codes=codes, z=np.hstack([z[i][asked] for i in alike])))
        given, rows = Conditional(_rows(fitted, member), theta[own]), _rows(wanted, member)
        means[asked], variances[asked] = given.means(values[used], rows), given.variances(rows)
    return means, variances


def _parts(design: Design, blocks: Sequence[Block]) -> Iterator[tuple[Mask, slice]]:
    """Yield sets of subjects (n,) that are independent of the rest, each with its components."""
    sizes = [len(np.unique(each.groups.codes[design.observed])) * len(each.terms) for each in blocks]
    count = 1 if design.crossed else 1 + (sum(sizes) - max(sizes)) // _AT_ONCE
    for subjects, own, _ in design.strata:
        for some in np.array_split(subjects, min(count, len(subjects))):
            yield np.isin(np.arange(design.n), some), own


def _rows(factors: list[Factor], structure: Mixed) -> Rows:
    count = len(factors[0].codes)
    if len(factors) == 1:  # the equations need a second factor, so it gets one without variance
        nothing = np.zeros((len(structure.components), 1, 1))
        factors = [*factors, Factor("", np.zeros(count, np.intp), 1, np.zeros((count, 1)), nothing)]
    return Rows(np.zeros(count), np.empty((count, 0)), tuple(factors), structure)
