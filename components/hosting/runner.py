"""The embedded queue: one runner process per server, which starts a process for each job.

A threaded web worker cannot fork safely, and may be killed. The runner has one thread, and lives exactly
as long as the server does.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from .backends import Unavailable
from .build import BUILD, BUILD_VARIABLE
from .execution import WATCH_SECONDS, Attempt, is_alive, preload
from .jobs import Ticket
from .machine import CAN_FORK
from .settings import Settings
from .store import Area, Storage

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class EmbeddedQueue:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._runner: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    @property
    def name(self) -> str:
        """The id of the server's main process. Two servers that share a folder keep separate queues."""
        under_gunicorn = os.environ.get("SERVER_SOFTWARE", "").startswith("gunicorn")
        return str(os.getppid() if under_gunicorn else os.getpid())

    def send(self, ticket: Ticket) -> None:
        self.wake()  # the runner finds the ticket in the store

    def wake(self) -> None:
        with self._lock:
            if self._runner is not None and self._runner.poll() is None:
                return
            if sys.platform == "win32":  # one web process, so no other can have started a runner
                self._start_runner(())
                return
            import fcntl

            # The runner inherits the lock, which keeps other web workers from starting a second one.
            with _lock_file(self._settings, self.name).open("w") as lock, suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._start_runner((lock.fileno(),))

    def _start_runner(self, inherited: tuple[int, ...]) -> None:
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._runner = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import main; main()", "structcov-jobs"],
            stdin=subprocess.PIPE,
            pass_fds=inherited,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": path, BUILD_VARIABLE: BUILD},
        )
        assert self._runner.stdin is not None
        with self._runner.stdin as pipe:
            pickle.dump((self._settings, self.name), pipe)


def _lock_file(settings: Settings, queue: str) -> Path:
    return settings.data_dir / f"runner-{queue}.lock"


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C stops the server, and the runner follows
    settings, queue = pickle.load(sys.stdin.buffer)
    with suppress(psutil.NoSuchProcess):
        server = psutil.Process(int(queue))
        preload()
        _serve(Storage(settings), queue, server)
    _lock_file(settings, queue).unlink(missing_ok=True)


def _serve(storage: Storage, queue: str, server: psutil.Process) -> None:
    context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    running: list[Attempt] = []
    try:
        while is_alive(server):
            with suppress(Unavailable):  # a full disk may pass
                running = [attempt for attempt in running if attempt.watch()]
                for ticket in _waiting(storage, queue)[: storage.settings.job_slots - len(running)]:
                    attempt = Attempt(storage, ticket)
                    if attempt.start(context.Process):
                        running.append(attempt)
            time.sleep(WATCH_SECONDS)
    finally:
        for attempt in running:
            with suppress(Unavailable):
                attempt.stop()


def _waiting(storage: Storage, queue: str) -> list[Ticket]:
    tickets = [Ticket.parse(entry.name) for entry in storage.backend.entries(Area.TICKETS)]
    calls = {entry.name for entry in storage.backend.entries(Area.CALLS)} if tickets else set()
    waiting = (ticket for ticket in tickets if ticket.queue == queue and ticket.record in calls)
    return sorted(waiting, key=lambda ticket: ticket.key)
