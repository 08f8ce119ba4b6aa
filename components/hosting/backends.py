"""Where expiring records are kept: in a folder, or in Redis.

A record has an area (uploads, results, ...), a name within it, some bytes and a lifetime.
"""

import math
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from structcov_core.errors import StructcovError

from .settings import Settings


class Unavailable(StructcovError):
    """The server, not the input, is at fault, so the same request may succeed later."""


class Entry(NamedTuple):
    name: str
    size: int
    seconds_left: float


class Backend(Protocol):
    def write(self, area: str, name: str, content: bytes, seconds: float) -> None: ...

    def read(self, area: str, name: str) -> bytes | None: ...

    def holds(self, area: str, name: str) -> bool: ...

    def renew(self, area: str, name: str, seconds: float) -> bool:
        """Give a record a new lifetime. Return False, and create nothing, if it is gone."""

    def delete(self, area: str, name: str) -> None: ...

    def entries(self, area: str) -> list[Entry]:
        """List the live records of an area, and erase the expired ones."""

    def settle_secret(self, proposal: bytes) -> bytes:
        """Return the lasting secret. The first proposal made by any process becomes it."""


def open_backend(settings: Settings) -> Backend:
    return RedisBackend(settings.redis_url) if settings.redis_url else FolderBackend(settings.data_dir)


class FolderBackend:
    """A file per record, whose modification time is the moment it expires.

    Renaming makes a write atomic, so there is no lock or index that a killed process could spoil.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._draft("drafts", b"", 0):
                pass
        except OSError as error:
            raise StructcovError(
                f"Cannot write to {folder} ({error.strerror}). Set STRUCTCOV_DATA_DIR to a writable folder."
            ) from None
        # Records are unpickled, so whoever could write them could run code as this user.
        if sys.platform != "win32" and {folder.lstat().st_uid, folder.stat().st_uid} - {os.getuid(), 0}:
            raise StructcovError(
                f"{folder} belongs to another user. Set STRUCTCOV_DATA_DIR to a folder of your own."
            )

    @contextmanager
    def _draft(self, area: str, content: bytes, seconds: float) -> Iterator[Path]:
        for folder in (self._folder, self._folder / "drafts", self._folder / area):
            folder.mkdir(mode=0o700, exist_ok=True)
        draft = self._folder / "drafts" / secrets.token_hex(16)
        try:
            draft.write_bytes(content)
            os.utime(draft, (time.time() + seconds,) * 2)
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def write(self, area: str, name: str, content: bytes, seconds: float) -> None:
        try:
            with self._draft(area, content, seconds) as draft:
                draft.replace(self._folder / area / name)
        except OSError as error:
            raise Unavailable(
                f"The server could not write to its disk ({error.strerror}). Try again in a moment, and "
                "tell whoever runs it if this lasts."
            ) from None

    def read(self, area: str, name: str) -> bytes | None:
        path = self._folder / area / name
        with suppress(FileNotFoundError):
            if path.stat().st_mtime > time.time():
                return path.read_bytes()
        return None

    def holds(self, area: str, name: str) -> bool:
        with suppress(FileNotFoundError):
            return (self._folder / area / name).stat().st_mtime > time.time()
        return False

    def renew(self, area: str, name: str, seconds: float) -> bool:
        path = self._folder / area / name
        with suppress(FileNotFoundError):
            if path.stat().st_mtime > time.time():
                os.utime(path, (time.time() + seconds,) * 2)
                return True
        return False

    def delete(self, area: str, name: str) -> None:
        (self._folder / area / name).unlink(missing_ok=True)

    def entries(self, area: str) -> list[Entry]:
        # A draft is being written, unless a killed process left it long ago.
        grace = 600 if area == "drafts" else 0
        live = []
        with suppress(FileNotFoundError), os.scandir(self._folder / area) as files:
            for file in files:
                with suppress(FileNotFoundError):
                    facts = file.stat()
                    seconds_left = facts.st_mtime + grace - time.time()
                    if seconds_left > 0:
                        live.append(Entry(file.name, facts.st_size, seconds_left))
                    else:
                        os.unlink(file.path)
        return live

    def settle_secret(self, proposal: bytes) -> bytes:
        path = self._folder / "secret" / "key"
        if not path.exists():
            # Unlike a rename, a link fails if another worker got there first.
            with self._draft("secret", proposal, 0) as draft, suppress(FileExistsError):
                os.link(draft, path)
        return path.read_bytes()


STORAGE_DOWN = (
    "The server cannot reach its storage. Try again in a moment, and tell whoever runs it if this lasts."
)


class RedisBackend:
    def __init__(self, url: str) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError:
            raise StructcovError(
                "STRUCTCOV_REDIS_URL needs the celery extra. Install it with: pip install '.[celery]'"
            ) from None
        self._failure = redis.RedisError
        # One retry replaces a connection that a restart of Redis has closed.
        self._client = redis.Redis.from_url(
            url, socket_timeout=10, socket_connect_timeout=2, retry=Retry(NoBackoff(), 1)
        )

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        try:
            yield self._client
        except self._failure:
            raise Unavailable(STORAGE_DOWN) from None

    def write(self, area: str, name: str, content: bytes, seconds: float) -> None:
        with self._redis() as redis:
            redis.set(f"structcov:{area}:{name}", content, px=math.ceil(seconds * 1000))

    def read(self, area: str, name: str) -> bytes | None:
        with self._redis() as redis:
            content: bytes | None = redis.get(f"structcov:{area}:{name}")
            return content

    def holds(self, area: str, name: str) -> bool:
        with self._redis() as redis:
            return bool(redis.exists(f"structcov:{area}:{name}"))

    def renew(self, area: str, name: str, seconds: float) -> bool:
        with self._redis() as redis:
            return bool(redis.pexpire(f"structcov:{area}:{name}", math.ceil(seconds * 1000)))

    def delete(self, area: str, name: str) -> None:
        with self._redis() as redis:
            redis.delete(f"structcov:{area}:{name}")

    def entries(self, area: str) -> list[Entry]:
        prefix = f"structcov:{area}:"
        with self._redis() as redis:
            keys = set(redis.scan_iter(f"{prefix}*", count=5000))
            batch = redis.pipeline(transaction=False)
            for key in keys:
                batch.strlen(key).pttl(key)
            replies = batch.execute()
        return [
            Entry(key.decode().removeprefix(prefix), size, milliseconds / 1000)
            for key, size, milliseconds in zip(keys, replies[::2], replies[1::2], strict=True)
            if milliseconds > 0
        ]

    def settle_secret(self, proposal: bytes) -> bytes:
        with self._redis() as redis:
            redis.set("structcov:secret", proposal, nx=True)
            return bytes(redis.get("structcov:secret"))
