"""Uploads and results, kept for a while under keys that work only for the visitor who owns them."""

import math
import pickle
import re
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from structcov_core.errors import StructcovError

from .backends import Unavailable, open_backend
from .settings import MEGABYTE, Settings


class Area(StrEnum):
    UPLOADS = "uploads"  # stay until they expire
    RESULTS = "results"  # can be computed again, so those unused for longest give way in a full store
    USES = "uses"  # an empty record for each result, written anew whenever that is read
    CALLS = "calls"  # what a job is to run, until it starts
    TICKETS = "tickets"  # a job is wanted for as long as its ticket lives
    PROGRESS = "progress"  # a job is running for as long as this record lives
    OUTCOMES = "outcomes"
    PULSES = "pulses"  # shows that some job has been running lately
    DRAFTS = "drafts"  # half-written files


class Expired(StructcovError):
    """A key leads to nothing. Whether it expired or is someone else's, the visitor is told the same."""

    OPTION = "expired"  # of an error, a job panel hands on only the message and the option


def new_key() -> str:
    """Return an unguessable key. Keys sort by age."""
    return f"{time.time_ns():016x}{secrets.token_hex(16)}"


class Storage:
    """All visitors' records, under one size cap."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.backend = open_backend(settings)
        self._allowance = 0
        self._lock = threading.Lock()

    def keep(self, area: Area, name: str, value: object, expires: float = math.inf) -> None:
        """Write the pickled pair (the moment it expires, `value`)."""
        seconds = max(min(self.settings.expiry_minutes * 60, expires - time.time()), 0.001)
        content = pickle.dumps((time.time() + seconds, value), pickle.HIGHEST_PROTOCOL)
        with self._lock:
            if len(content) > self._allowance:
                self._make_room(len(content))
            self._allowance -= len(content)
            self.backend.write(area, name, content, seconds)
        if area == Area.RESULTS:
            self.note_use(name)

    def note_use(self, name: str) -> None:
        with suppress(Unavailable):  # a full disk can still be read
            self.backend.write(Area.USES, name, b"", self.settings.expiry_minutes * 60)

    def _make_room(self, size: int) -> None:
        cap = int(self.settings.store_mb * MEGABYTE)
        fixed = self.backend.entries(Area.UPLOADS) + self.backend.entries(Area.CALLS)
        free = cap - size - sum(entry.size for entry in fixed)
        if free < 0:
            raise Unavailable(
                "The server's storage is full. Press “Remove my data” to free your share, or try again "
                f"later: uploads are erased after {self.settings.expiry_in_words}."
            )
        used = {entry.name: entry.seconds_left for entry in self.backend.entries(Area.USES)}
        results = self.backend.entries(Area.RESULTS)
        results.sort(key=lambda entry: used.get(entry.name, 0), reverse=True)
        free -= sum(entry.size for entry in results)
        while free < 0:
            stalest = results.pop()
            self.backend.delete(Area.RESULTS, stalest.name)
            free += stalest.size
        # Adding up every record is slow, so a process may write 1% of the cap before it looks again.
        self._allowance = size + min(free, cap // 100)

    def sweep(self) -> None:
        for area in Area:
            self.backend.entries(area)


@dataclass
class Store:
    """One visitor's view of the storage, for one request or one job.

    A result may hold a copy of the data, so it expires with the first of the records read before it.
    """

    storage: Storage
    owner: str
    expires: float = math.inf

    def name(self, key: object) -> str:
        """Return the record's name. Keys come from the browser: a malformed one names nothing."""
        valid = isinstance(key, str) and re.fullmatch("[0-9a-f]{48}", key)
        return f"{self.owner}-{key if valid else 'none'}"

    def put(self, value: object, *, upload: bool = False, key: str | None = None) -> str:
        """Keep anything that pickles, and return its key. Only an `upload` never gives way to newer data."""
        key = key or new_key()
        self.storage.keep(Area.UPLOADS if upload else Area.RESULTS, self.name(key), value, self.expires)
        return key

    def holds(self, key: object) -> bool:
        return self.storage.backend.holds(Area.RESULTS, self.name(key))

    def get(self, key: object) -> Any:
        backend, name = self.storage.backend, self.name(key)
        if (content := backend.read(Area.RESULTS, name)) is not None:
            self.storage.note_use(name)
        if content := content or backend.read(Area.UPLOADS, name):
            expires, value = pickle.loads(content)
            self.expires = min(self.expires, expires)
            return value
        raise Expired(
            "These data are no longer on the server, which keeps uploads and results for "
            f"{self.storage.settings.expiry_in_words} at most. Upload the file again, or repeat the fit.",
            Expired.OPTION,
        )

    def delete(self, key: object) -> None:
        for area in (Area.UPLOADS, Area.RESULTS):
            self.storage.backend.delete(area, self.name(key))

    def remove_all(self) -> None:
        """Erase all that this visitor has here. Their jobs lose their tickets first, and so stop."""
        backend = self.storage.backend
        for area in (Area.TICKETS, Area.CALLS, Area.UPLOADS, Area.RESULTS, Area.USES, Area.OUTCOMES):
            for entry in backend.entries(area):
                if entry.name.startswith(f"{self.owner}-"):
                    backend.delete(area, entry.name)
