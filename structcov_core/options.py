"""How a keyword is declared. Its check, its flag, its place in saved settings and its help follow from that."""

import inspect
import math
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

import numpy as np

from .errors import StructcovError
from .phrases import quote

MAX_ITEMS, _MAX_TEXT = 1000, 20_000  # of a list and of a text, in saved settings
_HELP_WIDTH = 108

Test = Callable[[Any], bool]


@dataclass(frozen=True, eq=False)
class Kind:
    """The values that a keyword takes."""

    wanted: str  # to follow "must be"
    savable: Test  # whether a value has the type and the size that saved settings allow
    # From a caller's value and the keyword's name to plain data, or a refusal.
    plain: Callable[[Any, str], Any] = lambda value, name: value
    choices: Collection[str] = ()
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Option:
    kind: Kind
    help: str
    metavar: str | None = None  # what stands for the value after its flag
    default: Any = None
    example: str = ""  # a value, in Python

    @property
    def description(self) -> str:
        """The help, with the values allowed and the default."""
        text = self.help
        if self.kind.choices:
            text += f": {', '.join(self.kind.choices)}"
        if self.kind.range:
            text += ", from {:.16g} to {:.16g}".format(*self.kind.range)
        return text if self.default is None or self.default is False else f"{text} (default: {self.default})"


def option(
    kind: Kind, help: str, metavar: str | None = None, *, default: Any = None, example: str = ""
) -> Any:
    """Declare a field of a dataclass to be a keyword. The default `list` or `dict` gives an empty one."""
    if callable(default):
        return field(default_factory=default, metadata={Option: Option(kind, help, metavar, None, example)})
    return field(default=default, metadata={Option: Option(kind, help, metavar, default, example)})


def options_of(owner: Any) -> dict[str, Option]:
    """Return the keywords that a dataclass declares."""
    return {each.name: each.metadata[Option] for each in fields(owner)}


def parameters_of(owner: Any) -> list[inspect.Parameter]:
    """Return them as they stand in a signature, where None stands for an empty list or dict."""
    return [
        inspect.Parameter(
            each.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=each.metadata[Option].default,
            annotation=each.type if each.default is not MISSING else each.type | None,  # type: ignore[operator]
        )
        for each in fields(owner)
    ]


def document(function: Callable[..., Any], options: Mapping[str, Option]) -> None:
    """Put a line for each option where the function's docstring says {options}."""
    lines = (
        f"{name}: {each.description}{f', such as {each.example}' if each.example else ''}."
        for name, each in options.items()
    )
    text = "\n".join(textwrap.fill(line, _HELP_WIDTH, subsequent_indent="    ") for line in lines)
    function.__doc__ = (inspect.getdoc(function) or "").replace(
        "    {options}", textwrap.indent(text, "    ")
    )


def is_text(value: object) -> bool:
    return isinstance(value, str) and len(value) <= _MAX_TEXT


def is_whole(value: object) -> bool:
    return type(value) is int and abs(value) < 2**64


def is_number(value: object) -> bool:
    return is_whole(value) or (type(value) is float and math.isfinite(value))


def is_label(value: object) -> bool:
    return is_text(value) or is_number(value)


def list_of(test: Test, most: int = MAX_ITEMS) -> Test:
    return lambda value: isinstance(value, list | tuple) and len(value) <= most and all(map(test, value))


def by_name(test: Test) -> Test:
    return lambda value: (
        isinstance(value, dict) and list_of(is_text)(list(value)) and all(map(test, value.values()))
    )


def checked(value: object, low: float, high: float, what: str, option: str) -> float:
    """Return `value` if it is a number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not low <= value <= high
    ):
        given = f"the text '{value}'" if isinstance(value, str) else value
        raise StructcovError(f"{what} must be a number from {low:g} to {high:g}, not {given}.", option)
    return float(value)


def one_of(choices: Collection[str]) -> Kind:
    """`choices` is read at each check, so a table of them may grow."""

    def plain(value: object, name: str) -> str:
        if not isinstance(value, str) or value not in choices:
            raise StructcovError(
                f"There is no {name} {quote(str(value))}. Choose one of {', '.join(choices)}.", name
            )
        return value

    return Kind("text", is_text, plain, choices)


def number(what: str, low: float, high: float, *, whole: bool = False) -> Kind:
    """`what` begins a refusal, as "The breakdown point" does."""

    def plain(value: object, name: str) -> float:
        found = checked(value, low, high, what, name)
        if whole and not found.is_integer():
            raise StructcovError(f"{what} must be a whole number, not {found}.", name)
        return int(found) if found.is_integer() else found

    return replace(WHOLE if whole else NUMBER, plain=plain, range=(low, high))


def _on_or_off(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise StructcovError(f"The {name} is on (True) or off (False), not {value!r}.", name)
    return bool(value)


TEXT, WHOLE, NUMBER = Kind("text", is_text), Kind("a whole number", is_whole), Kind("a number", is_number)
SWITCH = Kind("true or false", lambda value: isinstance(value, bool), _on_or_off)
