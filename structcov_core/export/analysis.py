"""The settings of an analysis, as a small versioned JSON file or as a Python script."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import StructcovError
from ..limits import MAX_BASIS_BYTES, MAX_OCCASIONS
from ..phrases import quote

FORMAT = 1
_MARK = "structcov-analysis"
_MAX_ITEMS = 1000
_MAX_TEXT = 20_000
_SCRIPT_WIDTH = 100

Test = Callable[[Any], bool]


def _text(value: object) -> bool:
    return isinstance(value, str) and len(value) <= _MAX_TEXT


def _whole(value: object) -> bool:
    return type(value) is int and abs(value) < 2**64


def _number(value: object) -> bool:
    return _whole(value) or (type(value) is float and math.isfinite(value))


def _label(value: object) -> bool:
    return _text(value) or _number(value)


def _list_of(test: Test, most: int = _MAX_ITEMS) -> Test:
    return lambda value: isinstance(value, list | tuple) and len(value) <= most and all(map(test, value))


def _by_name(test: Test) -> Test:
    return lambda value: (
        isinstance(value, dict) and _list_of(_text)(list(value)) and all(map(test, value.values()))
    )


_TEXT, _WHOLE, _NUMBER = (_text, "text"), (_whole, "a whole number"), (_number, "a number")
_SWITCH = (lambda value: isinstance(value, bool), "true or false")
_NAMES = (_list_of(_text), f"a list of at most {_MAX_ITEMS:,} names")
_FILTER = _by_name(lambda values: _label(values) or _list_of(_label)(values))
_MATRIX = _list_of(_list_of(_number, MAX_OCCASIONS), MAX_OCCASIONS)

# Only the types are checked here. `read_table` and `fit` judge the values.
_KEYWORDS: dict[str, dict[str, tuple[Test, str]]] = {
    "read": {
        "sheet": (lambda value: _text(value) or _whole(value), "a name or a number"),
        **dict.fromkeys(("encoding", "delimiter", "rows", "decimal", "dates"), _TEXT),
        "header": _WHOLE,
        "missing": (_list_of(lambda value: _text(value) or _number(value)), "a list of codes"),
        "keep_case": _SWITCH,
    },
    "fit": {
        **dict.fromkeys(("subject", "time", "response", "fixed", "structure", "estimator", "loss"), _TEXT),
        **dict.fromkeys(("columns", "categorical"), _NAMES),
        **dict.fromkeys(("breakdown", "efficiency", "df", "rejection"), _NUMBER),
        "times": (_list_of(_number), "a list of numbers"),
        "order": (_by_name(_list_of(_text)), "a list of levels for each column"),
        "reference": (_by_name(_text), "a level for each column"),
        "basis": (_list_of(_MATRIX), "a list of matrices of numbers"),
        **dict.fromkeys(("formula", "transform", "covariance_by"), _TEXT),
        "where": (_FILTER, "a list of values for each column"),
        "exclude": (
            lambda value: _FILTER(value) or _list_of(_FILTER)(value),
            "values by column, or a list of such",
        ),
        "seed": _WHOLE,
        "inference": _TEXT,
        "screen": _SWITCH,
    },
}


@dataclass(frozen=True)
class Analysis:
    """The keywords of `read_table` and of `fit`. They name columns and levels, but hold no measurement.

    To repeat it: `fit(read_table(path, **analysis.read), **analysis.fit)`.
    """

    read: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for part, known in _KEYWORDS.items():
            given = getattr(self, part)
            if not isinstance(given, Mapping):
                raise StructcovError(f'The part "{part}" of the settings must give a value for each name.')
            for name, value in given.items():
                if name not in known:
                    raise StructcovError(f'There is no setting {quote(str(name))} under "{part}". Remove it.')
                test, wanted = known[name]
                if value is not None and not test(value):
                    raise StructcovError(f"The setting {name} must be {wanted}.", name)
            object.__setattr__(
                self, part, {name: value for name, value in given.items() if value is not None}
            )

    def to_json(self) -> str:
        """Return the text of a settings file, with a line for each setting."""
        parts = [f'  "kind": "{_MARK}"', f'  "format": {FORMAT}']
        for part in _KEYWORDS:
            lines = [f'\n    "{name}": {json.dumps(value)}' for name, value in getattr(self, part).items()]
            parts.append(f'  "{part}": {{' + ",".join(lines) + ("\n  }" if lines else "}"))
        return "{\n" + ",\n".join(parts) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a settings file that this or an earlier release saved."""
        try:
            saved = json.loads(text) if len(text) <= MAX_BASIS_BYTES else None
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict) or saved.get("kind") != _MARK:
            raise StructcovError(
                "This is not a file of structcov settings. Choose the .json file that you saved."
            )
        if not _whole(saved.get("format")) or saved["format"] != FORMAT:
            raise StructcovError(
                f"These settings have the format {quote(str(saved.get('format')))}, and this release reads "
                f"format {FORMAT}. Update structcov, or make the choices again."
            )
        return cls(saved.get("read", {}), saved.get("fit", {}))

    def script(self, file: str, *, catalog: str | None = None, example: bool = False) -> str:
        """Return Python that reads `file`, or the `example` of that name, and prints the fit, `result`.

        A user's text enters it only as a literal.
        """
        read = {**self.read, "catalog": catalog} if catalog else self.read
        if example:
            reading = [_call("table", "example", repr(file), {})]
        else:
            reading = [
                "# Run this in the folder that holds the data.",
                _call("table", "read_table", repr(file), read),
            ]
        fitting = _call("result", "fit", "table", self.fit)
        return "\n".join(["import structcov_core", "", *reading, fitting, "print(result)", ""])


def _call(target: str, function: str, first: str, keywords: Mapping[str, Any]) -> str:
    start = f"{target} = structcov_core.{function}("
    arguments = [first, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(line := f"{start}{', '.join(arguments)})") <= _SCRIPT_WIDTH:
        return line
    return start + "".join(f"\n    {argument}," for argument in arguments) + "\n)"
