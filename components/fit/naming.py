"""How this tab names things."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from structcov_core import Fit
from structcov_core.phrases import column_of, enumerate_words, named_level, percent, readable

from .. import theme


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: object, width: int = 40) -> str:
    words = str(text)
    return words if len(words) <= width else words[: width - 1] + "…"


def in_figure(text: object, width: int = 40) -> str:
    """Return a user's text as a figure can show it."""
    return theme.plain(shortened(text, width))


def is_classical(fit: Fit) -> bool:
    return fit.method.classical and not fit.method.screen


def name_of(fit: Fit) -> str:
    kind = "Classical" if is_classical(fit) else "Screened" if fit.method.classical else "Robust"
    return f"{kind} ({fit.method.tuned.short})"


def colour_of(fit: Fit) -> str:
    return theme.CLASSICAL if is_classical(fit) else theme.ROBUST


def time_name(fit: Fit) -> str:
    return fit.time or "occasion"


def occasion(fit: Fit, label: str) -> str:
    """Return "post", but "week 4"."""
    return shortened(named_level(time_name(fit), re.sub(r"^-(?=\d)", "−", readable(label))))


def unit(fit: Fit) -> str:
    """Return what the study's independent units are called."""
    if fit.options["columns"] and fit.subject == "row":
        return "row"
    return "level" if fit.crossed else "subject" if fit.time and not fit.nested else "cluster"


def mean_of(fit: Fit) -> str:
    """Return "mean weight". The columns of a row per subject share no name."""
    nameless = fit.options["columns"] and fit.transform is None
    return "the mean" if nameless else f"mean {shortened(fit.response)}"


def measured_column(fit: Fit) -> str:
    """Return "weight" for the response log(weight)."""
    return (
        fit.response.removeprefix(f"{fit.transform}(").removesuffix(")").strip("`")
        if fit.transform
        else fit.response
    )


def scale_of(fit: Fit) -> str:
    return f"On the scale of {shortened(fit.response)}." if fit.transform else ""


def level_of(fit: Fit) -> str:
    """Return "95%", the level of its intervals."""
    return percent(fit.method.confidence)


def comparison(row: Mapping[Any, Any], as_ratio: bool = False) -> str:
    """Return "drug − placebo" for a row of an answer."""
    return (" / " if as_ratio else " − ").join(
        shortened(row[side], 60) for side in ("this", "that") if row[side]
    )


def term(name: str) -> str:
    """Return "arm × week" for R's "arm:factor(week)"."""
    return shortened(" × ".join(map(column_of, name.split(":"))), 80)


def by_note(names: Iterable[str], notes: Iterable[str]) -> list[str]:
    """Return each note of a table once, after the names of the rows that have it."""
    having: dict[str, list[str]] = {}
    for name, note in zip(names, notes, strict=True):
        having.setdefault(note, []).append(name)
    return [f"{enumerate_words(listed, shown=3)}: {note}" for note, listed in having.items() if note]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def subject(fit: Fit, id: str, level: str | None = None) -> str:
    """Return "Subject 117". A cluster goes by the name of its column, and a row with no id by its number."""
    if unit(fit) == "row":
        return f"No. {id} ({fit.place(int(id))})" if id.isdecimal() else shortened(id)
    noun = capitalised("subject" if unit(fit) == "subject" else shortened(level or fit.subject, 20))
    return f"{noun} {shortened(id)}"


def measurement(fit: Fit, at: str, row: int) -> str:
    """Return its occasion, and its row of the data where that alone would not find it."""
    if fit.time is None:
        return fit.place(row)
    return occasion(fit, at) if fit.occasions else f"{occasion(fit, at)} ({fit.place(row)})"


def wrong_place(fit: Fit, wrong: Mapping[Any, Any]) -> str:
    """Return where a row of `wrong_values` is. A subject that is unusual as a whole is shown by its farthest value."""
    at = measurement(fit, wrong["occasion"], wrong["row"])
    at = f"{shortened(wrong['crossed'], 60)}, {at}" if wrong.get("crossed") else at
    return f"as a whole, most of all {at}" if wrong["whole"] else at


def measured(value: float) -> str:
    """Write a measurement as it stands in a file, with no zeros added."""
    return f"{value:,.6g}".replace("-", "−") if abs(value) < 1e5 else theme.number(value)


def roughly(expected: float, value: float) -> str:
    """Write two digits of what was expected, or as many as tell it from the value."""
    ratio = abs(expected / (value - expected)) if value != expected else 1
    digits = 2 + min(max(math.ceil(math.log10(ratio or 1)), 0), 8)
    return theme.number(float(f"{expected:.{digits}g}"), digits)
