"""From the usable measurements to their layout."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_GRID_CELLS, MAX_MEASUREMENTS, MAX_OCCASIONS
from ...phrases import quote, quoted
from ...structures import Structure
from ...tables.columns.base import Labels
from ...types import Array, Indices
from ..factors import select
from ..formula import Group, Specification, joined
from ..source import Source
from .clock import FILLED
from .layout import Layout
from .nesting import Nesting
from .repeats import Repeats

_PER_MEAN = 5  # measurements at an occasion, on average, that make it worth a mean of its own


@dataclass(frozen=True)
class Measurements:
    """The arrays are by measurement of the source, of which those `used` have all that the model needs."""

    source: Source
    y: Array
    used: Indices
    groups: Mapping[Group, Labels]
    nesting: Nesting
    occasions: Labels
    made_up: frozenset[str]  # the groups into which partial nesting split a code


def lay_out(
    measurements: Measurements, specification: Specification, by_occasion: bool
) -> tuple[Layout, list[str]]:
    """Return the layout and its warnings. `by_occasion` tells whether the model has a mean for each."""
    source, nesting, occasions = measurements.source, measurements.nesting, measurements.occasions
    subject, (used, shared) = measurements.groups[nesting.subject], _sorted(measurements)
    counts = np.bincount(subject.codes[used], minlength=len(subject.levels))
    subjects, absent = _present(source, subject, counts)
    warnings = [_absence(source, subject, absent, nesting.subject)] if len(absent) else []
    counts = counts[counts > 0]
    sparse = _is_sparse(len(occasions.levels), counts, by_occasion)
    nested = len(nesting.chain) > 1
    # Rows that share a time are expected if they differ in another grouping, such as the item.
    judged = (shared or nested) and not nesting.crossed
    repeats = _repeats(measurements, specification, used, sparse) if judged else []
    irregular = sparse and (occasions.values is not None or len(occasions.levels) > MAX_OCCASIONS)
    grouped = nested or bool(nesting.crossed)
    own_sites = shared or grouped or not specification.time or (irregular and specification.family.anywhere)
    _check_size(
        specification, nesting.subject, counts, len(occasions.levels), own_sites, source.columns is not None
    )

    who = np.repeat(np.arange(len(counts)), counts)
    when = np.arange(len(used)) - (np.cumsum(counts) - counts)[who] if own_sites else occasions.codes[used]
    k = int(counts.max()) if own_sites else len(occasions.levels)
    cells = np.repeat(used[np.cumsum(counts) - 1, None], k, axis=1)
    observed = np.zeros((len(counts), k), dtype=bool)
    cells[who, when], observed[who, when] = used, True
    occasion, positions, origin, first_day = _occasion(
        source, specification.time, occasions, cells if own_sites else None
    )
    inner = {name: each for name, each in measurements.groups.items() if name != nesting.subject}
    layout = Layout(
        y=measurements.y[cells] * observed,
        observed=observed,
        cells=cells,
        width=source.width,
        occasion=occasion,
        positions=positions,
        subjects=subjects,
        absent=len(absent),
        numbered=np.argsort(cells[:, 0]) if nesting.subject == (source.row,) else None,
        nesting=nesting,
        groups={name: replace(each, codes=each.codes[cells]) for name, each in inner.items()},
        response=specification.response.name,
        own_sites=own_sites,
        sparse=sparse,
        repeated=shared,
        origin=origin,
        first_day=first_day,
        made_up=measurements.made_up,
    )
    return layout, warnings + repeats


def _sorted(measurements: Measurements) -> tuple[Indices, bool]:
    """Order the measurements by group and time, and tell whether any tie.

    Ties go by their values, so that the rows' order changes nothing.
    """
    used, occasions = measurements.used, measurements.occasions
    keys = measurements.groups[measurements.nesting.subject].codes[used]
    for group in measurements.nesting.chain[1:]:
        inner = measurements.groups[group]
        keys = np.unique(keys * len(inner.levels) + inner.codes[used], return_inverse=True)[1]
    keys = keys * len(occasions.levels) + occasions.codes[used]
    if (keys[1:] > keys[:-1]).all():
        return used, False
    order = np.argsort(keys)
    if tied := bool((np.diff(keys[order]) == 0).any()):
        order = np.argsort(measurements.y[used], kind="stable")
        order = order[np.argsort(keys[order], kind="stable")]
    return used[order], tied


def _present(source: Source, ids: Labels, counts: Indices) -> tuple[list[str], Indices]:
    """Return the subjects that have measurements, and the codes of the others that no filter removed."""
    if counts.all():
        return list(ids.levels), np.empty(0, dtype=np.intp)
    kept = np.bincount(ids.codes[source.kept] + 1, minlength=len(counts) + 1)[1:] > 0
    return [ids.levels[i] for i in np.flatnonzero(counts).tolist()], np.flatnonzero(kept & (counts == 0))


def _absence(source: Source, ids: Labels, absent: Indices, subject: Group) -> str:
    if subject == (source.row,):
        return f"Rows with no usable measurement are left out ({source.place(np.isin(ids.codes, absent))})."
    return (
        f"Subjects with no usable measurement are left out: {quoted(ids.levels[i] for i in absent.tolist())}."
    )


def _is_sparse(levels: int, counts: Indices, by_occasion: bool) -> bool:
    if levels > MAX_OCCASIONS:
        return True
    # Where the means are by occasion, the times are a schedule, however few of them each subject keeps.
    scheduled = by_occasion and counts.sum() >= _PER_MEAN * levels
    return bool(levels > counts.max() and counts.sum() < FILLED * len(counts) * levels and not scheduled)


def _repeats(
    measurements: Measurements, specification: Specification, used: Indices, sparse: bool
) -> list[str]:
    if specification.time is None:
        return []
    plain = specification.family.plain
    unit = (
        measurements.nesting.chain[-1] if plain or not specification.residual else specification.residual.unit
    )
    units, occasions = measurements.groups[unit].codes, measurements.occasions.codes
    if unit != measurements.nesting.chain[-1]:
        used = used[np.lexsort((occasions[used], units[used]))]
    repeats = Repeats(
        measurements.source, specification, unit, used, units[used], occasions[used], measurements.y[used]
    )
    return repeats.judged(sparse)


def _occasion(
    source: Source, time: str | None, occasions: Labels, cells: Indices | None
) -> tuple[Labels, Indices, str | None, float]:
    """Return the occasion on the grid, or at the `cells`, with its levels' positions and the first date."""
    positions, origin, first_day = np.arange(len(occasions.levels)), None, 0.0
    occasion = replace(occasions, codes=positions[None] if cells is None else occasions.codes[cells])
    if cells is not None and len(seen := np.flatnonzero(np.bincount(occasion.codes.ravel()))) < len(
        positions
    ):
        occasion, positions = select(occasion, seen.tolist()), seen
    if time and source.kind(time) == "date" and occasion.values is not None:
        origin, first_day = occasion.levels[int(occasion.values.argmin())], float(occasion.values.min())
        occasion = replace(occasion, values=occasion.values - first_day)
    return occasion, positions, origin, first_day


def _check_size(
    specification: Specification, subject: Group, counts: Indices, levels: int, own_sites: bool, wide: bool
) -> None:
    if not specification.family.anywhere:
        given = "The list of columns" if wide else f"Column {quote(str(specification.time))}"
        check_occasions(levels, specification.family, given, "columns" if wide else "time")
    k = int(counts.max()) if own_sites else levels
    check_measurements(k, specification.family, subject)
    if len(counts) * k > MAX_GRID_CELLS:
        raise StructcovError(
            f"{len(counts):,} levels of {quote(':'.join(subject))} × {k:,} measurements of the fullest is more than "
            f"the limit of {MAX_GRID_CELLS:,}. Check that this is the right column, or use a part of the data.",
            "subject",
        )


def check_measurements(k: int, structure: type[Structure], subject: Group) -> None:
    """Random effects alone never need a subject's V in full. Other structures do."""
    if k > MAX_MEASUREMENTS and not structure.plain:
        raise StructcovError(
            f"The subject with the most rows in column {quote(':'.join(subject))} has {k:,} measurements, and the "
            f"limit for the structure '{structure.name}' is {MAX_MEASUREMENTS:,}. Random effects alone, as in "
            f"(1 | {joined(subject)}), have no such limit.",
            "structure",
        )


def check_occasions(k: int, structure: type[Structure], given: str, option: str) -> None:
    if k <= structure.most_occasions:
        return
    limit, remedy = str(MAX_OCCASIONS), "Check that this is the right choice."
    if k <= MAX_OCCASIONS:
        limit = f"{structure.most_occasions} for an {structure.title.lower()} matrix"
        remedy = "Choose a simpler structure."
    if option == "time":
        remedy += " If subjects have times of their own, choose random effects or the exponential structure."
    raise StructcovError(
        f"{given} gives {k:,} occasions, and the limit is {limit}. {remedy}",
        option if k > MAX_OCCASIONS else "structure",
    )
