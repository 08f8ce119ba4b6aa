"""From a table and the keywords of `fit` to a study, step by step."""

from dataclasses import replace

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_OCCASIONS
from ..phrases import enumerate_words, quote
from ..tables.columns.base import Labels
from ..tables.table import Table
from .capacity import check_memory
from .describing import description_of, in_formula_words, slope_variable
from .factors import lone_levels
from .formula import FACTOR, Description, Expression, applied
from .keywords import Model
from .matrices.assembly import assemble
from .matrices.covariance import covariance_fields
from .matrices.fixed import FixedEffects, Variable
from .matrices.variables import Reader
from .rank import independent_in
from .rows.arrangement import Measurements, lay_out
from .rows.clock import inferred_time
from .rows.filters import filtered
from .rows.layout import Layout
from .rows.nesting import group_labels, nesting_of
from .rows.usable import check_defined, check_varies, recalling, require, responses, with_covariates
from .source import Source
from .study import Study


def prepare(table: Table, model: Model) -> Study:
    source = Source(table, model)
    description = description_of(source, model)
    source.kept, removed = filtered(source, model, description.time)
    losses = list(removed)
    with recalling(losses):
        measurements, description, warnings = _measurements(source, model, description, losses)
        reader = Reader(source, model, description.time)
        by_occasion = any(
            reader.on_clock(name) and reader.is_factor(name) for name in description.fixed.variables
        )
        layout, doubts = lay_out(measurements, description, by_occasion, model.formula is not None)
        study = _study(
            reader, description, _without_unwanted_occasions(source, description, layout, measurements)
        )
        notes = (*warnings, *losses[len(removed) :], *doubts, *study.data_warnings)
        study = replace(
            study, data_warnings=tuple(dict.fromkeys(notes)), removed=tuple(removed), losses=tuple(losses)
        )
        return _without_aliases(study.checked())


def _covariates(source: Source, description: Description) -> list[str]:
    names = (*description.variables, *([description.by] if description.by else []))
    return [
        each
        for each in dict.fromkeys(c for name in names for c in Expression.of(name).columns)
        if source.is_column(each)
    ]


def _measurements(
    source: Source, model: Model, description: Description, losses: list[str]
) -> tuple[Measurements, Description, list[str]]:
    """Return what can be used, the description with its time, and warnings. Rows left out are added to `losses`."""

    def option(keyword: str) -> str:
        return (
            "formula" if model.formula else "columns" if keyword == "response" and source.columns else keyword
        )

    y, measured = responses(source, description.response, option("response"))
    check_defined(source, description.response, y[measured], np.flatnonzero(measured), option("response"))
    check_varies(source, description.response, y[measured], option("response"))
    groups = {group: group_labels(source, group, option("subject")) for group in description.groups}
    for group, labels in groups.items():
        require(source, ":".join(group), labels.codes, measured, "subject", option("subject"))
    if time := description.time:
        require(source, time, -source.missing(time).astype(np.intp), measured, "time", option("time"))
    covariates, coarse_first = (
        _covariates(source, description),
        sorted(groups.values(), key=lambda each: len(each.levels)),
    )
    usable, carried, lost = with_covariates(
        source, measured, covariates, [each.codes for each in coarse_first]
    )
    losses += lost

    used = np.flatnonzero(usable)
    codes = {group: labels.codes[used] for group, labels in groups.items()}
    nesting = nesting_of(codes, description.residual.unit if description.residual else None)
    if description.random and not time:
        time = inferred_time(source, description, used, codes[nesting.chain[-1]])
    occasions = (
        source.labels(time, option("time")) if time else Labels(np.zeros(len(y), dtype=np.intp), ["All"])
    )
    columns = (
        *sum(groups, ()),
        *[time or source.row],
        *Expression.of(description.response).columns,
        *covariates,
    )
    warnings = [warning for name in dict.fromkeys(columns) for warning in source.warnings(name)] + carried
    return (
        Measurements(source, y, used, groups, nesting, occasions),
        replace(description, time=time),
        warnings,
    )


def _without_unwanted_occasions(
    source: Source, description: Description, layout: Layout, measurements: Measurements
) -> Layout:
    """Drop the occasions that a filter emptied. Random terms also need a value of their own at each occasion."""
    if layout.own_sites or layout.observed.any(axis=0).all():
        return layout
    asked = (
        np.bincount(measurements.occasions.codes[source.kept] + 1, minlength=layout.y.shape[1] + 1)[1:] > 0
    )
    return layout.at_occasions(np.flatnonzero(layout.observed.any(axis=0) if description.random else asked))


def _study(reader: Reader, description: Description, layout: Layout) -> Study:
    source, model = reader.source, reader.model
    check_memory(len(_covariates(source, description)) * layout.y.size, *layout.y.shape)
    by_default = model.fixed is None and model.formula is None
    if layout.own_sites and layout.sparse and by_default:
        count = len(layout.occasion.levels)
        cause = "Subjects have times of their own"
        if count > MAX_OCCASIONS:
            cause += f": there are {count:,}, and the limit for common occasions is {MAX_OCCASIONS}"
        raise StructcovError(
            f"{cause}. So there cannot be one mean for each occasion. Choose fixed effects, such as "
            f"{quote(str(description.time))}.",
            "fixed",
        )
    variables = {name: reader.read(name, layout) for name in description.variables}
    by = _by(reader, description.by, layout) if description.by else None
    effects = FixedEffects.coded(description.fixed, variables, prefixed=not by_default)
    design = assemble(layout, effects, covariance_fields(description, layout, variables, by, model.basis))
    factors = [Expression.of(name).columns[0] for name, each in variables.items() if each.levels]
    lone = [each for name in factors if not reader.on_clock(name) for each in lone_levels(source.table, name)]
    return Study(
        model=model,
        description=description,
        wording=(in_formula_words(source, description), slope_variable(source, description)),
        layout=layout,
        design=design,
        effects=effects,
        inputs=reader.inputs,
        by=by,
        kept=np.arange(design.q),
        aliases=np.eye(design.q),
        clock=tuple(name for name in {**variables, **reader.inputs} if reader.on_clock(name)),
        origin=source.table.origin,
        row_name=source.row,
        data_warnings=(*lone, *reader.notes, *reader.unused_references(variables)),
        removed=(),
        losses=(),
    )


def _by(reader: Reader, column: str, layout: Layout) -> Variable:
    return replace(
        reader.read(column if reader.is_factor(column) else applied(FACTOR, column), layout), name=column
    )


def _without_aliases(study: Study) -> Study:
    design = study.design
    kept, aliases = independent_in(design.x_factor)
    if not len(kept):
        raise StructcovError('Every fixed-effect column is zero. Add an intercept, "1".', "fixed")
    if len(kept) == design.q:
        return study
    lost = [quote(name) for position, name in enumerate(study.effects.names) if position not in kept]
    warning = (
        f"Dropped {enumerate_words(lost, shown=12)} from the fixed effects: aliased, that is, never "
        "observed or a combination of the other terms, which then stand for them too."
    )
    design = replace(design, x=design.x[:, :, kept])
    return replace(
        study, design=design, kept=kept, aliases=aliases, data_warnings=(*study.data_warnings, warning)
    )
