"""Uploads and results, kept for a while under keys that work only for the visitor who owns them."""

import math
import pickle
import re
import secrets
import threading
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from structcov_core.errors import StructcovError

from .backends import BARS, DRAFTS, Barred, Entry, Unavailable, bar_name, log_outage, open_backend, owner_of
from .build import BUILD
from .settings import MEGABYTE, Settings

MAX_RECORD_BYTES = 500 * MEGABYTE  # Redis takes 512 MiB at most
# So small a result frees nothing, and may be the recipe by which a large one is computed again.
_SLIGHT_BYTES = 20_000
_BAR_SECONDS = 24 * 3600  # outlasts any request or job that began before a removal


class Area(StrEnum):
    """In the order of a removal: no draft becomes a record after it, and a job without a ticket stops."""

    DRAFTS = DRAFTS
    TICKETS = "tickets"  # a job is wanted for as long as its ticket lives
    CALLS = "calls"  # what a job is to run, until it starts
    UPLOADS = "uploads"  # give way only to their owner's newer ones
    RESULTS = "results"  # can be computed again, so they give way in a full store
    USES = "uses"  # an empty record for each result, written anew whenever that is read
    PROGRESS = "progress"  # a job is running for as long as this record lives
    OUTCOMES = "outcomes"
    PULSES = "pulses"  # shows that some job has been running lately
    BARS = BARS


class Expired(StructcovError):
    """A key leads to nothing. Whether it expired or is someone else's, the visitor is told the same."""

    OPTION = "expired"  # of an error, a job panel hands on only the message and the option


def new_key() -> str:
    """Return an unguessable key. Keys sort by age."""
    return f"{time.time_ns():016x}{secrets.token_hex(16)}"


def _mark(area: Area) -> bytes:
    """What a record starts with. An upload is a pickle of built-in types, which every version reads."""
    return b"" if area == Area.UPLOADS else BUILD.encode()


def _size(entries: Iterable[Entry]) -> int:
    return sum(entry.size for entry in entries)


class Storage:
    """All visitors' records, under one size cap and a quota for each visitor."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.backend = open_backend(settings)
        self._cap, self._quota = int(settings.store_mb * MEGABYTE), int(settings.visitor_mb * MEGABYTE)
        self._allowance = 0
        self._lock = threading.Lock()

    def keep(self, area: Area, name: str, value: object, expires: float = math.inf) -> None:
        """Write the pickled pair (the moment it expires, `value`)."""
        seconds = max(min(self.settings.expiry_minutes * 60, expires - time.time()), 0.001)
        content = _mark(area) + pickle.dumps((time.time() + seconds, value), pickle.HIGHEST_PROTOCOL)
        if len(content) > MAX_RECORD_BYTES:
            log_outage(f"A result of over {MAX_RECORD_BYTES // MEGABYTE} MB was refused.")
            raise StructcovError(
                f"The result takes {len(content) // MEGABYTE:,} MB, and this server keeps none above "
                f"{MAX_RECORD_BYTES // MEGABYTE} MB. Use a part of the data, or the structcov command."
            )
        with self._lock:
            if area == Area.CALLS and len(content) > _SLIGHT_BYTES:
                self._check_waiting(owner_of(name), len(content))
            if area == Area.UPLOADS or len(content) > self._allowance:
                displaced = self._over_quota(owner_of(name), len(content)) if area == Area.UPLOADS else []
                self._make_room(len(content), displaced)
            self._allowance -= len(content)
            self.backend.write(area, name, content, seconds)
        if area == Area.RESULTS:
            self.note_use(name)

    def load(self, area: Area, name: str) -> tuple[float, Any] | None:
        """Return the pair that `keep` wrote, unless it is gone or another version wrote it."""
        content, mark = self.backend.read(area, name), _mark(area)
        if content is None or not content.startswith(mark):
            return None
        if area == Area.RESULTS:
            self.note_use(name)
        pair: tuple[float, Any] = pickle.loads(memoryview(content)[len(mark) :])
        return pair

    def note_use(self, name: str) -> None:
        with suppress(Unavailable):  # a full disk can still be read
            self.backend.write(Area.USES, name, b"", self.settings.expiry_minutes * 60)

    def _own(self, area: Area, owner: str) -> list[Entry]:
        """Return the owner's records, the oldest first."""
        return sorted(entry for entry in self.backend.entries(area) if owner_of(entry.name) == owner)

    def _fits_quota(self, uploads: list[int], waiting: int) -> bool:
        """The largest upload does not count, so that no quota parts a file from its catalog or its settings."""
        return sum(uploads) - max(uploads, default=0) + waiting <= self._quota

    def _check_waiting(self, owner: str, size: int) -> None:
        """Refuse more work beyond the quota. One job may always wait, or uploads could bar their own use."""
        waiting, uploads = self._own(Area.CALLS, owner), self._own(Area.UPLOADS, owner)
        if waiting and not self._fits_quota([entry.size for entry in uploads], _size(waiting) + size):
            raise Unavailable(
                f"Your uploads and the computations that you have waiting fill your {self.settings.visitor_mb:g} "
                "MB on the server. Let one of them start, then retry."
            )

    def _over_quota(self, owner: str, size: int) -> list[Entry]:
        """Return the owner's oldest uploads, which a new one of this size displaces."""
        own, waiting = self._own(Area.UPLOADS, owner), _size(self._own(Area.CALLS, owner))
        sizes, first = [*(entry.size for entry in own), size], 0
        while first < len(own) and not self._fits_quota(sizes[first:], waiting):
            first += 1
        return own[:first]

    def _make_room(self, size: int, displaced: list[Entry]) -> None:
        fixed = self.backend.entries(Area.UPLOADS) + self.backend.entries(Area.CALLS)
        free = self._cap - size - _size(fixed) + _size(displaced)
        if free < 0:
            log_outage(f"Uploads fill the store's {self.settings.store_mb:g} MB. Raise STRUCTCOV_STORE_MB.")
            raise Unavailable(
                "The server's storage is full. Press “Remove my data” to free your share, or try again "
                f"later: uploads are erased after {self.settings.expiry_in_words}."
            )
        for upload in displaced:
            self.backend.delete(Area.UPLOADS, upload.name)
        results = self.backend.entries(Area.RESULTS)
        free -= _size(results)
        if free < 0:
            free += self._evict(results, -free)
        # Adding up every record is slow, so a process may write 1% of the cap before it looks again.
        self._allowance = size + min(free, self._cap // 100)

    def _evict(self, results: list[Entry], wanted: int) -> int:
        """Free `wanted` bytes or more: first of visitors above their quota, and of those the least used."""
        used = {entry.name: entry.seconds_left for entry in self.backend.entries(Area.USES)}
        held: Counter[str] = Counter()
        for entry in results:
            held[owner_of(entry.name)] += entry.size

        def claim(entry: Entry) -> tuple[bool, bool, float]:
            modest = held[owner_of(entry.name)] <= self._quota
            return entry.size < _SLIGHT_BYTES, modest, used.get(entry.name, 0)

        freed = 0
        for entry in sorted(results, key=claim):
            if freed >= wanted:
                break
            self.backend.delete(Area.RESULTS, entry.name)
            freed += entry.size
        return freed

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
    barred: bool = False  # the owner is known to have removed their data, and needs a new id

    def name(self, key: object) -> str:
        """Return the record's name. Keys come from the browser: a malformed one names nothing."""
        valid = isinstance(key, str) and re.fullmatch("[0-9a-f]{48}", key)
        return f"{self.owner}-{key if valid else 'none'}"

    def put(self, value: object, *, upload: bool = False, key: str | None = None) -> str:
        """Keep anything that pickles, and return its key. An `upload` never gives way to others' data."""
        key = key or new_key()
        self.keep(Area.UPLOADS if upload else Area.RESULTS, key, value)
        return key

    def keep(self, area: Area, key: str, value: object) -> None:
        try:
            self.storage.keep(area, self.name(key), value, self.expires)
        except Barred:
            self.barred = True
            raise

    def holds(self, key: object) -> bool:
        return self.storage.backend.holds(Area.RESULTS, self.name(key))

    def get(self, key: object) -> Any:
        name = self.name(key)
        if found := self.storage.load(Area.RESULTS, name) or self.storage.load(Area.UPLOADS, name):
            expires, value = found
            self.expires = min(self.expires, expires)
            return value
        raise Expired(
            "These data are no longer on the server, which keeps uploads and results for "
            f"{self.storage.settings.expiry_in_words} at most. Upload the file again, or repeat the fit.",
            Expired.OPTION,
        )

    def drop_upload(self, key: object) -> None:
        self.storage.backend.delete(Area.UPLOADS, self.name(key))

    def remove_all(self) -> None:
        """Erase all that this visitor has here, and refuse whatever of theirs is still on its way."""
        try:
            self.storage.backend.write(Area.BARS, bar_name(self.owner), b"", _BAR_SECONDS)
            self.barred = True
        except Unavailable:  # a full storage takes no bar, but can still delete
            raise Unavailable(
                "Your data have been erased, but the server's storage is failing, and work that is under "
                "way might yet be saved. Retry in a moment to make sure."
            ) from None
        finally:
            self._erase()

    def _erase(self) -> None:
        backend = self.storage.backend
        for area in Area:
            for entry in backend.entries(area):
                if owner_of(entry.name) == self.owner:
                    backend.delete(area, entry.name)
