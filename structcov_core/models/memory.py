"""Lets a caller with little memory, such as a server, refuse a fit before it takes any."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_guard: ContextVar[Callable[[int], None]] = ContextVar("memory_guard")


@contextmanager
def memory_guard(guard: Callable[[int], None]) -> Iterator[None]:
    """Tell `guard` the least bytes that each fit within will need. An exception from it stops the fit."""
    token = _guard.set(guard)
    try:
        yield
    finally:
        _guard.reset(token)


def announce_memory(least_bytes: int) -> None:
    if guard := _guard.get(None):
        guard(least_bytes)
