"""The column that stands for a pandas Series."""

from typing import Any

import numpy as np
import pandas as pd

from .base import Column, Conventions
from .meaning import declared_numbers
from .text import CategoryColumn, TextColumn
from .typed import DateColumn, LabelledColumn, NumberColumn

_DAY = np.timedelta64(1, "D")


def from_series(series: "pd.Series[Any]", conventions: Conventions) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        # Unless asked otherwise pandas sorts categories by the alphabet, which states no order.
        stated = dtype.ordered or not dtype.categories.is_monotonic_increasing
        order = dtype.categories.tolist() if stated else None
        return CategoryColumn(series.astype(object).to_numpy(), conventions, order)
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
