"""Where expiring records are kept: in a folder, or in Redis.

A record has an area (uploads, results, ...), a name within it, some bytes and a lifetime. The part of its
name before the first dash is its owner.
"""

import hashlib
import logging
import math
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from structcov_core.errors import StructcovError

from .settings import Settings

Result = TypeVar("Result")

DRAFTS = "drafts"  # the area of half-written files
BARS = "bars"  # while an owner has a record here, named by `bar_name`, nothing of theirs can be written
_DRAFT_SECONDS = 600  # an older draft was left by a killed process
# Windows refuses to replace, delete or open a file that another process is using, for as long as that takes.
_SHARING_PAUSES = (0.01, 0.03, 0.1, 0.3, 1, 3) if sys.platform == "win32" else ()
_RETRY = "Try again in a moment, and tell whoever runs it if this lasts."
_REPEAT_SECONDS = 60  # of one line in the log, since every poll of every page meets an outage
_last_logged: dict[str, float] = {}

logger = logging.getLogger("structcov")


class Unavailable(StructcovError):
    """The server, not the input, is at fault, so the same request may succeed later."""


class Barred(Unavailable):
    def __init__(self) -> None:
        super().__init__("Your data were removed while this was under way, so nothing was kept. Try again.")


def log_outage(cause: str) -> None:
    """Tell whoever runs the server why the storage fails. `cause` must hold no visitor's data."""
    now = time.monotonic()
    if now > _last_logged.get(cause, -math.inf) + _REPEAT_SECONDS:
        _last_logged[cause] = now
        logger.error("[%s] Storage error. %s", time.strftime("%Y-%m-%d %H:%M:%S %z"), cause)


def owner_of(name: str) -> str:
    return name.partition("-")[0]


def bar_name(owner: str) -> str:
    """A hash, so that not even the visitor's id outlasts their data."""
    return hashlib.sha256(f"bar {owner}".encode()).hexdigest()


class Entry(NamedTuple):
    name: str
    size: int
    seconds_left: float


class Backend(Protocol):
    def write(self, area: str, name: str, content: bytes, seconds: float) -> None:
        """Write a record whole, or raise `Barred`.

        Whoever bars an owner, then deletes their drafts and then their records, leaves nothing of theirs.
        """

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


@contextmanager
def disk_faults() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        log_outage(f"The data folder failed: {error.strerror}")
        raise Unavailable(f"The server could not write to its disk ({error.strerror}). {_RETRY}") from None


def _patiently(action: Callable[..., Result], *arguments: Any) -> Result:
    for pause in _SHARING_PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


class FolderBackend:
    """A file per record, whose modification time is the moment it expires.

    Renaming makes a write atomic, so there is no lock or index that a killed process could spoil.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._draft(DRAFTS, "server", b"", 0):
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
    def _draft(self, area: str, owner: str, content: bytes, seconds: float) -> Iterator[Path]:
        for folder in (self._folder, self._folder / DRAFTS, self._folder / area):
            folder.mkdir(mode=0o700, exist_ok=True)
        draft = self._folder / DRAFTS / f"{owner}-{secrets.token_hex(16)}"
        try:
            with draft.open("wb") as file:
                # The draft exists before this look, so whoever bars the owner after it finds the draft.
                self._check_bar(owner)
                file.write(content)
            os.utime(draft, (time.time() + seconds,) * 2)
            yield draft
        except FileNotFoundError:
            self._check_bar(owner)
            raise
        finally:
            draft.unlink(missing_ok=True)

    def _check_bar(self, owner: str) -> None:
        if self.holds(BARS, bar_name(owner)):
            raise Barred

    def write(self, area: str, name: str, content: bytes, seconds: float) -> None:
        with disk_faults(), self._draft(area, owner_of(name), content, seconds) as draft:
            _patiently(draft.replace, self._folder / area / name)

    def read(self, area: str, name: str) -> bytes | None:
        with disk_faults(), suppress(FileNotFoundError):
            if self.holds(area, name):
                return _patiently((self._folder / area / name).read_bytes)
        return None

    def holds(self, area: str, name: str) -> bool:
        with disk_faults(), suppress(FileNotFoundError):
            return _patiently((self._folder / area / name).stat).st_mtime > time.time()
        return False

    def renew(self, area: str, name: str, seconds: float) -> bool:
        with disk_faults(), suppress(FileNotFoundError):
            if self.holds(area, name):
                _patiently(os.utime, self._folder / area / name, (time.time() + seconds,) * 2)
                return True
        return False

    def delete(self, area: str, name: str) -> None:
        with disk_faults(), suppress(FileNotFoundError):
            _patiently((self._folder / area / name).unlink)

    def entries(self, area: str) -> list[Entry]:
        grace = _DRAFT_SECONDS if area == DRAFTS else 0
        live = []
        with disk_faults(), suppress(FileNotFoundError), os.scandir(self._folder / area) as files:
            for file in files:
                with suppress(FileNotFoundError):
                    facts = file.stat()
                    seconds_left = facts.st_mtime + grace - time.time()
                    if seconds_left > 0:
                        live.append(Entry(file.name, facts.st_size, seconds_left))
                    else:
                        self.delete(area, file.name)
        return live

    def settle_secret(self, proposal: bytes) -> bytes:
        path = self._folder / "secret" / "key"
        with disk_faults():
            if not path.exists():
                # Unlike a rename, a link fails if another worker got there first.
                with self._draft("secret", "server", proposal, 0) as draft, suppress(FileExistsError):
                    os.link(draft, path)
            return path.read_bytes()


def redis_outage(error: Exception) -> Unavailable:
    """Log what went wrong with Redis, and return what the visitor is told."""
    # The client quotes the failed command, and with it the start of a record, ahead of the reason.
    log_outage(f"Redis failed ({type(error).__name__}): {str(error).rpartition('caused error: ')[2]}")
    return Unavailable(f"The server cannot reach its storage, or write to it. {_RETRY}")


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
        self._failure, self._disturbed = redis.RedisError, redis.WatchError
        try:
            # One retry replaces a connection that a restart of Redis has closed.
            self._client = redis.Redis.from_url(
                url, socket_timeout=10, socket_connect_timeout=2, retry=Retry(NoBackoff(), 1)
            )
            pool = self._client.connection_pool
            pool.connection_class(**pool.connection_kwargs)  # checks the options, and does not connect
        except Exception:  # of many kinds, and its text may quote a part of the password
            raise StructcovError(
                "STRUCTCOV_REDIS_URL has an option after its ? that Redis's client does not take. Correct it, "
                "or write a ? in the password as %3F."
            ) from None

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        try:
            yield self._client
        except self._failure as error:
            raise redis_outage(error) from None

    def write(self, area: str, name: str, content: bytes, seconds: float) -> None:
        bar = f"structcov:{BARS}:{bar_name(owner_of(name))}"
        with self._redis() as redis, redis.pipeline() as transaction:
            transaction.watch(bar)
            if transaction.exists(bar):
                raise Barred
            transaction.multi()
            transaction.set(f"structcov:{area}:{name}", content, px=math.ceil(seconds * 1000))
            try:
                transaction.execute()
            except self._disturbed:  # by the bar, or by a broken connection
                if redis.exists(bar):
                    raise Barred from None
                raise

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
            if not redis.exists("structcov:secret"):  # a full Redis refuses even a write that changes nothing
                redis.set("structcov:secret", proposal, nx=True)
            return bytes(redis.get("structcov:secret"))
