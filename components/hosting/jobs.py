"""Long work as a visitor sees it: submit, follow, cancel.

All that is known of a job is in the store, so any web worker can answer for it.
"""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, Self

from structcov_core.errors import StructcovError

from .backends import Unavailable
from .store import Area, Store, new_key

# Asking for the status renews the ticket, so the jobs of a closed page lapse. A hidden browser tab may
# ask only once a minute.
TICKET_SECONDS = 180
OUTCOME_SECONDS = 600
PULSE_SECONDS = 60
JOBS_PER_VISITOR = 12

INTERRUPTED = "The computation was interrupted on the server before it finished."


@dataclass(frozen=True)
class Status:
    state: Literal["queued", "running", "done", "failed", "cancelled"]
    progress: float = 0.0
    place: int = 0  # in the queue, from 1
    message: str = ""
    option: str | None = None
    retry: bool = False  # whether the same request may succeed next time

    @classmethod
    def from_error(cls, error: StructcovError) -> Self:
        return cls("failed", message=str(error), option=error.option, retry=isinstance(error, Unavailable))

    @property
    def pending(self) -> bool:
        return self.state in ("queued", "running")


class Ticket(NamedTuple):
    owner: str
    key: str
    queue: str

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(*text.split("-"))

    def __str__(self) -> str:
        return "-".join(self)

    @property
    def record(self) -> str:
        return f"{self.owner}-{self.key}"


class Queue(Protocol):
    """Whatever starts jobs: the embedded runner, or Celery."""

    @property
    def name(self) -> str: ...

    def wake(self) -> None:
        """Make sure that something is there to take jobs."""

    def send(self, ticket: Ticket) -> None: ...


@dataclass(frozen=True)
class Jobs:
    store: Store
    queue: Queue

    def submit(self, function: Callable[..., Any], *arguments: object) -> str:
        """Run the module-level `function(*arguments, progress=...)` in a process of its own.

        Returns the job's key. Once the job is done, `store.get(key)` is its result.
        """
        storage = self.store.storage
        if sum(ticket.owner == self.store.owner for ticket in self._tickets()) >= JOBS_PER_VISITOR:
            raise Unavailable(
                f"You have {JOBS_PER_VISITOR} computations under way. Let one finish, then retry."
            )
        ticket = Ticket(self.store.owner, new_key(), self.queue.name)
        self.store.keep(Area.CALLS, ticket.key, (function.__module__, pickle.dumps((function, arguments))))
        storage.backend.write(Area.TICKETS, str(ticket), b"", TICKET_SECONDS)
        self.queue.send(ticket)
        return ticket.key

    def status(self, key: object) -> Status:
        backend, ticket = self.store.storage.backend, self._ticket(key)
        # A job gains each record before it loses the one before, so reading in this order misses none.
        wanted = backend.renew(Area.TICKETS, str(ticket), TICKET_SECONDS)
        waiting = wanted and backend.renew(Area.CALLS, ticket.record, TICKET_SECONDS)
        progress = backend.read(Area.PROGRESS, ticket.record)
        if outcome := backend.read(Area.OUTCOMES, ticket.record):
            status: Status = pickle.loads(outcome)
            return status
        if wanted and progress:
            return Status("running", progress=float(progress))
        if waiting:
            return self._place(ticket)
        return self._end(ticket, Status("failed", message=INTERRUPTED, retry=True))

    def cancel(self, key: object) -> None:
        self._end(self._ticket(key), Status("cancelled"))

    def _ticket(self, key: object) -> Ticket:
        return Ticket.parse(f"{self.store.name(key)}-{self.queue.name}")

    def _tickets(self) -> list[Ticket]:
        tickets = (Ticket.parse(entry.name) for entry in self.store.storage.backend.entries(Area.TICKETS))
        return [ticket for ticket in tickets if ticket.queue == self.queue.name]

    def _place(self, ticket: Ticket) -> Status:
        backend = self.store.storage.backend
        self.queue.wake()
        waited = time.time() - int(ticket.key[:16], 16) / 1e9
        if waited > PULSE_SECONDS and backend.read(Area.PULSES, ticket.queue) is None:
            message = "No job worker is running on the server. Tell whoever runs it, then retry."
            return self._end(ticket, Status("failed", message=message, retry=True))
        waiting = {entry.name for entry in backend.entries(Area.CALLS)}
        ahead = sum(other.key < ticket.key and other.record in waiting for other in self._tickets())
        return Status("queued", place=ahead + 1)

    def _end(self, ticket: Ticket, outcome: Status) -> Status:
        backend = self.store.storage.backend
        if backend.read(Area.TICKETS, str(ticket)) is not None:
            backend.write(Area.OUTCOMES, ticket.record, pickle.dumps(outcome), OUTCOME_SECONDS)
            backend.delete(Area.TICKETS, str(ticket))
        backend.delete(Area.CALLS, ticket.record)
        return outcome
