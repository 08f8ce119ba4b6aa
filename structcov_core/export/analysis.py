"""The settings of an analysis, as a small versioned JSON file or as a Python script."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import StructcovError
from ..estimation import ESTIMATORS
from ..fitting import OPTIONS
from ..limits import MAX_BASIS_BYTES
from ..models.kinds import FILTERS, Filter, entries_of
from ..models.remembering import is_exclusion
from ..options import Test, is_whole, list_of
from ..phrases import quote
from ..tables import READ_OPTIONS

FORMAT = 2
DESIGNS = ("long", "wide", "clusters", "unrelated")
_MARK = "structcov-analysis"
_SCRIPT_WIDTH = 100
# Only the types are checked here. `read_table` and `fit` judge the values.
_KEYWORDS = {"read": READ_OPTIONS, "fit": OPTIONS}
_CLASSICAL = [name for name, each in ESTIMATORS.items() if each.classical]
# Format 1 had none of these, and opens with their defaults.
_BESIDE: dict[str, tuple[Test, str]] = {
    "design": (lambda value: value in (None, *DESIGNS), f"one of {', '.join(DESIGNS)}"),
    "classical": (lambda value: value in _CLASSICAL, " or ".join(_CLASSICAL)),
    "question": (lambda value: isinstance(value, dict), "a value for each name"),
    "exclusions": (list_of(is_exclusion), "a list of exclusions as the page saves them"),
}


@dataclass(frozen=True)
class Analysis:
    """All that decides an answer. It names columns and levels, and holds no measurement but those excluded.

    To repeat it: `fit(read_table(path, **analysis.read), **analysis.fit)`.
    """

    read: Mapping[str, Any] = field(default_factory=dict)  # keywords of `read_table`
    fit: Mapping[str, Any] = field(default_factory=dict)  # and of `fit`
    design: str | None = None  # one of `DESIGNS`, for what the keywords leave open
    classical: str = "reml"  # the estimator of the fit that stands beside it
    question: Mapping[str, Any] = field(default_factory=dict)
    # What each entry of `exclude` removed, and the exclusions that do not apply just now.
    exclusions: Sequence[Mapping[str, Any]] = ()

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
        for name, (test, wanted) in _BESIDE.items():
            if not test(getattr(self, name)):
                raise StructcovError(f"The setting {name} must be {wanted}.", name)
        known_rows = [each["rows"] for each in self.exclusions]
        more = [{"rows": each} for each in _entries(self.fit.get("exclude", ())) if each not in known_rows]
        object.__setattr__(self, "exclusions", [*self.exclusions, *more])

    def to_json(self) -> str:
        """Return the text of a settings file, with a line for each setting."""
        parts = [f'  "kind": "{_MARK}"', f'  "format": {FORMAT}']
        for part in _KEYWORDS:
            lines = [f'\n    "{name}": {json.dumps(value)}' for name, value in getattr(self, part).items()]
            parts.append(f'  "{part}": {{' + ",".join(lines) + ("\n  }" if lines else "}"))
        parts += [f'  "{name}": {json.dumps(getattr(self, name))}' for name in _BESIDE]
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
        if not is_whole(saved.get("format")) or not 1 <= saved["format"] <= FORMAT:
            raise StructcovError(
                f"These settings have the format {quote(str(saved.get('format')))}, and this release reads "
                f"formats up to {FORMAT}. Update structcov, or make the choices again."
            )
        return cls(
            saved.get("read", {}),
            saved.get("fit", {}),
            **{name: saved[name] for name in _BESIDE if name in saved},
        )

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


def _entries(exclude: object) -> Iterator[Filter]:
    """Yield the entries of the keyword `exclude`, with one for each value that stands by itself."""
    for entry in entries_of(FILTERS.plain(exclude, "exclude")):
        yield from [entry] if len(entry) > 1 else ({name: [each]} for name in entry for each in entry[name])


def _call(target: str, function: str, first: str, keywords: Mapping[str, Any]) -> str:
    start = f"{target} = structcov_core.{function}("
    arguments = [first, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(line := f"{start}{', '.join(arguments)})") <= _SCRIPT_WIDTH:
        return line
    return start + "".join(f"\n    {argument}," for argument in arguments) + "\n)"
