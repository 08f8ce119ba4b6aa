"""What the tab keeps in the visitor's store between one request and the next."""

from dataclasses import dataclass
from typing import TypeVar

from structcov_core import Fit
from structcov_core.export import Analysis
from structcov_core.tables import Table

from ..hosting.visitor import visitor_store

Kept = TypeVar("Kept")

# Up to this size a table or a fit is handled within a request.
SMALL_CELLS = 100_000


@dataclass(frozen=True)
class Source:
    name: str  # of the file, or the key of the example
    example: bool = False
    catalog: str | None = None
    upload: str | None = None  # the file's key


@dataclass(frozen=True)
class Dataset:
    source: Source
    table: Table
    analysis: Analysis  # how it was read, and the model that is suggested for it


@dataclass(frozen=True)
class Fitted:
    source: Source
    analysis: Analysis
    fit: Fit
    classical: Fit | None  # None if the fit is itself classical, or the classical one failed

    @property
    def fits(self) -> list[Fit]:
        return [self.fit, self.classical] if self.classical else [self.fit]


@dataclass(frozen=True)
class _Large:
    """Stands for a value that only a job should load. The size is thus never the browser's to state."""

    key: str


def keep(value: object, cells: int) -> str:
    store = visitor_store()
    return store.put(value if cells <= SMALL_CELLS else _Large(store.put(value)))


def is_small(key: object) -> bool:
    return not isinstance(visitor_store().get(key), _Large)


def fetch(key: object, kind: type[Kept]) -> Kept:
    store = visitor_store()
    value = store.get(key)
    if isinstance(value, _Large):
        value = store.get(value.key)
    # A key to something else is treated like any other that leads nowhere.
    found: Kept = value if isinstance(value, kind) else store.get(None)
    return found
