"""The settings of an analysis, as a small versioned JSON file or as a Python script."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import StructcovError
from ..fitting import OPTIONS
from ..limits import MAX_BASIS_BYTES
from ..options import is_whole
from ..phrases import quote
from ..tables import READ_OPTIONS

FORMAT = 1
_MARK = "structcov-analysis"
_SCRIPT_WIDTH = 100
# Only the types are checked here. `read_table` and `fit` judge the values.
_KEYWORDS = {"read": READ_OPTIONS, "fit": OPTIONS}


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
                kind = known[name].kind
                if value is not None and not kind.savable(value):
                    raise StructcovError(f"The setting {name} must be {kind.wanted}.", name)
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
        if not is_whole(saved.get("format")) or saved["format"] != FORMAT:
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
