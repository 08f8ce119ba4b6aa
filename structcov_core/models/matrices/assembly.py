"""From a layout and its fixed effects to the numbers of a design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import StructcovError
from ...phrases import quote
from ...types import Array, Indices
from ..capacity import check_memory
from ..design import Design
from ..memory import announce_memory
from ..model import Values
from ..rows.layout import Layout
from .effects import Effects, between

_LARGEST, _SMALLEST = 1e75, 1e-70  # of a column's total size; its fourth power must be a number
_PART = 2**22  # numbers of X at a time, so that no copy of the whole is made
_FEW_VALUES, _GROUP = (
    6,
    3,
)  # a number divides the subjects if it has so few values, with so many subjects at each
_LEAST_COPIES = 3  # of X during a fit: in the user's units, in working units, and one being worked on


def assemble(layout: Layout, effects: Effects, on_grid: Values, covariance: Mapping[str, Any]) -> Design:
    """`covariance` holds the design's fields that depend on the structure."""
    k, variables = layout.y.shape[1], {each: on_grid[each] for each in effects.formula.variables}
    first, cell = _cells(len(layout.y), [own for own in variables.values() if len(own) > 1])
    y = layout.y
    for offset in effects.formula.offsets:
        y = y - on_grid[offset] * layout.observed
    shared = Design(y, layout.observed, np.empty((0, k, 0)), cell, **covariance)
    _check_memory(shared, len(first), len(effects.columns))
    values = {each: own[first] if len(own) > 1 else own for each, own in variables.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        x = effects.matrix(values, (len(first), k))
    largest = sum(np.einsum("ckq->q", np.abs(part)) for part in np.array_split(x, 1 + x.size // _PART))
    if (extreme := np.flatnonzero(~(largest < _LARGEST) | (largest > 0) & (largest < _SMALLEST))).size:
        raise StructcovError(
            f"The values of {quote(effects.names[extreme[0]])} are too large or too small to compute with. "
            "Change their unit.",
            "fixed",
        )
    return replace(shared, x=x, groups=_groups(effects, on_grid))


def _cells(n: int, by_subject: list[Array]) -> tuple[Indices, Indices]:
    """Return the first subject with each set of covariates, and each subject's set."""
    if any(values.shape[1] > 1 for values in by_subject):
        return np.arange(n), np.arange(n)
    first, cell = np.zeros(1, dtype=np.intp), np.zeros(n, dtype=np.intp)
    for values in by_subject:
        keys = cell * n + np.unique(values[:, 0], return_inverse=True)[1] if len(first) > 1 else values[:, 0]
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return first, cell


def _check_memory(design: Design, cells: int, q: int) -> None:
    """Count the design matrices that an engine holds, and the inverses of V."""
    member, n, k = design.member, design.n, design.k
    if member.plain or member.markov:
        matrices, inverses = min(n, 2 * cells) if design.balanced else n, 0
    elif design.own_sites:
        matrices, inverses = n, int((design.sizes**2).sum()) * len(member.components)
    else:
        patterns = len(design.patterns.masks)
        matrices, inverses = min(n, 2 * cells * patterns), patterns * k * k
    announce_memory(8 * (_LEAST_COPIES * cells * k * q + inverses))
    check_memory(max(matrices * k * q, inverses), n, k)


def _groups(effects: Effects, values: Values) -> tuple[Indices, ...]:
    """Return the subjects at each combination of levels in a term. A number with few values, such as a dose, counts."""
    codes, groups = {}, []
    for name in effects.formula.variables:
        if between(values[name]):
            _, index, sizes = np.unique(values[name][:, 0], return_inverse=True, return_counts=True)
            if effects.variables[name].levels or (len(sizes) <= _FEW_VALUES and sizes.min() >= _GROUP):
                codes[name] = index
    for names in dict.fromkeys(
        tuple(name for name in term if name in codes) for term in effects.formula.terms
    ):
        if names:
            keys = np.ravel_multi_index(
                [codes[name] for name in names], [codes[name].max() + 1 for name in names]
            )
            order = np.argsort(keys, kind="stable")
            groups += np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return tuple(groups)
