"""From the keywords of `fit` to the specification of the model, with the columns' exact names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from ..errors import StructcovError
from ..phrases import quote
from ..structures import STRUCTURES, Independent, family
from ..structures.catalogue import check_basis
from ..tables.table import Table, as_table
from .formula import (
    FACTOR,
    Coding,
    Expression,
    Formula,
    Group,
    Residual,
    Specification,
    parse_formula,
    parse_model,
)
from .formula.functions import CONSTANTS
from .keywords import Keywords
from .source import Source


def specify(data: pd.DataFrame | Table, keywords: Mapping[str, Any]) -> Specification:
    """Return the model that keywords of `fit` ask for. Those of the estimator may be among them."""
    checked = Keywords.among(keywords)
    return specification_of(Source(as_table(data), checked.columns, checked.times), checked)


def specification_of(source: Source, keywords: Keywords) -> Specification:
    found = (
        _from_keywords(source, keywords)
        if keywords.formula is None
        else _from_formula(source, keywords, keywords.formula)
    )
    if keywords.transform is not None:
        found = replace(found, response=found.response.inside(keywords.transform))
    if keywords.covariance_by is not None:
        residual = found.residual or Residual(Independent.name, found.subject)
        by = source.resolve(keywords.covariance_by, "covariance_by")
        found = replace(found, residual=replace(residual, by=by))
    check_basis(found.family, keywords.basis)
    _check_parts(source, found, "formula" if keywords.formula else "fixed")
    return _coded(source, keywords, timed(source, replace(found, basis=keywords.basis), found.time))


def timed(source: Source, found: Specification, time: str | None) -> Specification:
    """Return the model with this column of occasions. Labels such as "week 4" are a number inside I()."""
    column = source.time if source.columns else time
    slope = None if column is None else Expression.of(column)
    return replace(found, time=time, slope=slope.inside("I") if slope and source.is_text(slope) else slope)


def _from_keywords(source: Source, keywords: Keywords) -> Specification:
    structure = family(keywords.structure)
    if source.columns is None:
        for option in ("subject", "time", "response"):
            timeless = option == "time" and structure.timeless()
            if getattr(keywords, option) is None and not timeless:
                raise StructcovError(_lacking(option), option)
    subject = source.row if keywords.subject is None else source.resolve(keywords.subject, "subject")
    response = source.response
    if keywords.response is not None:
        response = source.table.resolve(keywords.response, "response")
    time = _time(source, keywords.time, "time")
    if keywords.fixed is not None:
        fixed = parse_formula(keywords.fixed, source.has).replaced(lambda each: _found(source, each, "fixed"))
    else:
        fixed = Formula.of([source.occasion], intercept=False) if time else Formula(())
    return Specification(
        Expression.of(response),
        fixed,
        residual=Residual(structure.name, (subject,)),
        time=time,
        coding=Coding(bare=keywords.fixed is None and time is not None),
        replicates=False,
    )


def _lacking(option: str) -> str:
    if option == "time":
        timeless = " or ".join(f"'{name}'" for name, each in STRUCTURES.items() if each.timeless())
        return (
            "Choose the time column, which this structure needs. If the measurements of a subject have no order, "
            f"as in a litter or a school, choose the structure {timeless}."
        )
    return (
        f"Choose the {option} column. A table with one row per measurement needs 'subject', 'time' and "
        "'response', or a formula; one with a row per subject needs 'columns'."
    )


def _time(source: Source, name: str | None, option: str) -> str | None:
    if source.columns is None:
        return None if name is None else source.table.resolve(name, option)
    if name is not None and source.resolve(name, option) not in (source.occasion, source.time):
        raise StructcovError(
            f"With 'columns', the time is called {quote(source.occasion)}. Write that.", option
        )
    return source.occasion


def _from_formula(source: Source, keywords: Keywords, formula: str) -> Specification:
    def group(names: Group) -> Group:
        return tuple(dict.fromkeys(source.resolve(name, "formula") for name in names))

    found = parse_model(formula).with_variables(lambda each: _found(source, each, "formula"))
    time = _time(source, found.time, "formula") or _time(source, keywords.time, "time")
    if keywords.time is not None and time != _time(source, keywords.time, "time"):
        raise StructcovError(f"The formula has the time {quote(str(time))}. Leave 'time' out.", "time")
    if residual := found.residual:
        by = None if residual.by is None else source.resolve(residual.by, "formula")
        residual = replace(residual, unit=group(residual.unit), by=by)
    if time is None and not found.family.timeless():
        name = found.family.formula_name
        raise StructcovError(f"{name}() needs the column of occasions, as in {name}(visit | id).", "formula")
    random = tuple(replace(each, group=group(each.group)) for each in found.random)
    return Specification(_found(source, found.response, "formula"), found.fixed, random, residual, time)


def _found(source: Source, variable: Expression, option: str) -> Expression:
    """Find a variable's columns. A column may be called log(x), and backticks may stand around I(x^2)."""
    name, known = variable.name, variable.columns

    def shadowed(part: Expression) -> Expression:
        """As in R, a column called pi comes before the number."""
        named = part.operation == "number" and part.text in CONSTANTS
        there = named and (part.text in source.table.names or (not known and source.has(part.text)))
        return Expression.of(part.text) if there else part

    if variable.is_column and not source.has(name):
        with suppress(StructcovError):
            variable = next((each for each in parse_formula(name).variables if each.name == name), variable)
    variable = variable.rewritten(shadowed)
    if source.has(name) and not all(map(source.has, variable.columns)):
        return Expression.of(source.resolve(name, option))
    if not variable.columns:
        raise StructcovError(f"{quote(name)} is a constant. Use a column in it.", option)
    return variable.renamed(lambda column: source.resolve(column, option))


def _check_parts(source: Source, found: Specification, option: str) -> None:
    responses = found.response.columns
    if source.columns is not None and source.response not in responses:
        raise StructcovError(
            f"With 'columns', the measurements are called {quote(source.response)}.", "formula"
        )
    measured = [*responses[:1] * (len(responses) == 1), *(source.columns or ())]
    for variable in found.variables:
        if used := [each for each in variable.columns if each in measured]:
            raise StructcovError(
                f"{quote(used[0])} is the response, so it cannot be a fixed effect too.", option
            )
    parts = [("subject", found.subject[0]), ("time", found.time)]
    parts += [("columns" if source.columns else "response", name) for name in measured]
    seen = set()
    for part, chosen in parts:
        if chosen in seen:
            raise StructcovError(
                f"Column {quote(str(chosen))} is chosen twice. Each part needs its own.",
                "formula" if option == "formula" else part,
            )
        seen.add(chosen)


def _coded(source: Source, keywords: Keywords, found: Specification) -> Specification:
    """Write into the terms what only the keywords say: which numbers are factors, and what "occasion" stands for."""
    categorical = {source.resolve(name, "categorical") for name in keywords.categorical}

    def typed(variable: Expression) -> Expression:
        if not variable.is_column or variable.column not in (*categorical, source.occasion):
            return variable
        column = Expression.of(found.time) if variable.column == source.occasion and found.time else variable
        return column if source.is_text(column) else column.inside(FACTOR)

    def factor(name: str) -> str:
        """A reference level may be given for x or for factor(x)."""
        inner = name.removeprefix(f"{FACTOR}(").removesuffix(")")
        return source.resolve(name if source.has(name) else inner, "reference")

    coding = replace(
        found.coding,
        order={source.table.resolve(name, "order"): levels for name, levels in keywords.order.items()},
        reference={factor(name): level for name, level in keywords.reference.items()},
        names={typed(each): each.name for each in found.variables if typed(each) != each},
    )
    return replace(found.with_variables(typed), coding=coding)
