"""Which measurements can be used: those with a response, a subject and every covariate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...errors import StructcovError
from ...phrases import enumerate_words, quote, quoted
from ...types import Array, Indices, Mask
from ..formula import Expression
from ..matrices.settling import settled
from ..source import Source
from .sample import Sample

_COLUMNS_RECALLED = 6


def responses(source: Source, response: Expression, option: str) -> tuple[Array, Mask]:
    """Return the response of every measurement, and which of those that were kept have one."""
    columns = {name: source.numbers(name, option) for name in response.columns}
    sample = Sample(source, option)
    arithmetic = settled(response, sample, [])
    if sample.counted:
        raise StructcovError(
            f"The response {response} is made of a factor's levels. Give a column of numbers.", option
        )
    measured = source.kept & ~np.isnan(list(columns.values())).any(axis=0)
    return arithmetic.evaluate(columns), measured


def check_defined(source: Source, variable: Expression, values: Array, used: Indices, option: str) -> None:
    """Refuse a computed variable that is no number at some of the `used` measurements, whose `values` are given."""
    if len(bad := used[~np.isfinite(values)]):
        first = bad.min()
        columns = variable.columns
        there = [f"{quote(each)} is {_cell(source, each, first, option)}" for each in columns]
        raise StructcovError(
            f"{variable.name} is not a finite number where {enumerate_words(there)} ({source.place(bad)}). A logarithm "
            "needs values above zero, a square root values from zero, and a divisor cannot be zero. Correct those "
            "cells, or add a constant, as in log(y + 1).",
            option,
        )


def _cell(source: Source, name: str, measurement: int, option: str) -> str:
    if source.kind(name) == "number":
        return f"{source.numbers(name, option)[measurement]:g}"
    labels = source.labels(name, option)
    return quote(labels.levels[labels.codes[measurement]])


def check_varies(source: Source, response: Expression, values: Array, option: str) -> None:
    named = f"in {quoted(source.columns)}" if source.columns else quote(response.name)
    if not len(values):
        raise StructcovError(
            f"The response {named} has no values. Choose the column with the measurements.", option
        )
    if values.min() == values.max():
        raise StructcovError(
            f"The response {named} is constant: every value is {values[0]:g}, so there is no variance to estimate. "
            "Check that it is the right column.",
            option,
        )


def placed(source: Source, name: str, empty: Mask, measured: Mask, part: str, losses: list[str]) -> Mask:
    """Return the measurements that have a subject, or a time. A sentence on the others is added to `losses`."""
    lacking = measured & empty
    if 2 * lacking.sum() >= measured.sum():  # as when an id stands only on its first row
        raise StructcovError(
            f"Column {quote(name)} is empty beside half of the measurements or more ({source.place(lacking)}). "
            f"Fill in the {part} on every row, or remove those rows.",
            part,
        )
    losses += _left_out(source, name, lacking)
    return measured & ~lacking


def _left_out(source: Source, name: str, lacking: Mask) -> list[str]:
    if not (count := len(np.unique(source.rows(np.flatnonzero(lacking))))):
        return []
    return [
        f"{count:,} row{'s are' if count > 1 else ' is'} left out because {quote(name)} is missing "
        f"there ({source.place(lacking)}). Fill it in to use them."
    ]


def with_covariates(
    source: Source, measured: Mask, covariates: Sequence[str], groups: Sequence[Indices]
) -> tuple[Mask, list[str], list[str]]:
    """Return the measurements that have all covariates, a sentence on each value carried on, and on each loss."""
    usable, carried, lost = measured, [], []
    for name in covariates:
        if not (usable & source.missing(name)).any():
            continue
        if source.width == 1 and any(_carry(source, name, codes) for codes in groups):
            carried.append(
                f"{quote(name)} is given only once for a subject, and is taken to hold for all of its rows. If it "
                "changes over time, fill it in."
            )
        lacking = usable & source.missing(name)
        if not (usable := usable & ~lacking).any():
            raise StructcovError(
                f"Column {quote(name)} is empty in every row that could be used. Fill it in, or remove it from the "
                "model.",
                "fixed",
            )
        lost += _left_out(source, name, lacking)
    return usable, carried, lost


def _carry(source: Source, name: str, groups: Indices) -> bool:
    """Spread a value over its group, if most groups state it on just one of their rows and none contradicts itself."""
    given = np.flatnonzero(~source.missing(name) & (groups >= 0))
    rows = np.bincount(groups + 1)[1:]
    stated = np.bincount(groups[given], minlength=len(rows))
    origin = np.full(len(rows) + 1, -1)
    origin[groups[given]] = given
    values = source.labels(name, "fixed").codes
    if 2 * ((stated == 1) & (rows > 1)).sum() <= ((stated > 0) & (rows > 1)).sum():
        return False
    if (values[given] != values[origin[groups[given]]]).any():
        return False
    source.fill(name, np.where(origin[groups] >= 0, origin[groups], np.arange(len(groups))))
    return True


@contextmanager
def recalling(losses: Sequence[str]) -> Iterator[None]:
    """Add to a refusal which rows were left out before it, since that may be its cause."""
    try:
        yield
    except StructcovError as error:
        if not losses or error.option not in (
            None,
            "fixed",
            "formula",
            "structure",
            "subject",
            "time",
            "response",
        ):
            raise
        raise StructcovError(
            f"{error} This is after some rows were dropped: {' '.join(losses)}", error.option
        ) from None


def cleanings_behind(error: StructcovError, source: Source, placing: Sequence[str]) -> str:
    """Return the rules of reading that changed a column which a refusal names, or one that is `placing` the rows."""
    named = [name for name in source.table.names if quote(name) in str(error)][:_COLUMNS_RECALLED]
    if error.option in ("subject", "time"):
        named += filter(source.is_column, placing)
    found = [each for name in dict.fromkeys(named) for each in source.table.cleanings(name)]
    return f" The cause may be in the reading: {' '.join(found)}" if found else ""
