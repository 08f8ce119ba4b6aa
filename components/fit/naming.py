"""How this tab names things."""

import math

from structcov_core import Fit
from structcov_core.phrases import named_level

from .. import theme
from .settings import CLASSICAL

_SHORT = {"s": "S", "mm": "MM", "t": "Student t", "huber": "Huber", **CLASSICAL}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: object, width: int = 40) -> str:
    words = str(text)
    return words if len(words) <= width else words[: width - 1] + "…"


def in_figure(text: object, width: int = 40) -> str:
    """Return a user's text as a figure can show it."""
    return theme.plain(shortened(text, width))


def is_classical(fit: Fit) -> bool:
    return fit.estimator in CLASSICAL and not fit.options["screen"]


def name_of(fit: Fit) -> str:
    kind = "Classical" if is_classical(fit) else "Screened" if fit.estimator in CLASSICAL else "Robust"
    return f"{kind} ({_SHORT[fit.estimator]})"


def colour_of(fit: Fit) -> str:
    return theme.CLASSICAL if is_classical(fit) else theme.ROBUST


def time_name(fit: Fit) -> str:
    return fit.options["time"] or "occasion"  # PENDING


def has_time(fit: Fit) -> bool:
    """Tell repeated measures from clusters."""
    return bool(fit.occasions or fit.options["time"])  # PENDING


def occasion(fit: Fit, label: str) -> str:
    """Return "post", but "week 4"."""
    return shortened(named_level(time_name(fit), label))


def subject(fit: Fit, id: str) -> str:
    """Return "Subject 117". A cluster goes by the name of its column, and a row with no id by its number."""
    column = fit.options["subject"]  # PENDING
    noun = "Row" if column is None else "Subject" if has_time(fit) else shortened(column, 20)
    return f"{noun} {shortened(id)}"


def measurement(fit: Fit, at: str, row: int) -> str:
    return occasion(fit, at) if has_time(fit) else f"row {row:,}"


def measured(value: float) -> str:
    """Write a measurement as it stands in a file, with no zeros added."""
    return f"{value:,.6g}".replace("-", "−") if abs(value) < 1e5 else theme.number(value)


def roughly(expected: float, value: float) -> str:
    """Write two digits of what was expected, or as many as tell it from the value."""
    ratio = abs(expected / (value - expected)) if value != expected else 1
    return theme.number(expected, 2 + min(max(math.ceil(math.log10(ratio or 1)), 0), 8))
