"""Flags, made from the declarations of the keywords."""

import argparse
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..models import kinds
from ..options import NUMBER, SWITCH, WHOLE, Kind, Option
from ..tables import read_basis
from ..tables.options import CODES


def _pair(text: str) -> tuple[str, str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"write COLUMN=..., not '{text}'")
    column, _, value = text.partition("=")
    return column, value


def _pairs(text: str) -> dict[str, str]:
    """Read a=1&b=2. A value may hold an & that no other column follows."""
    return dict(map(_pair, re.split(r"&(?=[^&=]+=)", text)))


def _by_column(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {column: [value for each, value in pairs if each == column] for column, _ in pairs}


@dataclass(frozen=True)
class _Syntax:
    """How a kind of value is typed."""

    parse: Callable[[str], Any] = str  # the text after one flag
    finish: Callable[[Any], Any] = lambda parsed: parsed  # to the keyword's value
    repeats: bool = False  # whether the flag may be given again, so that `finish` gets a list
    hint: str = ""


_SYNTAX = {
    kinds.ORDERS: _Syntax(_pair, dict, repeats=True),
    kinds.REFERENCES: _Syntax(_pair, dict, repeats=True),
    kinds.FILTER: _Syntax(_pair, _by_column, repeats=True),
    kinds.FILTERS: _Syntax(
        _pairs, repeats=True, hint="; 'id=P07&visit=post' or row=27 names one measurement"
    ),
    kinds.MATRICES: _Syntax(finish=read_basis, hint=", one below the other in a file"),
    CODES: _Syntax(repeats=True, hint=". Write --missing=-99"),
}
_NUMBERS = {NUMBER.savable: float, WHOLE.savable: int}


def _syntax(kind: Kind) -> _Syntax:
    return _SYNTAX.get(kind) or _Syntax(_NUMBERS.get(kind.savable, str))


def add_flags(group: argparse._ArgumentGroup, options: Mapping[str, Option]) -> None:
    for name, option in options.items():
        syntax, flag = _syntax(option.kind), f"--{name.replace('_', '-')}"
        help = (option.description + syntax.hint).replace("%", "%%")
        if option.kind is SWITCH:
            group.add_argument(flag, action="store_true", help=help)
        else:
            action = "append" if syntax.repeats else "store"
            group.add_argument(flag, action=action, type=syntax.parse, metavar=option.metavar, help=help)


def keywords(given: Mapping[str, Any], options: Mapping[str, Option]) -> dict[str, Any]:
    """Return the values of those `options` whose flags were given."""
    return {name: _syntax(each.kind).finish(given[name]) for name, each in options.items() if name in given}
