"""All that the tab knows. The browser holds it as JSON, and a reload and Undo are copies of it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis

from ...hosting.bodies import MAX_CALLBACK_BYTES
from ...hosting.settings import MEGABYTE
from ..data.reading import dataset_for
from ..settings import OWN
from ..stored import Dataset, Source
from .packed_matrices import packed, unpacked

# The browser must be able to send a state back, and Undo sends two.
_MOST_BYTES = 0.45 * MAX_CALLBACK_BYTES


class Incomplete(StructcovError):
    """A choice is still to be made. Unlike a refusal, this does not take back the edit that led to it."""


@dataclass(frozen=True)
class State:
    source: Source | None = None
    analysis: Analysis = field(default_factory=Analysis)
    dataset: str | None = None  # the key of the table as last read, which saves reading it again
    columns: str = ""  # a fingerprint of the column names that the analysis is for, if it is for any
    asking: bool = False  # the guess is unsure, and waits to be confirmed or corrected
    fitted: str | None = None  # the key of its fit, if it has one
    waiting: Analysis | None = None  # loaded settings that wait for the data that they suit
    own: "State | None" = None  # the visitor's own data, while an example is shown

    @property
    def example(self) -> str:
        return self.source.name if self.source and self.source.example else OWN

    @classmethod
    def from_browser(cls, plain: Any) -> "State":
        try:
            source, waiting, own = (plain[name] for name in ("source", "waiting", "own"))
            return cls(
                source and Source(**{name: _text(value) for name, value in source.items()}),
                _analysis_from(plain["analysis"]),
                _text(plain["dataset"]),
                str(plain["columns"]),
                bool(plain["asking"]),
                _text(plain["fitted"]),
                _analysis_from(waiting) if waiting else None,
                cls.from_browser(own | {"own": None}) if own else None,
            )
        except StructcovError:
            raise
        except (TypeError, KeyError, AttributeError, ValueError):
            raise StructcovError("This page has lost track of the analysis. Reload it.") from None

    def for_browser(self) -> dict[str, Any]:
        return vars(self) | {
            "source": self.source and asdict(self.source),
            "analysis": _plain(self.analysis),
            "waiting": self.waiting and _plain(self.waiting),
            "own": self.own and self.own.for_browser(),
        }

    def check_size(self) -> None:
        size = len(json.dumps(self.for_browser(), separators=(",", ":")))
        if size > _MOST_BYTES:
            raise StructcovError(
                f"With its matrices and exclusions the analysis would take {size / MEGABYTE:.2f} MB, and this page "
                f"holds {_MOST_BYTES / MEGABYTE:g} MB. Use fewer, or fit it from Python."
            )


def _plain(analysis: Analysis) -> dict[str, Any]:
    return vars(analysis) | {"fit": _with_basis(analysis.fit, packed)}


def _analysis_from(plain: Any) -> Analysis:
    return Analysis(**plain | {"fit": _with_basis(plain["fit"], unpacked)})


def _with_basis(keywords: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    return {name: change(value) if name == "basis" else value for name, value in keywords.items()}


def _text(value: Any) -> Any:
    return value if value is None or isinstance(value, str | bool) else str(value)


class Draft:
    """A state while edits are made to it. If one of them is refused, the draft is thrown away."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.notes: list[Any] = []  # what the visitor is told of the edits
        self.new_data = False
        self.asked = False  # the question was edited, so it may not give way to the usual one
        self.tuned = False  # likewise the method
        self._dataset: Dataset | None = None

    @property
    def analysis(self) -> Analysis:
        return self.state.analysis

    @property
    def keywords(self) -> Mapping[str, Any]:
        return self.analysis.fit

    @property
    def dataset(self) -> Dataset:
        source, read = self.state.source, self.analysis.read
        if source is None:
            raise StructcovError("Upload the data first, or choose an example.")
        if self._dataset is None or not self._dataset.is_of(source, read):
            self._dataset, key = dataset_for(source, read, self.state.dataset)
            self.set(dataset=key)
        return self._dataset

    def set(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def analyse(self, **changes: Any) -> None:
        self.set(analysis=replace(self.analysis, **changes))

    def change(self, keywords: Mapping[str, Any]) -> None:
        """Change some keywords of `fit`. One that is None or empty goes."""
        merged = {**self.keywords, **keywords}
        self.analyse(fit={name: value for name, value in merged.items() if value not in (None, "", [], {})})
