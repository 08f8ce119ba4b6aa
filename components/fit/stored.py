"""What the tab keeps in the visitor's store between one request and the next.

A table or a fit may give way in a full store. Its key therefore leads to a small recipe, by which `fetch`
computes it again from the upload.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.export import Analysis, wrong_values
from structcov_core.inference import Answer, Check, Question
from structcov_core.models import Finding, Guess
from structcov_core.structures import CompoundSymmetry, Unstructured
from structcov_core.tables import Preview, Table
from structcov_core.types import Progress

from ..hosting.store import Expired
from ..hosting.visitor import visitor_store

Kept = TypeVar("Kept")

# Up to this size a table or a fit is handled within a request.
SMALL_CELLS = 100_000


@dataclass(frozen=True)
class Source:
    name: str  # of the file, or the key of the example
    example: bool = False
    upload: str | None = None  # the file's key
    catalog: str | None = None  # the name of a SAS catalog
    catalog_upload: str | None = None


@dataclass(frozen=True)
class Dataset:
    source: Source
    read: Mapping[str, Any]  # the keywords that it was read with
    table: Table
    glance: Preview
    levels: dict[str, list[str]]  # of the columns that could serve as factors
    readings: list[Guess]  # of its design, the likeliest first

    def is_of(self, source: Source, read: Mapping[str, Any]) -> bool:
        return (self.source, self.read) == (source, read)

    @property
    def fingerprint(self) -> str:
        """The same for a corrected file, whose columns have the same names."""
        return hashlib.sha256(ascii(sorted(self.table.names)).encode()).hexdigest()

    def suggested(self, design: str | None) -> str:
        """Return the structure that is guessed for a design."""
        guessed = (each.options.get("structure") for each in self.readings if each.kind == design)
        return next(guessed, None) or (Unstructured if design == "unrelated" else CompoundSymmetry).name


@dataclass(frozen=True)
class Fitted:
    source: Source
    analysis: Analysis
    fit: Fit
    classical: Fit | None = None  # None if the fit is itself classical, or the classical one failed
    failure: str | None = None  # why it failed
    exclusions: Sequence[Finding] = ()
    answers: Sequence[Answer] = ()  # of each fit to the question
    unanswered: str = ""  # why there are none
    looked: pd.DataFrame | None = None  # the unusual values, if they have been looked for

    @property
    def fits(self) -> list[Fit]:
        return [self.fit, self.classical] if self.classical else [self.fit]

    @cached_property
    def wrong(self) -> pd.DataFrame:
        """The values that are unusual under the model."""
        return wrong_values(self.fit) if self.looked is None else self.looked

    @property
    def answer(self) -> Answer | None:
        """The fit's own answer. Unrelated variables have no question."""
        return self.answers[0] if self.answers and not self.unrelated else None

    @property
    def by(self) -> str | None:
        """The factor whose groups are compared."""
        return self.answers[0].question.by or None if self.answers else None

    @property
    def unrelated(self) -> bool:
        """Whether the columns are variables of their own, and no occasions."""
        return self.analysis.design == "unrelated"

    @property
    def misfits(self) -> list[Check]:
        """The checks by which the mean or the scale is plainly wrong."""
        return [] if self.unrelated else [check for check in self.fit.checks if check.plain]

    def asked(self, question: Question | None) -> "Fitted":
        """Return it with the answers to a question. The classical fit is asked just what the first one answered."""
        answers = [self.fit.answer(question)]
        with suppress(StructcovError):
            answers += [self.classical.answer(answers[0].question)] if self.classical else []
        return replace(self, answers=answers, unanswered="")


@dataclass(frozen=True)
class _Recipe:
    key: str  # of the value
    small: bool  # kept here, so that the size is never the browser's to state
    again: Callable[[Progress], object]


def keep(value: Kept, cells: int, again: Callable[[Progress], Kept]) -> str:
    """Store a value and return its key.

    `again(progress)` must compute the same value. It is a `partial` of a module-level function, over keys
    and choices but no data.
    """
    store = visitor_store()
    return store.put(_Recipe(store.put(value), cells <= SMALL_CELLS, again))


def is_held(key: object) -> bool:
    """Say whether the value is at hand, so that fetching it computes nothing."""
    with suppress(Expired):
        recipe = visitor_store().get(key)
        return isinstance(recipe, _Recipe) and visitor_store().holds(recipe.key)
    return False


def is_small(key: object) -> bool:
    """Say whether a request may fetch the value. What has to be computed again is left to a job."""
    recipe = visitor_store().get(key)
    return not isinstance(recipe, _Recipe) or (recipe.small and visitor_store().holds(recipe.key))


def fetch(key: object, kind: type[Kept]) -> Kept:
    """Return what `keep` was given, or with the kind `bytes` an upload."""
    store = visitor_store()
    value = recipe = store.get(key)
    if isinstance(recipe, _Recipe):
        try:
            value = store.get(recipe.key)
        except Expired:
            value = recipe.again(lambda share: None)
            store.put(value, key=recipe.key)
    # A key to something else is treated like any other that leads nowhere.
    found: Kept = value if isinstance(value, kind) else store.get(None)
    return found
