"""From the specification of a model's covariance to its structure, and to the sites and strata of its design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_COVARIANCE_GROUPS, MAX_RANDOM_COLUMNS
from ...phrases import quote, quoted
from ...structures import Crossed, Effects, Mixed, Occasions, PerGroup, Sites, Structure, built
from ...types import Array, Indices, Mask
from ..formula import Group, Specification
from ..model import Model, Values
from ..rank import independent_columns
from ..rows.crossing import check_size
from ..rows.layout import Layout
from ..rows.nesting import lies_within
from .effects import Effects as Coded
from .variables import Variable

_SPAN = 1e35  # of the times; the variance of a slope's variance holds its eighth power
_STANDARD = np.sqrt(1.5) * np.array([-1.0, 0.0, 1.0])  # three times with mean 0 and variance 1


def covariance_fields(model: Model, layout: Layout, values: Values) -> dict[str, Any]:
    """Return the fields of a design that depend on the structure."""
    specification, by = model.specification, model.by
    structure, z = _residual(specification, layout), None
    if specification.random:
        effects, z = _effects(model, layout, values)
        rows = (
            z[0]
            if len(z) == 1 and not layout.own_sites
            else np.broadcast_to(z, (*layout.y.shape, z.shape[-1]))[layout.observed]
        )
        level = layout.nesting.levels[specification.residual.unit] if specification.residual else 0
        if layout.nesting.crossed:
            structure = Crossed(effects, structure, rows, _relations(layout, effects))
        else:
            structure = Mixed(effects, structure, rows, level)
    own_sites = layout.own_sites or (z is not None and len(z) > 1)
    return {
        "structure": structure
        if by is None
        else PerGroup(structure, _groups(by, values[by.expression], layout)),
        "sites": _sites(layout, z, specification.family.random_powers or 0) if own_sites else None,
        "stratum": None if by is None else values[by.expression][:, 0].astype(np.intp),
    }


def _relations(layout: Layout, effects: list[Effects]) -> Mask:
    """Return which crossed groupings lie within which. Refuse them if they are too large."""
    groupings = (*layout.nesting.chain, *layout.nesting.crossed)
    codes = [layout.groupings[group].codes[layout.observed] for group in groupings]
    terms = np.bincount([each.level for each in effects], [len(each.terms) for each in effects])
    check_size({group: int(len(np.unique(codes[i])) * terms[i]) for i, group in enumerate(groupings)})
    return np.array([[lies_within(inner, outer) for outer in codes] for inner in codes])


def _residual(specification: Specification, layout: Layout) -> Structure:
    chosen, times = specification.family, layout.times
    if chosen.needs_times and len(times) > 1 and not 1 / _SPAN < np.ptp(times / 2) < _SPAN:
        raise StructcovError(
            "The times are too far apart or too close together to compute with. Change their unit.",
            "time" if layout.width == 1 else "times",
        )
    if chosen.needs_times and not chosen.plain and len(np.unique(times)) < len(times):
        raise StructcovError(
            "Two occasions stand for the same time. Merge them, or give numeric times.", "time"
        )
    if chosen.needs_times and specification.time is None:
        raise StructcovError(f"The structure '{chosen.name}' needs a time column. Choose one.", "time")
    ordered = not specification.random and not chosen.plain
    # A refit keeps the layout, in which the rows go by inner group and not by time.
    if ordered and len(layout.nesting.chain) > 1:
        raise StructcovError(
            f"Each subject holds several groups of {quote(':'.join(layout.nesting.chain[-1]))}, and the structure "
            f"'{chosen.name}' describes one series of measurements. Write it in a formula, for those groups.",
            "structure",
        )
    if layout.own_sites and ordered and (layout.repeated or not chosen.anywhere):
        cause = "Rows share a time, or have none" if layout.repeated else "Subjects have times of their own"
        raise StructcovError(
            f"{cause}, and the structure '{chosen.name}' needs common occasions. Choose random effects"
            f"{' or the exponential structure' * (not layout.repeated)}.",
            "structure",
        )
    if layout.own_sites and chosen.anywhere and (len(times) > 1 or not chosen.needs_times):
        return chosen(Occasions.at(_stand_in(layout, chosen)))
    return built(chosen, Occasions.at(times, layout.occasion.levels, layout.positions, specification.basis))


def _stand_in(layout: Layout, chosen: type[Structure]) -> Array:
    """Return three times on which a structure can stand: with the moments of the real ones, or their usual gap."""
    times = layout.times[layout.occasion.codes]
    if chosen.plain:
        used = times[layout.observed]
        standard: Array = used.mean() + used.std() * _STANDARD
        return standard
    gaps = np.diff(times)[layout.observed[:, 1:]]
    return (float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0) * np.arange(3)


def _sites(layout: Layout, z: Array | None, powers: int) -> Sites:
    shape, occasion = layout.y.shape, layout.occasion_codes
    times, units = layout.times[occasion], np.empty((*shape, len(layout.nesting.chain) - 1), dtype=np.intp)
    for level, group in enumerate(layout.nesting.chain[1:]):
        units[:, :, level] = (np.diff(layout.groups[group].codes, prepend=-1) != 0).cumsum(axis=1)
    if layout.nesting.crossed:
        units = np.stack([layout.groups[group].codes for group in layout.nesting.crossed], axis=-1)
    z = times[..., None] ** np.arange(powers) if z is None else np.broadcast_to(z, (*shape, z.shape[-1]))
    return Sites(occasion, times, z, units)


@dataclass(frozen=True)
class _Block:
    group: Group
    terms: tuple[str, ...]
    columns: Array  # (n or 1, k, copies · p)


def _effects(model: Model, layout: Layout, values: Values) -> tuple[list[Effects], Array]:
    """Return the blocks of G, and the independent columns z (n or 1, k, u) of which all their columns are made."""
    blocks = [_block(group, each, layout, values) for group, each in model.random]
    shape = max(len(block.columns) for block in blocks), layout.y.shape[1]
    _check_width(sum(block.columns.shape[-1] for block in blocks))
    whole = np.concatenate(
        [np.broadcast_to(each.columns, (*shape, each.columns.shape[-1])) for each in blocks], -1
    )
    kept, combinations = independent_columns(whole[0] if len(whole) == 1 else whole[layout.observed])
    effects, first = [], 0
    for block in blocks:
        own = combinations[:, first : (first := first + block.columns.shape[-1])]
        columns = own.reshape(len(own), own.shape[1] // len(block.terms), len(block.terms)).swapaxes(0, 1)
        name = ":".join(block.group)
        if not len(kept) or len(independent_columns(columns.reshape(-1, len(block.terms)))[0]) < len(
            block.terms
        ):
            raise StructcovError(
                f"The random effects {quoted(block.terms)} of {quote(name)} are "
                "zero or follow from each other in these data. Remove one.",
                "formula",
            )
        effects.append(Effects(layout.nesting.levels[block.group], name, block.terms, columns))
    return effects, whole[..., kept]


def _block(group: Group, coded: Coded, layout: Layout, values: Values) -> _Block:
    _check_width(len(coded.columns))
    columns = coded.matrix(
        values, (max((len(values[each]) for each in coded.formula.variables), default=1), layout.y.shape[1])
    )
    if group in layout.nesting.crossing:
        ranks = _ranks(layout, group)
        _check_width((int(ranks.max()) + 1) * len(coded.columns))
        copies = np.equal.outer(ranks, np.arange(ranks.max() + 1))
        columns = (copies[..., None] * columns[:, :, None]).reshape(*ranks.shape, -1)
    return _Block(group, tuple(name.replace("(Intercept)", "Intercept") for name in coded.names), columns)


def _ranks(layout: Layout, group: Group) -> Indices:
    """Number a crossing grouping from zero within each group that it lies in."""
    level, codes = layout.nesting.levels[group], layout.groups[group].codes
    parents = layout.groups[layout.nesting.chain[level]].codes if level else np.arange(len(codes))[:, None]
    count = len(layout.groups[group].levels)
    keys, index = np.unique(parents * count + codes, return_inverse=True)
    ranks: Indices = np.arange(len(keys)) - np.searchsorted(keys, keys // count * count)
    return ranks[index.reshape(codes.shape)]


def _check_width(count: int) -> None:
    if count > MAX_RANDOM_COLUMNS:
        raise StructcovError(
            f"The random effects need {count:,} columns or more, and the limit is {MAX_RANDOM_COLUMNS}. For a factor "
            "f with many levels, write (1 | id/f) in place of (f | id).",
            "formula",
        )


def _groups(by: Variable, codes: Array, layout: Layout) -> list[str]:
    if codes.shape[1] > 1:
        values = np.broadcast_to(codes, layout.y.shape)
        changing = np.ptp(np.where(layout.observed, values, values[:, :1]), axis=1).argmax()
        subject = layout.subject_name
        raise StructcovError(
            f"{quote(by.name)} changes within subject {quote(layout.subjects[changing])}, so it cannot choose the "
            f"subject's covariance matrix. Correct that, or if ids are reused, make the subject {by.name}:{subject}.",
            "covariance_by",
        )
    if len(levels := by.levels or ()) > MAX_COVARIANCE_GROUPS:
        raise StructcovError(
            f"{quote(by.name)} has {len(levels):,} levels, and at most {MAX_COVARIANCE_GROUPS} can have a covariance "
            f"matrix each. For groups of subjects drawn from a population, add the random term (1 | {by.name}).",
            "covariance_by",
        )
    return list(levels)
