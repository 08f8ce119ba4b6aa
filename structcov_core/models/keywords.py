"""The keywords of `fit` that concern the model, checked for their types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..phrases import quote
from ..structures import Unstructured, family
from ..tables.columns.spellings import cell_text
from .formula import TRANSFORMS

Filter = dict[str, list[str]]


@dataclass(frozen=True)
class Keywords:
    """The keywords of `fit` that say what is fitted, as plain lists and text."""

    formula: str | None = None
    subject: str | None = None
    time: str | None = None
    response: str | None = None
    columns: list[str] | None = None
    times: list[float] | None = None
    fixed: str | None = None
    transform: str | None = None
    categorical: list[str] = field(default_factory=list)
    order: dict[str, list[str]] = field(default_factory=dict)
    reference: dict[str, str] = field(default_factory=dict)
    structure: str | None = Unstructured.name  # None beside a formula
    basis: Any = None
    covariance_by: str | None = None
    where: Filter = field(default_factory=dict)
    exclude: Filter | list[Filter] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.formula is None:
            family(self.structure)
        elif clashing := [
            name for name in ("subject", "response", "fixed", "structure") if getattr(self, name)
        ]:
            raise StructcovError(
                f"A formula stands in place of '{clashing[0]}'. Give one or the other.", clashing[0]
            )
        if self.columns is not None and (self.time is not None or self.response is not None):
            raise StructcovError(
                "Give either 'columns' (one row per subject) or 'time' and 'response' (one row per "
                "measurement), not both.",
                "columns",
            )
        if self.times is not None and self.columns is None:
            raise StructcovError(
                "'times' goes with 'columns'. Here the time column gives the times.", "times"
            )
        if self.transform not in (None, *TRANSFORMS):
            raise StructcovError(
                f"There is no transform {quote(str(self.transform))}. Choose one of {', '.join(TRANSFORMS)}.",
                "transform",
            )

    @classmethod
    def from_keywords(cls, **given: Any) -> "Keywords":
        """Check the keywords' types. A list may be given as text with commas."""
        given = {name: value for name, value in given.items() if value is not None}
        for option in given.keys() & {"fixed", "formula"}:
            if isinstance(given[option], str) and not given[option].strip():
                del given[option]
        if "formula" in given and given.setdefault("structure", None) == Unstructured.name:
            given["structure"] = None  # the default, which nobody chose
        for option in given.keys() & {"subject", "time", "response", "covariance_by", "transform"}:
            given[option] = _name(given[option], option)
        for option in given.keys() & {"columns", "categorical"}:
            given[option] = _names(given[option], option)
        if "times" in given:
            given["times"] = _numbers(given["times"])
        given["order"] = {
            name: _names(levels, "order") for name, levels in _pairs(given.get("order"), "order")
        }
        given["reference"] = {
            name: _name(level, "reference") for name, level in _pairs(given.get("reference"), "reference")
        }
        given["where"], exclude = _filter(given.get("where"), "where"), given.get("exclude")
        listed = isinstance(exclude, list | tuple)
        given["exclude"] = (
            [_filter(each, "exclude") for each in exclude or () if each]
            if listed
            else _filter(exclude, "exclude")
        )
        return cls(**given)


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
