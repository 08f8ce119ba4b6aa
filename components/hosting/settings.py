"""What whoever runs the server can set. Each field is the environment variable STRUCTCOV_<FIELD>."""

import math
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from structcov_core.errors import StructcovError
from structcov_core.limits import MAX_BYTES

MEGABYTE = 10**6


def available_cores(quota_file: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a container sees every core, whatever its quota
        quota, period = map(int, quota_file.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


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
    job_slots: int = field(default_factory=lambda: min(available_cores(), 8))
    job_seconds: float = 900.0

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
    if variable == "STRUCTCOV_REDIS_URL" and not text.startswith(("redis://", "rediss://")):
        raise refusal("an address such as redis://localhost:6379/0")
    return text
