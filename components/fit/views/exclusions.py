"""The buttons that exclude a value or a subject, and the list of what has been excluded."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.models import Finding

from .. import naming
from ..setters import editor, opener
from ..stored import Fitted

_LISTED = 8
_LINK = "link page-only"


def exclude_button(
    fitted: Fitted,
    subject: str,
    row: Mapping[Any, Any] | None = None,
    label: str = "Exclude",
    level: str | None = None,
) -> Component:
    """Return the button for one measurement, or with no `row` for the whole subject, or group of a `level`."""
    fit, name = fitted.fit, naming.subject(fitted.fit, subject, level)
    if row is None:
        entry = fit.exclusion(subject, level=level)
    else:
        entry = fit.exclusion(subject, row["occasion"], row["row"])
        name += f", {naming.measurement(fit, row['occasion'], row['row'])}"
    return editor(label, "exclude", entry, aria_label=f"{label}: {name}")


def who(fitted: Fitted, wrong: Mapping[Any, Any]) -> Component:
    """Name the subject of an unusual value, which opens its profile. Another grouping's level has no profile."""
    fit, level = fitted.fit, wrong.get("level", fitted.fit.subject)
    name = naming.subject(fit, wrong["id"], level)
    named = opener(name, wrong["id"]) if level == fit.subject else html.Strong(name)
    return html.Span([named, ","], className="joined")  # no line may start with the comma


def _taken_back(label: str, found: Finding) -> Component:
    words = naming.shortened(found.words, 120)
    return editor(label, "include", asdict(found.exclusion), _LINK, aria_label=f"{label}: {words}")


def excluded(fitted: Fitted, only_the_last: bool = False) -> Component | None:
    """Return the exclusions that are in force, each with its Undo. All but the latest are folded away."""
    parts = [
        html.Span([f"{naming.shortened(each.words, 120)}. ", _taken_back("Undo", each), " "])
        for each in fitted.exclusions
        if each.applies
    ]
    if not parts:
        return None
    earlier = [] if only_the_last else parts[:-_LISTED]
    fold = html.Details([html.Summary(f"And {len(earlier):,} before"), *earlier]) if earlier else None
    latest = parts[-1 if only_the_last else -_LISTED :]
    return html.Div([html.Strong("Excluded by you: "), *latest, fold], className="excluded")


def not_in_force(fitted: Fitted) -> list[Component]:
    """Return a note on each exclusion that does not apply. Where its value has changed, it asks what to do."""
    notes: list[Component] = []
    for each in (each for each in fitted.exclusions if not each.applies):
        again = editor("Exclude it again", "exclude", each.entry, _LINK) if each.entry else None
        forget = _taken_back("Keep it in" if each.entry else "Forget it", each)
        lead = f"Your exclusion of {naming.shortened(each.words, 120)} does not apply: {each.obstacle}. "
        notes.append(html.P([lead, again, " ", forget], className="lapsed"))
    more = html.Details(
        [html.Summary(f"And {len(notes) - _LISTED:,} more that do not apply"), *notes[_LISTED:]]
    )
    return notes if len(notes) <= _LISTED else [*notes[:_LISTED], more]
