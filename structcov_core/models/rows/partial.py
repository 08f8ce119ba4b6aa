"""Partial nesting: a code such as the therapist "none", at which the random effects are zero, is no group."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...phrases import enumerate_words, quote
from ...tables.columns.base import Labels
from ...types import Indices, Mask
from ..factors import names_at, select
from ..formula import Expression, Group, Specification
from ..formula.functions import CURVES
from ..matrices.settling import settled
from ..matrices.variables import computed
from ..source import Source
from .sample import Sample


def separated(
    source: Source, specification: Specification, groups: Mapping[Group, Labels], used: Indices
) -> tuple[dict[Group, Labels], list[str]]:
    """Return the groupings in which such a code was split into its independent parts, and a note on each."""
    idle = {
        group: _idle(source, specification, group, own.codes[used], used) for group, own in groups.items()
    }
    if not any(rows.any() for rows in idle.values()):
        return {}, []
    part = _parts([np.where(idle[group], -1, own.codes[used]) for group, own in groups.items()])
    names = np.array([f"row {each // source.width + 1}" for each in used.tolist()], dtype=object)
    for group in sorted(groups, key=lambda each: -len(groups[each].levels)):  # the coarsest has the last word
        tied = ~idle[group]
        names[tied] = names_at(groups[group].levels, groups[group].codes[used][tied])
    in_no_group = np.all(list(idle.values()), axis=0)
    found, notes = {}, []
    for group, labels in groups.items():
        codes, levels, split = labels.codes.copy(), list(labels.levels), []
        largest = np.bincount(codes[used][~idle[group]], minlength=1).max()
        for code in np.unique(codes[used][idle[group]]).tolist():
            rows = np.flatnonzero(labels.codes[used] == code)
            _, first, index = np.unique(part[rows], return_index=True, return_inverse=True)
            # Under (0 + x | id), an id of ordinary size whose x happens to be zero is still one subject.
            if len(first) > 1 and (len(rows) > largest or not in_no_group[rows].any()):
                codes[used[rows]] = len(levels) + index
                levels += [f"{levels[code]}:{name}" for name in names[rows[first]]]
                split.append(quote(levels[code]))
        if split:
            found[group] = _without_vacated(
                codes, levels, labels.codes[used][codes[used] != labels.codes[used]]
            )
            notes.append(
                f"The random effects of {quote(':'.join(group))} are zero at {enumerate_words(split)}, so those rows "
                f"count as {len(levels) - len(labels.levels):,} independent groups, such as {quote(levels[-1])}."
            )
    return found, notes


def _idle(source: Source, specification: Specification, group: Group, codes: Indices, used: Indices) -> Mask:
    """Mark the `used` measurements whose group has no random effect in any of its rows."""
    formulas = [each.effects for each in specification.random if each.group == group]
    in_residual = specification.residual is not None and specification.residual.unit == group
    if in_residual or any(each.intercept for each in formulas):
        return np.zeros(len(used), dtype=bool)
    acting = np.zeros(len(used), dtype=bool)
    for term in (term for each in formulas for term in each.terms):
        acting |= ~np.any([_is_zero(source, specification, variable)[used] for variable in term], axis=0)
    idle: Mask = np.bincount(codes, acting)[codes] == 0
    return idle


def _is_zero(source: Source, specification: Specification, variable: Expression) -> Mask:
    zero = np.zeros(len(source.kept), dtype=bool)
    timed = not set(variable.columns).isdisjoint(source.clock(specification.time))
    if not (timed or source.is_factor(variable) or variable.operation in CURVES):
        sample = Sample(source, "fixed")
        zero[source.kept] = computed(settled(variable, sample, []), sample) == 0
    return zero


def _parts(codes: list[Indices]) -> Indices:
    """Number the sets of measurements that shared groups tie together. The code −1 ties nothing."""
    count = len(codes[0])
    *firsts, size = np.cumsum([0, *(each.max() + 1 for each in codes), count]).tolist()
    rows = np.concatenate([firsts[-1] + np.flatnonzero(each >= 0) for each in codes])
    groups = np.concatenate([first + each[each >= 0] for first, each in zip(firsts, codes, strict=False)])
    links = coo_array((np.ones(len(rows)), (rows, groups)), shape=(size, size))
    return connected_components(links, directed=False)[1][firsts[-1] :].astype(np.intp)


def _without_vacated(codes: Indices, levels: list[str], vacated: Indices) -> Labels:
    """Drop the codes that were split, or they would be reported as subjects without measurements."""
    kept = np.setdiff1d(np.arange(len(levels)), vacated)
    return select(Labels(codes, levels), kept.tolist())
