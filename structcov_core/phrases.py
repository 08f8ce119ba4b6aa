"""How a user's text, and lists of it, appear in messages."""

import re
from collections.abc import Iterable, Sequence

_MOST_DECIMALS = 6  # a number with more was computed, and not written down
_KEPT_DIGITS = 3  # of such a number, after its point


def printable(text: str) -> str:
    """A user's text must not reach the terminal as a control code."""
    return "".join(c if c.isprintable() else " " for c in text)


def quote(text: str, width: int = 40) -> str:
    """Return a user's text as it appears in a message: quoted, printable and short."""
    return '"' + printable(text if len(text) <= width else text[: width - 1] + "…") + '"'


def enumerate_words(words: Sequence[str], total: int | None = None, shown: int = 4, last: str = "and") -> str:
    """Return "a, b and c", or "a, b, c, d and 7 more" if `total` items are more than can be shown."""
    rest = (len(words) if total is None else total) - shown
    listed = [*words[:shown], f"{rest:,} more"] if rest > 0 else list(words)
    return f"{', '.join(listed[:-1])} {last} {listed[-1]}" if len(listed) > 1 else "".join(listed)


def quoted(texts: Iterable[str], shown: int = 4, last: str = "and") -> str:
    """Return such a list of a user's texts, each in quotes."""
    listed = list(texts)
    return enumerate_words(list(map(quote, listed[:shown])), len(listed), shown, last)


def column_of(variable: str) -> str:
    """Return "dose" for "factor(dose)", which is R's name for it. Any other name stays."""
    return re.sub(r"^(?:as\.factor|factor|C)\(`?([^(),]+?)`?\)$", r"\1", variable)


def named_level(name: str, level: str) -> str:
    """Return a level as it can stand in a sentence: "diet 2" or "smoker yes", but "placebo" by itself."""
    bare = len(level) < 2 or not level[0].isalpha() or level.casefold() in ("yes", "no", "true", "false")
    return f"{column_of(name)} {level}" if bare else level


def percent(share: float) -> str:
    """Return a level of confidence with the digits that it has: "95%", but "97.5%"."""
    return f"{100 * share:.10g}%"


def readable(label: str) -> str:
    """Round a label that is a long decimal, such as a time of 11.0992470910335, and leave any other as it is."""
    whole, _, decimals = label.removeprefix("-").partition(".")
    if not (whole.isdecimal() and decimals.isdecimal() and len(decimals) > _MOST_DECIMALS):
        return label
    return f"{float(label):.{len(whole.lstrip('0')) + _KEPT_DIGITS}g}"
