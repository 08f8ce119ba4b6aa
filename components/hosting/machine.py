"""The cores and the memory that this process may use. A container sees the host's, whatever its limits."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

# Windows has no fork. On macOS the system's libraries, which numpy uses, start threads of their own, and a
# process that is forked after that may crash.
CAN_FORK = sys.platform not in ("win32", "darwin")

_GROUPS = Path("/sys/fs/cgroup")


def available_cores(quota_file: Path = _GROUPS / "cpu.max") -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, quota_file.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def available_memory(groups: Path = _GROUPS, membership: Path = Path("/proc/self/cgroup")) -> int:
    """Return the bytes of the machine, or the tightest limit of a container or a systemd unit."""
    files = [groups / "memory.max", groups / "memory/memory.limit_in_bytes"]  # control groups v2 and v1
    with suppress(OSError):
        own = Path(membership.read_text().rpartition("0::/")[2].strip())
        files += [groups / group / "memory.max" for group in (own, *own.parents)]
    limits = [psutil.virtual_memory().total]
    for file in files:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return int(min(limits))
