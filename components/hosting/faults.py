"""Unexpected errors: logged without their text, which may quote a visitor's data."""

import traceback

from structcov_core.errors import StructcovError

from .backends import Unavailable, logger


def log_fault(error: BaseException) -> None:
    frames = "".join(traceback.format_tb(error.__traceback__))
    logger.error("%s (its message is withheld, since it may hold data)\n%s", type(error).__name__, frames)


def explain(error: Exception) -> StructcovError:
    """Return what the visitor is told about any error."""
    if isinstance(error, StructcovError):
        return error
    log_fault(error)
    if isinstance(error, MemoryError):
        return Unavailable("The server ran out of memory. Retry later, or choose a smaller model.")
    return Unavailable(
        f"The computation failed unexpectedly ({type(error).__name__}). If a retry does not help, tell "
        "whoever runs this server: its log shows where."
    )
