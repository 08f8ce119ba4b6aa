"""From a table and the keywords of `fit` to a study, step by step."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_OCCASIONS
from ..phrases import quote, quoted
from ..tables.columns.base import Labels
from ..tables.table import Table
from ..types import Indices
from .capacity import check_memory
from .formula import Group, Specification
from .keywords import Keywords
from .learning import FittedRows, learn
from .matrices.assembly import assemble
from .matrices.covariance import covariance_fields
from .rank import independent_in
from .rows.arrangement import Measurements, lay_out
from .rows.clock import inferred_time
from .rows.crossing import check_residual, crossing_doubts
from .rows.filters import filtered
from .rows.layout import Layout
from .rows.nesting import group_labels, nesting_of
from .rows.occasions import finest, lone_occasions, ordered_occasions
from .rows.partial import separated
from .rows.usable import (
    check_defined,
    check_varies,
    cleanings_behind,
    placed,
    recalling,
    responses,
    with_covariates,
)
from .source import Source
from .specifying import specification_of, timed
from .study import Study


def prepare(table: Table, keywords: Keywords) -> Study:
    source = Source(table, keywords.columns, keywords.times)
    specification = specification_of(source, keywords)
    source.orders = specification.coding.order
    try:
        source.kept, removed = filtered(source, keywords, specification.time)
        if removed:  # without the rows of "placebo", a column of doses holds numbers
            specification = specification_of(source, keywords)
        return _prepared(source, specification, removed)
    except StructcovError as error:
        placing = (*sum(specification.groups, ()), specification.time or source.row)
        message = f"{error}{cleanings_behind(error, source, placing)}"
        raise StructcovError(message, _keyword_for(error.option, keywords)) from None


def _keyword_for(part: str | None, keywords: Keywords) -> str | None:
    """Return the keyword that gave a part of the model, which a refusal names as if it had one of its own."""
    if keywords.formula is not None:
        in_formula = part in ("response", "fixed", "subject") or (part == "time" and keywords.time is None)
        return "formula" if in_formula else part
    return "columns" if part == "response" and keywords.columns else part


def _prepared(source: Source, specification: Specification, removed: list[str]) -> Study:
    losses = list(removed)
    with recalling(losses):
        measurements, specification, warnings = _measurements(source, specification, losses)
        clock = source.clock(specification.time)
        by_occasion = any(
            set(each.columns) <= set(clock) and source.is_factor(each)
            for each in specification.fixed.variables
        )
        layout, doubts = lay_out(measurements, specification, by_occasion)
        layout = _without_unwanted_occasions(source, specification, layout, measurements)
        study = _study(specification, FittedRows(source, layout, clock))
        notes = (
            *warnings,
            *losses[len(removed) :],
            *doubts,
            *lone_occasions(source, specification.time, layout),
            *study.data_warnings,
        )
        study = replace(
            study,
            withheld=_withheld(measurements, layout),
            data_warnings=tuple(dict.fromkeys(notes)),
            removed=tuple(removed),
            losses=tuple(losses),
        )
        return _without_aliases(study.checked())


def _withheld(measurements: Measurements, layout: Layout) -> int:
    if layout.own_sites or not (gone := measurements.source.excluded & np.isfinite(measurements.y)).any():
        return 0
    who, when = measurements.groups[layout.nesting.subject].codes, measurements.occasions.codes
    used, count = measurements.used, len(measurements.occasions.levels)
    gone &= np.isin(who, who[used]) & np.isin(when, when[used])
    return len(np.setdiff1d((who * count + when)[gone], (who * count + when)[used]))


def _covariates(source: Source, specification: Specification) -> list[str]:
    return list(filter(source.is_column, specification.covariates))


def _codes(groups: Mapping[Group, Labels], used: Indices) -> dict[Group, Indices]:
    return {group: labels.codes[used] for group, labels in groups.items()}


def _measurements(
    source: Source, specification: Specification, losses: list[str]
) -> tuple[Measurements, Specification, list[str]]:
    """Return what can be used, the specification with its time, and warnings. Rows left out are added to `losses`."""
    y, measured = responses(source, specification.response, "response")
    check_defined(source, specification.response, y[measured], np.flatnonzero(measured), "response")
    check_varies(source, specification.response, y[measured], "response")
    groups = {group: group_labels(source, group, "subject") for group in specification.groups}
    for group, labels in groups.items():
        measured = placed(source, ":".join(group), labels.codes < 0, measured, "subject", losses)
    if time := specification.time:
        measured = placed(source, time, source.missing(time), measured, "time", losses)
    covariates = _covariates(source, specification)
    coarse_first = sorted(groups.values(), key=lambda each: len(each.levels))
    usable, carried, lost = with_covariates(
        source, measured, covariates, [each.codes for each in coarse_first]
    )
    losses += lost

    used = np.flatnonzero(usable)
    split, notes = separated(source, specification, groups, used)
    if split and nesting_of(_codes(groups | split, used), specification).crossed:
        split, notes = {}, []  # there are no subjects to set apart
    made_up = frozenset(name for group in split for name in {*split[group].levels} - {*groups[group].levels})
    groups, carried = groups | split, [*carried, *notes]
    codes = _codes(groups, used)
    nesting = nesting_of(codes, specification)
    if nesting.crossed:
        check_residual(specification, (*nesting.chain, *nesting.crossed))
        carried = [*carried, *crossing_doubts(groups, used)]
    if specification.random and not time:
        time = inferred_time(source, specification, used, codes[nesting.chain[-1]])
    occasions = Labels(np.zeros(len(y), dtype=np.intp), ["All"])
    if time:
        series = finest([labels for group, labels in groups.items() if time not in group], len(y))
        occasions, doubts = ordered_occasions(source, time, series)
        carried += doubts
    carried += [doubt for name in specification.response.columns for doubt in source.doubts(name, "response")]
    columns = (
        *sum(groups, ()),
        *[time or source.row],
        *specification.response.columns,
        *covariates,
    )
    warnings = [warning for name in dict.fromkeys(columns) for warning in source.warnings(name)] + carried
    return (
        Measurements(source, y, used, groups, nesting, occasions, made_up),
        timed(source, specification, time),
        warnings,
    )


def _without_unwanted_occasions(
    source: Source, specification: Specification, layout: Layout, measurements: Measurements
) -> Layout:
    """Drop the occasions that a filter emptied. Random terms also need a value of their own at each occasion."""
    if layout.own_sites or layout.observed.any(axis=0).all():
        return layout
    asked = (
        np.bincount(measurements.occasions.codes[source.kept] + 1, minlength=layout.y.shape[1] + 1)[1:] > 0
    )
    return layout.at_occasions(np.flatnonzero(layout.observed.any(axis=0) if specification.random else asked))


def _study(specification: Specification, rows: FittedRows) -> Study:
    source, layout = rows.source, rows.layout
    check_memory(len(_covariates(source, specification)) * layout.y.size, *layout.y.shape)
    if layout.own_sites and layout.sparse and specification.coding.bare:
        count = len(layout.occasion.levels)
        cause = "Subjects have times of their own"
        if count > MAX_OCCASIONS:
            cause += f": there are {count:,}, and the limit for common occasions is {MAX_OCCASIONS}"
        raise StructcovError(
            f"{cause}. So there cannot be one mean for each occasion. Choose fixed effects, such as "
            f"{quote(str(specification.time))}.",
            "fixed",
        )
    model = learn(specification, rows)
    # A variable may be undefined where nobody was measured.
    values = {each: np.nan_to_num(own, posinf=0, neginf=0) for each, own in model.values(rows).items()}
    design = assemble(layout, model.fixed, values, covariance_fields(model, layout, values))
    return Study(
        model=model,
        layout=layout,
        design=design,
        values=values,
        inputs=rows.inputs,
        kept=np.arange(design.q),
        aliases=np.eye(design.q),
        origin=source.table.origin,
        row_name=source.row,
        data_warnings=tuple(rows.notes),
    )


def _without_aliases(study: Study) -> Study:
    design = study.design
    kept, aliases = independent_in(design.x_factor)
    if not len(kept):
        raise StructcovError('Every fixed-effect column is zero. Add an intercept, "1".', "fixed")
    if len(kept) == design.q:
        return study
    lost = [name for position, name in enumerate(study.model.fixed.names) if position not in kept]
    warning = (
        f"Dropped {quoted(lost, shown=12)} from the fixed effects: aliased, that is, never "
        "observed or a combination of the other terms, which then stand for them too."
    )
    design = replace(design, x=design.x[:, :, kept])
    return replace(
        study, design=design, kept=kept, aliases=aliases, data_warnings=(*study.data_warnings, warning)
    )
