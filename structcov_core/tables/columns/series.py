"""The column that stands for a pandas Series."""

from typing import Any

import numpy as np
import pandas as pd

from .base import Column, Conventions
from .categories import CategoryColumn
from .codes import declared_numbers
from .spellings import cell_text, tidy
from .text import TextColumn
from .typed import DateColumn, LabelledColumn, NumberColumn

_DAY = np.timedelta64(1, "D")


def from_series(series: "pd.Series[Any]", conventions: Conventions) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _categorical(series.cat.remove_unused_categories(), conventions)
    if isinstance(dtype, pd.PeriodDtype):
        return from_series(series.dt.to_timestamp(), conventions)
    if dtype.kind == "b":
        return LabelledColumn(series.to_numpy(float, na_value=np.nan), {0: "False", 1: "True"})
    if dtype.kind == "M":
        moments = series.dt.tz_localize(None) if isinstance(dtype, pd.DatetimeTZDtype) else series
        return DateColumn((moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / _DAY)
    if dtype.kind == "m":
        return NumberColumn(series.to_numpy("timedelta64[us]") / _DAY)
    if dtype.kind not in "iuf":
        return TextColumn(np.asarray(series.array, dtype=object), conventions)
    if isinstance(dtype, np.dtype):
        values = series.to_numpy(float if dtype.kind == "f" else None)
        absent = np.isnan(values)
    else:
        values = series.fillna(0).to_numpy({"i": np.int64, "u": np.uint64, "f": float}[dtype.kind])
        absent = series.isna().to_numpy() | np.isnan(values)
    if conventions.missing:
        absent |= np.isin(values, declared_numbers(conventions))
    return NumberColumn(values, absent)


def _categorical(series: "pd.Series[Any]", conventions: Conventions) -> Column:
    """Only a blank level, and those that the user declares missing, are not levels."""
    categories = series.cat.categories
    meanings = from_series(pd.Series(categories), conventions)
    if categories.dtype.kind in "iufM":
        levels = meanings.head(len(categories))
    else:
        declared = {tidy(text).casefold() for text in conventions.missing or ()} | {""}
        levels = [text * (tidy(text).casefold() not in declared) for text in map(cell_text, categories)]
    # Unless asked otherwise pandas sorts categories by the alphabet, which may not be the order that was meant.
    stated = bool(series.cat.ordered) or not categories.is_monotonic_increasing
    return CategoryColumn(np.asarray(series.cat.codes, np.intp), levels, meanings, stated)
