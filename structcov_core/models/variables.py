"""The columns that a model names, found in the table and laid on the grid."""

from dataclasses import replace

import numpy as np

from ..errors import StructcovError
from ..phrases import quote
from ..tables.table import Table
from ..types import Array
from .arrangement import Layout
from .description import Model
from .factors import find_level, in_order, select
from .fixed import Variable
from .terms import SYNTAX, Formula, parse_formula

OCCASION, TIME = "occasion", "time"  # names that `fixed` knows even if no column has them


def _known(table: Table, model: Model, name: str, option: str) -> str:
    if name == TIME and model.times is not None:
        if TIME in table.names:
            raise StructcovError(
                '"time" could be the column of that name or the times given. Rename the column.', option
            )
        return name
    try:
        return table.resolve(name, option)
    except StructcovError as error:
        if name == OCCASION or (name == TIME and model.columns is not None):
            return name
        if option == "fixed" and any(mark in name for mark in "()^~|/-"):
            raise StructcovError(
                f"{error} Functions and other operators are not known. {SYNTAX}", option
            ) from None
        raise


def with_exact_names(table: Table, model: Model) -> Model:
    return replace(
        model,
        time=None if model.time is None else table.resolve(model.time, "time"),
        categorical=[_known(table, model, name, "categorical") for name in model.categorical],
        order={table.resolve(name, "order"): levels for name, levels in model.order.items()},
        reference={_known(table, model, name, "reference"): level for name, level in model.reference.items()},
    )


def resolved_formula(table: Table, model: Model) -> Formula:
    if model.fixed is None:
        return Formula(((OCCASION,),), intercept=False)
    formula = parse_formula(model.fixed)
    names = {name: _known(table, model, name, "fixed") for name in formula.variables}
    responses = (
        [("response", model.response)]
        if model.response
        else [("columns", each) for each in model.columns or ()]
    )
    for option, response in responses:
        if table.resolve(response, option) in names.values():
            raise StructcovError(
                f"{quote(response)} is the response, so it cannot be a fixed effect too.", "fixed"
            )
    return formula.renamed(names)


def means_by_occasion(model: Model, clock: str) -> bool:
    """Tell whether a name for the time or the occasion was asked for as a factor."""
    return clock in model.categorical or (clock == OCCASION and (clock != model.time or model.fixed is None))


def read_variable(table: Table, model: Model, layout: Layout, name: str, is_clock: bool) -> Variable:
    as_factor = name in model.categorical
    if is_clock:
        labels = layout.occasion
        if name == TIME and model.columns is not None and labels.values is None and not as_factor:
            raise StructcovError('"time" is a fixed effect, so give the time of each column.', "times")
        if labels.values is not None and not means_by_occasion(model, name):
            return Variable(name, labels.values[labels.codes])
    elif as_factor or table.kind(name) == "text":
        labels = in_order(table.labels(name, "fixed"), model.order.get(name), name)
        labels = replace(labels, codes=labels.codes[layout.rows])
    else:
        return Variable(name, _compact(table.numbers(name, "fixed")[layout.rows], layout))

    codes = np.broadcast_to(labels.codes, layout.y.shape)
    seen = np.flatnonzero(np.bincount(codes.ravel() if layout.observed.all() else codes[layout.observed]))
    if len(seen) < len(labels.levels):
        labels = select(labels, seen.tolist())
    if len(seen) == 1 and model.fixed is not None:
        raise StructcovError(
            f"{quote(name)} has one level only, {quote(labels.levels[0])}, so it has no effect to estimate. "
            "Remove it from the fixed effects.",
            "fixed",
        )
    wanted = model.reference.get(name, model.reference.get(model.time or TIME) if is_clock else None)
    reference = 0 if wanted is None else find_level(labels, wanted, name, "reference")
    values = 1.0 * labels.codes
    return Variable(name, values if is_clock else _compact(values, layout), labels.levels, reference)


def _compact(values: Array, layout: Layout) -> Array:
    """Return the values by subject or by occasion, if they vary with only one of the two."""
    if (values == values[:, :1]).all():
        return values[:, :1]
    first = values[layout.observed.argmax(axis=0), np.arange(values.shape[1])][None]
    return first if not layout.own_times and ((values == first) | ~layout.observed).all() else values
