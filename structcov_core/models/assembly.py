"""From a layout and its fixed effects to the numbers of a design."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..phrases import quote
from ..structures import Occasions, Sites, built, family
from ..types import Indices
from .arrangement import Layout
from .capacity import check_memory
from .description import Model
from .design import Design
from .fixed import FixedEffects


def assemble(model: Model, layout: Layout, effects: FixedEffects) -> Design:
    n, k = layout.y.shape
    cell = first = np.zeros(n, dtype=np.intp)
    by_subject = [variable.values for variable in effects.variables.values() if len(variable.values) > 1]
    if any(values.shape[1] > 1 for values in by_subject):
        cell = first = np.arange(n)
    else:
        first = first[:1]
        for values in by_subject:
            keys = (
                cell * n + np.unique(values[:, 0], return_inverse=True)[1] if len(first) > 1 else values[:, 0]
            )
            _, first, cell = np.unique(keys, return_index=True, return_inverse=True)

    shared = Design(layout.y, layout.observed, np.empty((0, k, 0)), cell, **covariance_fields(model, layout))
    patterns = (
        1
        if layout.own_times or family(model.structure).random_powers is not None
        else len(shared.patterns.masks)
    )
    copies = (
        n
        if family(model.structure).random_powers is not None and not shared.complete
        else min(n, 2 * len(first) * patterns)
    )
    check_memory(max(copies * len(effects.columns), patterns * k) * k, n, k)
    values_at = {
        name: variable.values[first] if len(variable.values) > 1 else variable.values
        for name, variable in effects.variables.items()
    }
    with np.errstate(over="ignore", invalid="ignore"):
        x = effects.matrix(values_at, (len(first), k))
    largest = sum(np.einsum("ckq->q", np.abs(part)) for part in np.array_split(x, 1 + x.size // 2**22))
    if (extreme := np.flatnonzero(~(largest < 1e75) | (largest > 0) & (largest < 1e-70))).size:
        raise StructcovError(
            f"The values of {quote(effects.names[extreme[0]])} are too large or too small to compute with. "
            "Change their unit.",
            "fixed",
        )
    return replace(shared, x=x, groups=_groups(effects))


def covariance_fields(model: Model, layout: Layout) -> dict[str, Any]:
    """Return the fields of a design that depend on the structure."""
    occasion, chosen, times = layout.occasion, family(model.structure), layout.times
    if chosen.needs_times and len(times) > 1 and not 1e-35 < np.ptp(times / 2) < 1e35:
        raise StructcovError(
            "The times are too far apart or too close together to compute a slope's variance. Change their "
            "unit.",
            "time" if model.time else "times",
        )
    if not layout.own_times:
        return {"structure": built(chosen, Occasions.at(times, occasion.levels, basis=model.basis))}
    if not chosen.anywhere:
        raise StructcovError(
            f"Subjects have times of their own, and the structure '{chosen.name}' needs common occasions.",
            "structure",
        )
    times = times[occasion.codes]
    used = times[layout.observed]
    z = times[..., None] ** np.arange(chosen.random_powers or 0)
    sites = Sites(occasion.codes, times, z, np.empty((*times.shape, 0), dtype=np.intp))
    standard = used.mean() + used.std() * np.sqrt(1.5) * np.array([-1.0, 0.0, 1.0])
    return {"structure": built(chosen, Occasions.at(standard)), "sites": sites}


def _groups(effects: FixedEffects) -> tuple[Indices, ...]:
    """Return the subjects at each combination of levels that has a coefficient to itself."""
    factors, groups = effects.grouping, []
    for names in dict.fromkeys(
        tuple(name for name in term if name in factors) for term in effects.formula.terms
    ):
        if names:
            codes = [factors[name].values[:, 0].astype(np.intp) for name in names]
            keys = np.ravel_multi_index(codes, [len(factors[name].levels or ()) for name in names])
            order = np.argsort(keys, kind="stable")
            groups += np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return tuple(groups)
