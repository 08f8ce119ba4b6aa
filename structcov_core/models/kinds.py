"""The kinds of value that the model's keywords take, and how each becomes plain lists and text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_OCCASIONS
from ..options import MAX_ITEMS, Kind, by_name, is_label, is_number, is_text, list_of
from ..phrases import quote
from ..tables.columns.spellings import cell_text

Filter = dict[str, list[str]]


def entries_of(exclude: Filter | list[Filter]) -> list[Filter]:
    """Return `exclude` as a list. In a dict, each column's values go by themselves."""
    entries = [{name: values} for name, values in exclude.items()] if isinstance(exclude, dict) else exclude
    return [entry for entry in entries if all(entry.values())]


def _unless_blank(value: object, option: str) -> object:
    return None if isinstance(value, str) and not value.strip() else value


def _orders(value: object, option: str) -> dict[str, list[str]]:
    return {name: _names(levels, option) for name, levels in _pairs(value, option)}


def _references(value: object, option: str) -> dict[str, str]:
    return {name: _name(level, option) for name, level in _pairs(value, option)}


def _filters(value: object, option: str) -> Filter | list[Filter]:
    if isinstance(value, list | tuple):
        return [_filter(each, option) for each in value if each]
    return _filter(value, option)


def _filter(value: object, option: str) -> Filter:
    found = {}
    for name, levels in _pairs(value, option):
        single = isinstance(levels, str) or not hasattr(levels, "__len__")
        found[name] = _names(
            [levels] if single else sorted(levels, key=str) if isinstance(levels, set) else levels, option
        )
        if not found[name] and option == "where":
            raise StructcovError(f"'where' gives no value of {quote(name)} to keep. Name one.", option)
    return found


def _name(value: object, option: str) -> str:
    if isinstance(value, list | dict | set | np.ndarray) or value is None:
        raise StructcovError(f"'{option}' needs one name here, not a {type(value).__name__}.", option)
    return " ".join(map(cell_text, value)) if isinstance(value, tuple) else cell_text(value)


def _items(value: Any, option: str) -> Sequence[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")] if value.strip() else []
    if isinstance(value, Mapping | set) or not hasattr(value, "__len__"):
        raise StructcovError(f"'{option}' must be a list, not a {type(value).__name__}.", option)
    return list(value)


def _names(value: object, option: str) -> list[str]:
    return [_name(item, option) for item in _items(value, option)]


def _times(value: object, option: str) -> list[float]:
    numbers = []
    for item in _items(value, option):
        try:
            numbers.append(float(item))
        except (TypeError, ValueError, OverflowError):
            numbers.append(np.nan)
        if not abs(numbers[-1]) < 1e100:
            raise StructcovError(
                f"Time number {len(numbers)} is not a finite number. Write them as 8,10,12.", option
            )
    return numbers


def _pairs(value: object, option: str) -> list[tuple[str, Any]]:
    if value is not None and not isinstance(value, Mapping):
        raise StructcovError(f"'{option}' must map column names to levels, as a dict does.", option)
    return [(_name(name, option), levels) for name, levels in (value or {}).items()]


_is_filter = by_name(lambda values: is_label(values) or list_of(is_label)(values))
_is_matrix = list_of(list_of(is_number, MAX_OCCASIONS), MAX_OCCASIONS)

TERMS = Kind("text", is_text, _unless_blank)
NAME = Kind("text", is_text, _name)
NAMES = Kind(f"a list of at most {MAX_ITEMS:,} names", list_of(is_text), _names)
TIMES = Kind("a list of numbers", list_of(is_number), _times)
ORDERS = Kind("a list of levels for each column", by_name(list_of(is_text)), _orders)
REFERENCES = Kind("a level for each column", by_name(is_text), _references)
MATRICES = Kind("a list of matrices of numbers", list_of(_is_matrix))
FILTER = Kind("a list of values for each column", _is_filter, _filter)
FILTERS = Kind(
    "values by column, or a list of such",
    lambda value: _is_filter(value) or list_of(_is_filter)(value),
    _filters,
)
