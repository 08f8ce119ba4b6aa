"""What whoever runs the server can set. Each field is the environment variable STRUCTCOV_<FIELD>."""

import math
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from structcov_core.errors import StructcovError
from structcov_core.limits import MAX_BYTES

from .machine import available_cores, available_memory

MEGABYTE = 10**6
# Enough to read the largest upload, and little enough that a machine of 8 GB runs three jobs.
_JOB_MB, _LEAST_JOB_MB = 2000, 500
# What the rest of the server needs: its main process and job runner, and a web worker that stores an upload.
_BASE_MB, _WEB_WORKER_MB = 200, 400


def _default_data_dir() -> Path:
    # The temporary folder is left out of backups, which suits data that is meant to expire.
    user = "" if sys.platform == "win32" else f"-{os.getuid()}"
    return Path(tempfile.gettempdir(), f"structcov{user}")


@dataclass(frozen=True)
class Settings:
    password: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    redis_url: str = field(default="", repr=False)
    url_prefix: str = "/"
    data_dir: Path = field(default_factory=_default_data_dir)
    max_upload_mb: float = MAX_BYTES / MEGABYTE
    store_mb: float = 2000.0
    expiry_minutes: float = 240.0
    web_workers: int = field(default_factory=lambda: min(available_cores(), 4))
    job_seconds: float = 900.0
    # Left at 0, these follow from the other settings and the machine.
    visitor_mb: float = 0
    job_memory_mb: float = 0
    job_slots: int = 0

    def __post_init__(self) -> None:
        spare = available_memory() // MEGABYTE - _BASE_MB - self.web_workers * _WEB_WORKER_MB
        job = self.job_memory_mb or min(max(spare // (self.job_slots or 1), _LEAST_JOB_MB), _JOB_MB)
        slots = max(min(available_cores(), 8, int(spare // job)), 1)
        for name, value in (("visitor_mb", self.store_mb / 10), ("job_memory_mb", job), ("job_slots", slots)):
            object.__setattr__(self, name, getattr(self, name) or value)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Read the settings. An empty variable counts as unset."""
        values: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"STRUCTCOV_{setting.name.upper()}"
            if text := environment.get(variable):
                values[setting.name] = _parse(variable, text, setting.type)
        return cls(**values)

    @property
    def max_upload_bytes(self) -> int:
        return min(int(self.max_upload_mb * MEGABYTE), MAX_BYTES)

    @property
    def expiry_in_words(self) -> str:
        hours = self.expiry_minutes / 60
        count, unit = (hours, "hour") if hours.is_integer() else (self.expiry_minutes, "minute")
        return f"{count:g} {unit}{'' if count == 1 else 's'}"


def _parse(variable: str, text: str, kind: object) -> object:
    def refusal(wanted: str) -> StructcovError:
        return StructcovError(f"{variable} must be {wanted}. Correct it, or unset it.")

    if kind is int or kind is float:
        try:
            number = int(text) if kind is int else float(text)
        except ValueError:
            number = 0
        if not 0 < number < math.inf:
            raise refusal(f"a positive {'whole ' if kind is int else ''}number, not {text!r}")
        return number
    if kind is Path:
        return Path(text).expanduser().absolute()
    if variable == "STRUCTCOV_URL_PREFIX":
        parts = [part for part in text.split("/") if part]
        if not all(re.fullmatch(r"(?!\.+$)[\w.~-]+", part, re.ASCII) for part in parts):
            raise refusal(f"a path such as /lab/, not {text!r}")
        return "/" + "".join(f"{part}/" for part in parts)
    if variable == "STRUCTCOV_REDIS_URL" and not _is_redis_address(text):
        raise refusal(  # without the text, which may hold a password
            "an address such as redis://localhost:6379/0 or redis://:password@host:6379/0, with any / ? # [ ] "
            "in the password written as %2F %3F %23 %5B %5D"
        )
    return text


def _is_redis_address(text: str) -> bool:
    """A stray sign turns part of a password into a host, a port or a path, which errors would then quote."""
    try:
        parts = urlsplit(text)
        parts.port, (parts.hostname or "").encode("idna"), parse_qsl(parts.query, strict_parsing=True)
    except ValueError:
        return False
    numbered = re.fullmatch(r"/?[0-9]*/?", parts.path)
    return text.startswith(("redis://", "rediss://")) and bool(numbered) and "#" not in text
