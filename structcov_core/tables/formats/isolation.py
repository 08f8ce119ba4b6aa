"""Runs the native readers in a process of their own.

A damaged or hostile file can make them abort, loop or ask for any amount of memory. There that costs a
message, and not the server.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from ... import limits
from ...errors import StructcovError
from .source import unpacked_size

# The worker is run as a script, so that it starts without importing this package and pandas.
_WORKER = Path(__file__).with_name("worker.py")


def run_on_workbook(task: str, data: bytes, **arguments: Any) -> Any:
    """Allow memory in proportion to the contents, so that a few cells cannot claim a vast empty range."""
    memory = min(200_000_000 + 20 * unpacked_size(data), limits.MAX_READER_MEMORY)
    return run_isolated(task, "workbook", memory, data=data, **arguments)


def run_isolated(task: str, what: str, memory: int = limits.MAX_READER_MEMORY, **arguments: Any) -> Any:
    """Return what the function `task` of the worker returns. `what` names the kind of file in messages."""
    bounds = {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}
    bounds["MAX_READER_MEMORY"] = memory
    try:
        finished = subprocess.run(
            [sys.executable, "-P", _WORKER],
            input=pickle.dumps((task, bounds, arguments)),
            capture_output=True,
            timeout=limits.MAX_READER_SECONDS,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise StructcovError(
            f"The {what} took more than {limits.MAX_READER_SECONDS} seconds to open, the limit. "
            "Save the table as CSV."
        ) from None
    if finished.returncode == 0:
        outcome, result = pickle.loads(finished.stdout)
    else:
        outcome, result = (
            "memory" if b"memory allocation" in finished.stderr else "failed",
            "its reader stopped",
        )
    if outcome == "done":
        return result
    if outcome == "refused":
        raise StructcovError(*result)
    if outcome == "memory" or "limit exceeded" in result:
        raise StructcovError(
            f"The {what} unpacks to more than {memory // 10**6:,} MB, the limit for a file of its size. "
            "Delete stray cells far from the table, or save the part that you need as CSV."
        )
    cause = "".join(character for character in result[:120] if character.isprintable())
    raise StructcovError(
        f"The {what} cannot be opened ({cause}). It may be damaged, incomplete, too large or protected by a "
        "password. Save it again, or as CSV."
    )
