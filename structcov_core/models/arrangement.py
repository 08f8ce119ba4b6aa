"""From a long or a wide table to a grid of subjects by occasions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_GRID_CELLS, MAX_OCCASIONS, MAX_UNSTRUCTURED_OCCASIONS
from ..phrases import enumerate_words, quote
from ..structures import family
from ..tables.columns.base import Labels
from ..tables.table import Table
from ..types import Array, Indices, Mask
from .description import Model
from .factors import in_order


@dataclass(frozen=True)
class Layout:
    """Where each measurement is. With times of their own, a subject's measurements fill the first columns."""

    y: Array  # (n, k), zero where not observed
    observed: Mask
    rows: Indices  # each measurement's row of the table, as (n, k), or (n, 1) for a wide table
    occasion: Labels  # its codes are (1, k), or (n, k) with times of their own
    subjects: Sequence[str]
    numbered: Indices | None  # the subjects in the table's order, if they have no ids to be listed by
    response: str
    warnings: tuple[str, ...]
    sparse: bool = False  # few subjects share a time
    origin: str | None = None  # the date from which times count in days, if they are dates

    @property
    def times(self) -> Array:
        """The time of each level of the occasion, or its position if it has none."""
        values = self.occasion.values
        return np.arange(float(len(self.occasion.levels))) if values is None else values

    @property
    def own_times(self) -> bool:
        return (
            self.occasion.codes.shape != (1, self.y.shape[1]) or len(self.occasion.levels) != self.y.shape[1]
        )


def lay_out(table: Table, model: Model, covariates: Sequence[str], by_occasion: bool) -> Layout:
    """Arrange the measurements. Those that lack one of the `covariates` are left out, with a warning."""
    if model.columns is not None:
        if model.time is not None or model.response is not None:
            raise StructcovError(
                "Give either 'columns' (one row per subject) or 'time' and 'response' (one row per "
                "measurement), not both.",
                "columns",
            )
        return _wide(table, model, model.columns, covariates)
    for option in ("subject", "time", "response"):
        if getattr(model, option) is None:
            raise StructcovError(
                f"Choose the {option} column. A table with one row per measurement needs 'subject', 'time' "
                "and 'response'; one with a row per subject needs 'columns'.",
                option,
            )
    if model.times is not None:
        raise StructcovError("'times' goes with 'columns'. Here the time column gives the times.", "times")
    return _long(table, model, covariates, by_occasion)


def _distinct_columns(table: Table, chosen: Sequence[tuple[str, object]]) -> list[str]:
    names: list[str] = []
    for option, name in chosen:
        names.append(table.resolve(name, option))
        if names[-1] in names[:-1]:
            raise StructcovError(
                f"Column {quote(names[-1])} is chosen twice. Each part needs its own.", option
            )
    return names


def _usable(table: Table, measured: Mask, covariates: Sequence[str], warnings: list[str]) -> Mask:
    usable = measured
    for name in covariates:
        lacking = usable & table.missing(name)
        if lacking.any():
            usable = usable & ~lacking
            if not usable.any():
                raise StructcovError(
                    f"Column {quote(name)} is empty in every row that could be used.", "fixed"
                )
            count = int(lacking.sum())
            warnings.append(
                f"{count:,} row{'s are' if count > 1 else ' is'} left out because {quote(name)} is missing "
                f"there ({table.place(lacking)}). Fill it in to use them."
            )
    return usable


def _require(table: Table, labels: Labels, needed: Mask, name: str, option: str) -> None:
    lacking = needed & (labels.codes < 0)
    if lacking.any():
        raise StructcovError(
            f"Column {quote(name)} is empty beside a measurement ({table.place(lacking)}). Fill in the "
            f"{option} on every row, or remove those rows.",
            option,
        )


def _check_varies(values: Array, name: str, option: str) -> None:
    if not len(values):
        raise StructcovError(f"{name} has no values. Choose the column with the measurements.", option)
    if values.min() == values.max():
        raise StructcovError(
            f"{name} is constant: every value is {values[0]:g}, so there is no variance to estimate. Check "
            "that it is the right column.",
            option,
        )


def check_size(n: int, k: int, structure: str, source: str, option: str) -> None:
    if k > MAX_OCCASIONS or (structure == "unstructured" and k > MAX_UNSTRUCTURED_OCCASIONS):
        limit = (
            MAX_OCCASIONS if k > MAX_OCCASIONS else f"{MAX_UNSTRUCTURED_OCCASIONS} for an unstructured matrix"
        )
        remedy = (
            "Check that this is the right choice." if k > MAX_OCCASIONS else "Choose a simpler structure."
        )
        if option == "time" and not family(structure).anywhere:
            remedy += " If subjects have times of their own, choose the random slope or compound symmetry."
        raise StructcovError(
            f"{source} gives {k:,} occasions, and the limit is {limit}. {remedy}",
            option if k > MAX_OCCASIONS else "structure",
        )
    if n * k > MAX_GRID_CELLS:
        raise StructcovError(
            f"{n:,} subjects × {k} occasions is more than the limit of {MAX_GRID_CELLS:,}. Check the subject "
            "column, or use a part of the data.",
            "subject",
        )


def _without_empty(levels: Sequence[str], counts: Indices, warnings: list[str]) -> Sequence[str]:
    if counts.all():
        return levels
    empty = np.flatnonzero(counts == 0)
    names = enumerate_words([quote(levels[i]) for i in empty[:4]], len(empty))
    warnings.append(f"Subjects with no usable measurement are left out: {names}.")
    return [levels[i] for i in np.flatnonzero(counts).tolist()]


def _long(table: Table, model: Model, covariates: Sequence[str], by_occasion: bool) -> Layout:
    chosen = [(option, getattr(model, option)) for option in ("subject", "time", "response")]
    subject, time, response = _distinct_columns(table, chosen)
    values, ids = table.numbers(response, "response"), table.ids(subject, "subject")
    measured = ~np.isnan(values)
    _check_varies(values[measured], f"The response {quote(response)}", "response")
    occasions = in_order(table.labels(time, "time"), model.order.get(time), time)
    _require(table, ids, measured, subject, "subject")
    _require(table, occasions, measured, time, "time")
    warnings = [warning for name in (subject, time, response) for warning in table.warnings(name)]
    rows = np.flatnonzero(_usable(table, measured, covariates, warnings))

    levels = len(occasions.levels)
    keys = ids.codes[rows] * levels + occasions.codes[rows]
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    if (repeats := np.flatnonzero(keys[1:] == keys[:-1])).size:
        raise _repeated(table, rows, keys, repeats, ids, occasions, (subject, time, response))
    counts = np.bincount(ids.codes[rows], minlength=len(ids.levels))
    subjects = _without_empty(ids.levels, counts, warnings)
    counts = counts[counts > 0]
    n, most = len(counts), int(counts.max())

    # Where the means are by occasion, the times are a schedule, however few of them each subject keeps.
    scheduled = by_occasion and levels <= MAX_OCCASIONS and len(rows) >= 5 * levels
    sparse = levels > most and (levels > MAX_OCCASIONS or 3 * len(rows) < n * levels) and not scheduled
    own_times = sparse and family(model.structure).anywhere and occasions.values is not None
    k = most if own_times else levels
    source = (
        f"The subject with the most rows in column {quote(subject)}" if own_times else f"Column {quote(time)}"
    )
    check_size(n, k, model.structure, source, "subject" if own_times else "time")
    who = np.repeat(np.arange(n), counts)
    when = np.arange(len(rows)) - (np.cumsum(counts) - counts)[who] if own_times else occasions.codes[rows]
    grid, observed = np.repeat(rows[np.cumsum(counts) - 1, None], k, axis=1), np.zeros((n, k), dtype=bool)
    grid[who, when], observed[who, when] = rows, True
    codes = occasions.codes[grid] if own_times else np.arange(k)[None]
    occasion, origin = replace(occasions, codes=codes), None
    if table.kind(time) == "date" and occasion.values is not None:
        origin = occasion.levels[int(occasion.values.argmin())]
        occasion = replace(occasion, values=occasion.values - occasion.values.min())
    return Layout(
        values[grid] * observed,
        observed,
        grid,
        occasion,
        subjects,
        None,
        response,
        tuple(warnings),
        sparse,
        origin,
    )


def _repeated(
    table: Table,
    rows: Indices,
    keys: Indices,
    repeats: Indices,
    ids: Labels,
    occasions: Labels,
    used: tuple[str, str, str],
) -> StructcovError:
    """Describe the first subject with two rows at one occasion, and look for a column that parts them."""
    same = rows[keys == keys[repeats[0]]]
    subject, occasion = ids.levels[ids.codes[same[0]]], occasions.levels[occasions.codes[same[0]]]
    found = (
        f"Subject {quote(subject)} has {'two' if len(same) == 2 else len(same)} rows for {quote(used[1])} = "
        f"{quote(occasion)} ({table.place(same)})."
    )
    others = [name for name in table.names[:200] if name not in used] if len(repeats) > 1 else []
    for name in others:
        if table.count_distinct(name) <= min(len(rows) // 4, 1000):
            try:
                codes = table.ids(name).codes[rows]
            except StructcovError:
                continue
            if len(np.unique(keys * 1001 + codes)) == len(keys):
                return StructcovError(
                    f"{found} They differ in {quote(name)}, so ids seem to be reused across its groups. Give "
                    f"each subject an id of its own, for instance by joining {quote(name)} and "
                    f"{quote(used[0])}.",
                    "subject",
                )
    more = f" The table has {len(repeats):,} such repeats." if len(repeats) > 1 else ""
    return StructcovError(f"{found}{more} Remove one, or choose a column that tells them apart.", "time")


def _wide(table: Table, model: Model, columns: Sequence[str], covariates: Sequence[str]) -> Layout:
    k = len(columns)
    if not k:
        raise StructcovError(
            "Choose the columns that hold the measurements, one for each occasion.", "columns"
        )
    check_size(len(table), k, model.structure, "The list of columns", "columns")
    chosen = [("columns", name) for name in columns] + [("subject", model.subject)] * (
        model.subject is not None
    )
    names = _distinct_columns(table, chosen)
    times = None if model.times is None else np.array(model.times)
    if times is not None and (len(times) != k or len(set(times.tolist())) != k):
        raise StructcovError(f"Give {k} different times, one for each column, not {model.times}.", "times")
    values = np.column_stack([table.numbers(name, "columns") for name in names[:k]])
    observed = ~np.isnan(values)
    _check_varies(
        values[observed], f"The response in {enumerate_words([quote(name) for name in names[:k]])}", "columns"
    )
    values[~observed] = 0.0
    warnings = [warning for name in names for warning in table.warnings(name)]
    measured = observed.sum(axis=1) > 0
    usable = _usable(table, measured, covariates, warnings)

    if model.subject is None:
        kept = np.flatnonzero(usable)
        # Without ids the values set the order, so that the order of the rows changes nothing.
        order = np.argsort(values[kept] @ np.sqrt(np.arange(2.0, k + 2)), kind="stable")
        rows, numbered = kept[order], np.argsort(order)
        subjects: Sequence[str] = list(map(str, (rows + 1).tolist()))
        if not measured.all():
            warnings.append(f"Rows with no measurement are left out ({table.place(~measured)}).")
    else:
        ids, numbered = table.ids(names[k], "subject"), None
        _require(table, ids, measured, names[k], "subject")
        counts = np.bincount(ids.codes[usable], minlength=len(ids.levels))
        if counts.max() > 1:
            twice = int(np.argmax(counts > 1))
            raise StructcovError(
                f"Subject {quote(ids.levels[twice])} has {counts[twice]} rows "
                f"({table.place(ids.codes == twice)}), and this layout has one row per subject. Remove the "
                "extra rows, or give ids that are reused across groups an id of their own.",
                "subject",
            )
        rows = np.flatnonzero(usable)[np.argsort(ids.codes[usable])]
        subjects = _without_empty(ids.levels, counts, warnings)
    occasion = Labels(np.arange(k)[None], names[:k], ordered=True, values=times)
    return Layout(
        values[rows], observed[rows], rows[:, None], occasion, subjects, numbered, "response", tuple(warnings)
    )
