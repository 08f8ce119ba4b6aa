"""A tab's settings, declared once: they are read from links, checked in callbacks and written to the URL.

The setting `name` of the tab `tab` is the `value` of the component with the id "tab-name".
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

from dash import Input, State, set_props

from structcov_core.errors import StructcovError

Values = dict[str, Any]

MAX_QUERY_LENGTH = 4000
MAX_NOTES = 5
_NO_REAL_BOUND = 1e9  # a bound from here on only guards the arithmetic, and would puzzle in a message


def _quoted(raw: object) -> str:
    text = str(raw)
    return f"“{text[:30]}…”" if len(text) > 30 else f"“{text}”"


@dataclass(frozen=True)
class Setting(ABC):
    """`name` appears in links, and `label` beside the control and in messages."""

    name: str
    label: str
    default: Any

    @abstractmethod
    def check(self, raw: object) -> Any:
        """Return the value meant by `raw`, which is text from a link or JSON from the browser."""

    def refusal(self, wanted: str, raw: object) -> StructcovError:
        found = "" if raw is None or raw == "" else f", not {_quoted(raw)}"
        return StructcovError(f"{self.label} must be {wanted}{found}.", self.name)


@dataclass(frozen=True)
class Number(Setting):
    """A number from `low` to `high`. `step` is its slider's; a value may lie between two steps."""

    low: float
    high: float
    step: float = 0.01

    @property
    def wanted(self) -> str:
        return f"a number from {self.low:,.12g} to {self.high:,.12g}"

    def check(self, raw: object) -> float:
        try:
            value = (
                float(raw) if isinstance(raw, str | int | float) and not isinstance(raw, bool) else math.nan
            )
        except (ValueError, OverflowError):
            value = math.nan
        if math.isnan(value) and self.high >= _NO_REAL_BOUND:
            raise self.refusal("a number", raw)
        if not self.low <= value <= self.high:
            raise self.refusal(self.wanted, raw)
        return value


@dataclass(frozen=True)
class Integer(Number):
    """A whole number from `low` to `high`."""

    step: float = 1

    @property
    def wanted(self) -> str:
        return f"a whole number from {self.low:,.0f} to {self.high:,.0f}"

    def check(self, raw: object) -> int:
        value = super().check(raw)
        if not value.is_integer():
            raise self.refusal(self.wanted, raw)
        return int(value)


@dataclass(frozen=True)
class Choice(Setting):
    """One key of `options`, which maps each to the words shown for it."""

    options: Mapping[str, str]

    def check(self, raw: object) -> str:
        if not isinstance(raw, str) or raw not in self.options:
            raise self.refusal(f"one of {', '.join(self.options)}", raw)
        return raw


@dataclass(frozen=True)
class Text(Setting):
    """Free text of at most `longest` characters."""

    longest: int = 200

    def check(self, raw: object) -> str:
        text = "" if raw is None else raw
        if not isinstance(text, str) or len(text) > self.longest:
            raise self.refusal(f"text of at most {self.longest} characters", raw)
        return text


@dataclass(frozen=True)
class Several(Setting):
    """Up to `most` values that each pass `item`: a list, or text with commas between them."""

    item: Setting
    most: int

    def check(self, raw: object) -> list[Any]:
        parts = raw.replace(",", " ").split(maxsplit=self.most) if isinstance(raw, str) else raw
        if parts is None:
            return []
        if not isinstance(parts, list | tuple) or len(parts) > self.most:
            raise self.refusal(f"a list of at most {self.most} values", raw)
        try:
            return [self.item.check(part) for part in parts]
        except StructcovError as error:
            raise StructcovError(str(error), self.name) from None


class Settings:
    """All the settings of one tab. `shown` says, from the controls' values, which of its text boxes are in view."""

    def __init__(
        self, tab: str, *settings: Setting, shown: Callable[[Values], Values] = lambda _: {}
    ) -> None:
        self.tab, self._shown = tab, shown
        self._by_name = {setting.name: setting for setting in settings}

    def __iter__(self) -> Iterator[Setting]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> Setting:
        return self._by_name[name]

    def id(self, name: str) -> str:
        """Return the id of a setting's control, or of any other component of this tab."""
        return f"{self.tab}-{name}"

    def defaults(self) -> Values:
        return {setting.name: setting.default for setting in self}

    def inputs(self, *names: str) -> dict[str, Input]:
        """Return the named controls (all, if none is named) as one grouped argument of a callback."""
        return {name: Input(self.id(name), "value") for name in names or self._by_name}

    def states(self, *names: str) -> dict[str, State]:
        return {name: State(self.id(name), "value") for name in names or self._by_name}

    def check(self, raw: Mapping[str, object]) -> Values:
        """Return every setting: those in `raw` checked, the others at their defaults."""
        return {
            setting.name: setting.check(raw[setting.name]) if setting.name in raw else setting.default
            for setting in self
        }

    def from_controls(self, raw: Sequence[object], names: Iterable[str] = ()) -> Values:
        """Check the values of the named controls, or of all. A slip in a hidden box must not block the tab."""
        given = dict(zip(names or self._by_name, raw, strict=True))
        shown = self._shown(given)
        return self.check({name: value for name, value in given.items() if shown.get(name, True)})

    def read(self, query: str) -> tuple[Values, list[str]]:
        """Return the settings in a link's query, and a note on each part of it that was set aside."""
        values, notes = self.defaults(), []
        if len(query) > MAX_QUERY_LENGTH:
            return values, ["It is too long to read."]
        for name, raw in parse_qsl(query.removeprefix("?"), keep_blank_values=True):
            if name in self._by_name:
                try:
                    values[name] = self[name].check(raw)
                except StructcovError as error:
                    notes.append(f"{error} The default is used.")
            elif name != "tab":
                notes.append(f"This tab has no setting {_quoted(name)}.")
        return values, notes[:MAX_NOTES]

    def link(self, **values: object) -> str:
        """Return the relative link to this tab with these settings. Following it does not reload the page."""
        checked = {name: self[name].check(value) for name, value in values.items()}
        return "?" + urlencode(
            {"tab": self.tab} | {name: as_text(v) for name, v in checked.items()}, safe=","
        )

    def report(self, error: StructcovError | None) -> None:
        """From a callback, show `error` beside the control it names, or atop the tab. None clears it."""
        problem = {"option": error.option, "message": str(error)} if error else None
        set_props(self.id("problem"), {"data": problem})


def as_text(value: object, separator: str = ",") -> str:
    """Write a setting's value as it stands in a link or a text box."""
    if isinstance(value, list | tuple):
        return separator.join(as_text(item) for item in value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
