"""Exclude and Undo. An exclusion is an entry of the keyword `exclude`, and so reaches settings and script."""

from collections.abc import Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.phrases import enumerate_words

from .. import naming
from ..model.picked import exclusions
from ..setters import setter
from ..stored import Fitted

_LISTED = 8


def exclude_button(
    fitted: Fitted, subject: str, row: Mapping[Any, Any] | None = None, label: str = "Exclude"
) -> Component:
    """Return the button for one measurement, or with no `row` for the whole subject."""
    fit, name = fitted.fit, naming.subject(fitted.fit, subject)
    if row is None:
        entry = fit.exclusion(subject)
    else:
        entry = fit.exclusion(subject, row["occasion"], row["row"])
        name += f", {naming.measurement(fit, row['occasion'], row['row'])}"
    return setter(label, {"exclusion.data": {"add": entry}}, aria_label=f"{label}: {name}")


def excluded(fitted: Fitted, listed: int = _LISTED) -> Component | None:
    """Return the latest exclusions, each with its Undo."""
    made = exclusions(fitted.analysis.fit)
    if not made:
        return None
    parts: list[Any] = [html.Strong("Excluded by you: ")]
    for entry in made[-listed:]:
        words = ", ".join(
            f"{naming.shortened(column, 20)} {enumerate_words([naming.shortened(each) for each in values])}"
            if column != "row" or not all(str(each).isdecimal() for each in values)
            else enumerate_words([fitted.fit.place(int(each)) for each in values])
            for column, values in entry.items()
        )
        undo = setter(
            "Undo", {"exclusion.data": {"remove": entry}}, "link page-only", aria_label=f"Undo: {words}"
        )
        parts += [f"{words}. ", undo, " "]
    if len(made) > listed:
        parts.append(f"And {len(made) - listed:,} before.")
    return html.P(parts, className="excluded")
