"""One job in a process of its own, watched from outside. The embedded runner and Celery share this."""

import importlib
import math
import os
import pickle
import pkgutil
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.models import memory_guard

from .backends import Unavailable, logger
from .faults import explain
from .jobs import INTERRUPTED, OUTCOME_SECONDS, PULSE_SECONDS, Status, Ticket
from .machine import CAN_FORK
from .settings import MEGABYTE, Settings
from .store import Area, Storage, Store
from .visitor import job_store

WATCH_SECONDS = 0.05
# A job whose watcher has been silent for this long counts as interrupted.
LEASE_SECONDS = 20
PROGRESS_SECONDS = 0.2
# A job yields to the web workers, yet keeps a tenth of a core that they saturate.
NICENESS = 10
_ELSEWHERE = "The structcov command on your own computer has no such limit."
OTHER_VERSION = (
    "The server and its job worker run different versions. Retry, and tell whoever runs it if this lasts."
)


def preload() -> None:
    """Import the core once, so that each job forked from this process starts at once."""
    for module in pkgutil.walk_packages(structcov_core.__path__, "structcov_core.", onerror=lambda _: None):
        _import_ahead(module.name)
    threadpool_limits(1)


def _import_ahead(module: str) -> None:
    if CAN_FORK:  # or else a job inherits nothing
        with suppress(Exception):  # a job that needs the module meets the same error, and reports it
            importlib.import_module(module)


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


class Attempt:
    """Call `start`, then `watch` until it returns False."""

    def __init__(self, storage: Storage, ticket: Ticket) -> None:
        self._storage, self._backend, self._ticket = storage, storage.backend, ticket
        self._renewed = 0.0
        self._family: list[psutil.Process] = []

    def start(self, new_process: Callable[..., Any]) -> bool:
        """Start the job, unless it was cancelled or has been started before."""
        record = self._ticket.record
        found = self._storage.load(Area.CALLS, record)
        if found is None or not self._wanted():
            if self._wanted() and self._backend.holds(Area.CALLS, record):
                _conclude(self._storage, self._ticket, Status("failed", message=OTHER_VERSION, retry=True))
                self._backend.delete(Area.TICKETS, str(self._ticket))
            self._backend.delete(Area.CALLS, record)
            return False
        _, (module, call) = found
        _import_ahead(module)
        self._backend.write(Area.PROGRESS, record, b"0", LEASE_SECONDS)
        self._backend.delete(Area.CALLS, record)
        self._deadline = time.monotonic() + self._storage.settings.job_seconds
        arguments = (self._storage.settings, self._ticket, call, os.getpid())
        self._process = new_process(target=_run, args=arguments)
        self._process.start()
        return True

    def watch(self) -> bool:
        """Enforce cancellation and the limits of time and memory. Return whether the job still runs."""
        now = time.monotonic()
        if not self._process.is_alive() or not self._wanted():
            self.stop()
            return False
        if now > self._deadline:
            limit = self._storage.settings.job_seconds
            self.stop(
                f"The computation was stopped at this server's limit of {limit:g} seconds. "
                "Ask for less work, or run it from Python, which has no limit."
            )
            return False
        if _resident_bytes(self._family) > (cap := self._storage.settings.job_memory_mb) * MEGABYTE:
            logger.warning("A job was stopped at %g MB, the limit STRUCTCOV_JOB_MEMORY_MB.", cap)
            message = (
                f"The computation needs more memory than this server's limit of {cap:,g} MB. Use fewer "
                f"columns, rows or terms. {_ELSEWHERE}"
            )
            self.stop(message, retry=False)
            return False
        if now > self._renewed + 1:
            self._renewed = now
            self._family = self._find_family()  # too slow for every look
            self._backend.renew(Area.PROGRESS, self._ticket.record, LEASE_SECONDS)
            self._backend.write(Area.PULSES, self._ticket.queue, b"", PULSE_SECONDS)
        return True

    def stop(self, reason: str = INTERRUPTED, *, retry: bool = True) -> None:
        """End the process, and give `reason` as the outcome if the job has left none."""
        if self._process.is_alive():
            for process in self._find_family():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self._process.join()
        record = self._ticket.record
        outcome = self._backend.read(Area.OUTCOMES, record)
        if self._wanted():
            if outcome is None:
                _conclude(self._storage, self._ticket, Status("failed", message=reason, retry=retry))
        else:
            # The job may have written these just after its owner cancelled it.
            self._backend.delete(Area.RESULTS, record)
            if outcome is not None and pickle.loads(outcome).state != "cancelled":
                self._backend.delete(Area.OUTCOMES, record)
        self._backend.delete(Area.TICKETS, str(self._ticket))
        self._backend.delete(Area.PROGRESS, record)

    def _wanted(self) -> bool:
        return self._backend.holds(Area.TICKETS, str(self._ticket))

    def _find_family(self) -> list[psutil.Process]:
        with suppress(psutil.NoSuchProcess):
            job = psutil.Process(self._process.pid)
            return [job, *job.children(recursive=True)]  # a workbook is opened by a child
        return []


def _resident_bytes(processes: list[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def _conclude(storage: Storage, ticket: Ticket, outcome: Status) -> None:
    storage.backend.write(Area.OUTCOMES, ticket.record, pickle.dumps(outcome), OUTCOME_SECONDS)


def _run(settings: Settings, ticket: Ticket, call: bytes, watcher: int) -> None:
    """The body of a job's process."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with, args=(psutil.Process(watcher),), daemon=True).start()
    _give_way()
    storage = Storage(settings)
    store = Store(storage, ticket.owner)
    job_store.set(store)
    reported = -math.inf

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() > reported + PROGRESS_SECONDS:
            reported = time.monotonic()
            storage.backend.write(Area.PROGRESS, ticket.record, b"%f" % share, LEASE_SECONDS)

    try:
        function, arguments = pickle.loads(call)
        with memory_guard(partial(_refuse_beyond, settings.job_memory_mb)):
            result = function(*arguments, progress=progress)
        storage.keep(Area.RESULTS, ticket.record, result, store.expires)
        outcome = Status("done", progress=1.0)
    except Exception as error:
        outcome = Status.from_error(explain(error))
    with suppress(Unavailable):
        _conclude(storage, ticket, outcome)


def _refuse_beyond(cap_mb: float, needed: int) -> None:
    """Refuse at once a model that the watcher would have to stop later."""
    total_mb = (psutil.Process().memory_info().rss + needed) / MEGABYTE
    if total_mb > cap_mb:
        raise StructcovError(
            f"This model needs at least {total_mb:,.0f} MB of memory, and this server's limit is {cap_mb:,g} MB. "
            f"Leave out a factor with many levels, or use a part of the data. {_ELSEWHERE}",
            "fixed",
        )


def _give_way() -> None:
    """Be the last to get the processor, and the first to be killed when memory runs out."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(NICENESS)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def _exit_with(watcher: psutil.Process) -> None:
    while is_alive(watcher):
        time.sleep(0.25)
    os._exit(1)
