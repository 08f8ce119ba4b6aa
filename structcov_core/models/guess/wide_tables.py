"""Readings of a table with a row per subject: repeated measures side by side, or unlike variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...limits import MAX_OCCASIONS, MAX_UNSTRUCTURED_OCCASIONS
from . import sentences
from .columns import Column
from .families import families, times_in_names
from .proposal import Candidate
from .writing import as_factors, fixed_effects, likeliest_group

_UNRELATED_POINTS = 4.0  # what any other reading has to beat
_ROWS_PER_COLUMN = 3  # the least for a robust unstructured matrix
_LEAST_VALUES = 5  # a column with fewer is a code, or too coarse to be a variable
_FAMILIES_OFFERED = 3


def row_candidates(columns: Sequence[Column]) -> list[Candidate]:
    subject = _subject(columns)
    measured = [column for column in columns if column.measures and column is not subject]
    # Rows that share a subject's id are not a subject each.
    repeats = any(
        column.named("subject") and 2 < column.distinct <= 0.7 * column.filled for column in columns
    )
    handicap = 1.5 * (repeats and subject is None)
    in_study = any(column.named("subject", "treatment", "arm") for column in columns)
    quantities = [
        each for each in columns if (each in measured or each.rates) and not each.named("treatment")
    ]
    repeated = [
        _wide(columns, subject, family[:MAX_OCCASIONS], points - handicap)
        for points, family in families(quantities, in_study, bool(subject and subject.named("subject")))
    ]
    return [
        *repeated[:_FAMILIES_OFFERED],
        _unrelated(columns, subject, measured, _UNRELATED_POINTS - handicap),
    ]


def _subject(columns: Sequence[Column]) -> Column | None:
    unique = [column for column in columns if column.unique]
    named = (column for column in unique if column.named("subject", "cluster") and column.discrete)
    labels = (column for column in unique if column.kind == "text" and column.distinct == column.rows)
    return next(named, None) or next(labels, None)


def _wide(
    columns: Sequence[Column], subject: Column | None, family: Sequence[Column], points: float
) -> Candidate:
    options, group = _options(columns, subject, family)
    if times := times_in_names(family):
        options |= {} if "time" in columns[0].table.names else {"times": times}
    who = sentences.units(columns[0].rows, subject, group)
    return Candidate(points, "wide", options, f"{who}, measured at {sentences.occasions(options['columns'])}")


def _unrelated(
    columns: Sequence[Column], subject: Column | None, measured: Sequence[Column], points: float
) -> Candidate:
    rows = columns[0].rows
    fine = [column for column in measured if _is_variable(column)]
    most = min(MAX_UNSTRUCTURED_OCCASIONS, max(rows // _ROWS_PER_COLUMN, 2))
    variables = _independent((fine or list(measured))[:most])
    options, group = _options(columns, subject, variables)
    who = sentences.units(rows, subject, group, "rows")
    if len(variables) < 2:
        found = (
            f"one variable, {sentences.short(variables[0].name)}"
            if variables
            else "no column of measurements"
        )
        return Candidate(points - 2.0, "unrelated", options, f"{who}, with {found}", doubtful=True)
    sentence = f"{who}, with {len(variables)} separate variables: {sentences.listed(options['columns'])}"
    return Candidate(points, "unrelated", options, sentence)


def _is_variable(column: Column) -> bool:
    """Tell whether a column is neither a code nor so often tied that a robust fit would find no spread in it."""
    values = column.sample[~np.isnan(column.sample)]
    if column.distinct < _LEAST_VALUES or 2 * column.filled < column.rows or not len(values):
        return False
    return not (column.named("calendar") and column.discrete) and np.mean(values == np.median(values)) < 0.5


def _independent(variables: Sequence[Column]) -> list[Column]:
    """Return the variables without totals and other linear combinations of those before them."""
    if len(variables) < 2:
        return list(variables)
    values = np.column_stack([column.sample for column in variables])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) <= len(variables):
        return list(variables)
    values = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    centred = values - values.mean(axis=0)
    new = np.abs(np.diag(np.linalg.qr(centred, mode="r"))) > 1e-6 * np.linalg.norm(centred, axis=0)
    return [column for column, kept in zip(variables, new, strict=True) if kept]


def _options(
    columns: Sequence[Column], subject: Column | None, measured: Sequence[Column]
) -> tuple[dict[str, Any], Column | None]:
    table, rows = columns[0].table, columns[0].rows
    options: dict[str, Any] = {"columns": [column.name for column in measured]}
    if subject:
        options["subject"] = subject.name
    others = [
        each for each in columns if each is not subject and each not in measured and each.filled == rows
    ]
    group = None if "occasion" in table.names else likeliest_group(others, rows)
    if group:
        options["fixed"] = fixed_effects(["occasion", group.name] if len(measured) > 1 else [group.name])
    roomy = rows >= _ROWS_PER_COLUMN * len(measured) and len(measured) <= MAX_UNSTRUCTURED_OCCASIONS
    return options | as_factors([group]) | {
        "structure": "unstructured" if roomy else "compound-symmetry"
    }, group
