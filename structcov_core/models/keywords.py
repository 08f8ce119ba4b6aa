"""Which columns play which part in a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..phrases import quote
from ..structures import STRUCTURES
from ..tables.columns.spellings import cell_text


@dataclass(frozen=True)
class Model:
    """The keywords of `fit` that say what is fitted, as plain lists and text."""

    subject: str | None = None
    time: str | None = None
    response: str | None = None
    columns: list[str] | None = None
    times: list[float] | None = None
    fixed: str | None = None
    categorical: list[str] = field(default_factory=list)
    order: dict[str, list[str]] = field(default_factory=dict)
    reference: dict[str, str] = field(default_factory=dict)
    structure: str = "unstructured"
    basis: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.structure, str) or self.structure not in STRUCTURES:
            raise StructcovError(
                f"There is no structure {quote(str(self.structure))}. Choose one of {', '.join(STRUCTURES)}.",
                "structure",
            )
        if self.basis is not None and self.structure != "custom":
            raise StructcovError(
                f"Matrices were given, but the structure is '{self.structure}'. Choose 'custom' to use them.",
                "basis",
            )

    @classmethod
    def from_keywords(cls, **given: Any) -> "Model":
        """Check the keywords' types. A list may be given as text with commas."""
        for option in ("subject", "time", "response"):
            given[option] = None if given[option] is None else _name(given[option], option)
        if given["columns"] is not None:
            given["columns"] = _names(given["columns"], "columns")
        if given["times"] is not None:
            given["times"] = _numbers(given["times"])
        if isinstance(given["fixed"], str) and not given["fixed"].strip():
            given["fixed"] = None
        given["categorical"] = _names(
            () if given["categorical"] is None else given["categorical"], "categorical"
        )
        given["order"] = {name: _names(levels, "order") for name, levels in _pairs(given["order"], "order")}
        given["reference"] = {
            name: _name(level, "reference") for name, level in _pairs(given["reference"], "reference")
        }
        return cls(**given)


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


def _numbers(value: object) -> list[float]:
    numbers = []
    for item in _items(value, "times"):
        try:
            numbers.append(float(item))
        except (TypeError, ValueError, OverflowError):
            numbers.append(np.nan)
        if not abs(numbers[-1]) < 1e100:
            raise StructcovError(
                f"Time number {len(numbers)} is not a finite number. Write them as 8,10,12.", "times"
            )
    return numbers


def _pairs(value: object, option: str) -> list[tuple[str, Any]]:
    if value is not None and not isinstance(value, Mapping):
        raise StructcovError(f"'{option}' must map column names to levels, as a dict does.", option)
    return [(_name(name, option), levels) for name, levels in (value or {}).items()]
