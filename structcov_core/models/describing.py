"""From the keywords of `fit` to the one description of the model, with the columns' exact names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from ..errors import StructcovError
from ..phrases import quote
from ..structures import STRUCTURES, Independent, family
from ..tables.table import Table, as_table
from .formula import (
    FACTOR,
    Computed,
    Description,
    Expression,
    Formula,
    Residual,
    Term,
    applied,
    parse_formula,
    parse_model,
    variable,
)
from .keywords import Model
from .source import Source


def describe(data: pd.DataFrame | Table, keywords: Mapping[str, Any]) -> Description:
    """Return the model that keywords of `fit` ask for, in the words of a formula."""
    model = Model.from_keywords(
        **{each.name: keywords[each.name] for each in fields(Model) if each.name in keywords}
    )
    source = Source(as_table(data), model)
    return in_formula_words(source, description_of(source, model))


def description_of(source: Source, model: Model) -> Description:
    found = (
        _from_keywords(source, model)
        if model.formula is None
        else _from_formula(source, model, model.formula)
    )
    if model.transform is not None:
        found = replace(found, response=applied(model.transform, found.response))
    if model.covariance_by is not None:
        residual = found.residual or Residual(Independent.name, min(found.groups, key=len))
        by = source.resolve(model.covariance_by, "covariance_by")
        found = replace(found, residual=replace(residual, by=by))
    if model.basis is not None and not found.family.needs_basis:
        raise StructcovError(
            f"Matrices were given, but the structure is '{found.family.name}'. Choose 'custom' to use them.",
            "basis",
        )
    _check_parts(source, found, "formula" if model.formula else "fixed")
    return found


def _from_keywords(source: Source, model: Model) -> Description:
    structure = family(model.structure)
    if source.columns is None:
        for option in ("subject", "time", "response"):
            timeless = option == "time" and structure.anywhere and not structure.needs_times
            if getattr(model, option) is None and not timeless:
                raise StructcovError(_lacking(option), option)
    subject = source.row if model.subject is None else source.table.resolve(model.subject, "subject")
    response = source.response if model.response is None else source.table.resolve(model.response, "response")
    time = _time(source, model.time, "time")
    if model.fixed is not None:
        fixed = parse_formula(model.fixed, source.has).renamed(lambda name: _variable(source, name, "fixed"))
    else:
        fixed = Formula(((source.occasion,),), intercept=False) if time else Formula(())
    return Description(response, fixed, (), Residual(structure.name, (subject,)), time)


def _lacking(option: str) -> str:
    if option == "time":
        timeless = " or ".join(
            f"'{name}'" for name, each in STRUCTURES.items() if each.anywhere and not each.needs_times
        )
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


def _from_formula(source: Source, model: Model, formula: str) -> Description:
    def group(names: Term) -> Term:
        return tuple(dict.fromkeys(source.resolve(name, "formula") for name in names))

    found = parse_model(formula).with_variables(lambda name: _variable(source, name, "formula"))
    time = _time(source, found.time, "formula") or _time(source, model.time, "time")
    if model.time is not None and time != _time(source, model.time, "time"):
        raise StructcovError(f"The formula has the time {quote(str(time))}. Leave 'time' out.", "time")
    if residual := found.residual:
        by = None if residual.by is None else source.resolve(residual.by, "formula")
        residual = replace(residual, unit=group(residual.unit), by=by)
    if time is None and not (found.family.anywhere and not found.family.needs_times):
        name = found.family.formula_name
        raise StructcovError(f"{name}() needs the column of occasions, as in {name}(visit | id).", "formula")
    random = tuple(replace(each, group=group(each.group)) for each in found.random)
    return Description(_variable(source, found.response, "formula"), found.fixed, random, residual, time)


def _variable(source: Source, name: str, option: str) -> str:
    """Find a variable's columns. The page sends I(x^2) as plain text, and a column may be called log(x)."""
    if not isinstance(name, Computed) and not source.has(name):
        with suppress(StructcovError):
            name = next((each for each in parse_formula(name).variables if each == name), name)
    expression = Expression.of(name)
    if source.has(str(name)) and not all(map(source.has, expression.columns)):
        return source.resolve(str(name), option)
    if not expression.columns:
        raise StructcovError(f"{quote(name)} is a constant. Use a column in it.", option)
    return variable(expression.renamed(lambda column: source.resolve(column, option)))


def _check_parts(source: Source, found: Description, option: str) -> None:
    responses = Expression.of(found.response).columns
    if source.columns is not None and source.response not in responses:
        raise StructcovError(
            f"With 'columns', the measurements are called {quote(source.response)}.", "formula"
        )
    measured = [*responses[:1] * (len(responses) == 1), *(source.columns or ())]
    for name in found.variables:
        if used := [each for each in Expression.of(name).columns if each in measured]:
            raise StructcovError(
                f"{quote(used[0])} is the response, so it cannot be a fixed effect too.", option
            )
    parts = [("subject", min(found.groups, key=len)[0]), ("time", found.time)]
    parts += [("columns" if source.columns else "response", name) for name in measured]
    seen = set()
    for part, chosen in parts:
        if chosen in seen:
            raise StructcovError(
                f"Column {quote(str(chosen))} is chosen twice. Each part needs its own.",
                "formula" if option == "formula" else part,
            )
        seen.add(chosen)


def in_formula_words(source: Source, found: Description) -> Description:
    """Write out what only the keywords say: which numbers are factors, and what "occasion" stands for."""
    categorical = {source.resolve(name, "categorical") for name in source.model.categorical}

    def spelled_out(name: str) -> str:
        column = found.time if name == source.occasion and found.time else name
        as_factor = column in categorical or name == source.occasion
        return applied(FACTOR, column) if as_factor and source.kind(column) != "text" else column

    return found.with_variables(spelled_out)


def slope_variable(source: Source, found: Description) -> str | None:
    """Return the variable that is the time as a number."""
    slope = source.time if source.columns else found.time
    return applied("I", slope) if slope and source.kind(slope) == "text" else slope
