"""Did it read my study right? The first rows, the ways to read them, or what a table should look like."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core.examples import Example
from structcov_core.models import Guess
from structcov_core.tables import ColumnSummary, Preview

from ...widgets import panels
from ..labels import for_the_page
from ..naming import counted, shortened
from ..refusals import bullets
from ..setters import editor

_KINDS = {"number": "numbers", "date": "dates", "text": "labels"}


_LAYOUTS = {
    "A row for each measurement": (
        "id group week score",
        "A drug 0 21.5",
        "A drug 4 23.0",
        "B placebo 0 19.8",
        "B placebo 4 20.1",
    ),
    "A row for each subject": ("id group week0 week4", "A drug 21.5 23.0", "B placebo 19.8 20.1"),
}


def invitation() -> Component:
    shapes = [
        html.Div([html.H3(title), panels.table(header.split(), map(str.split, rows), title, text_columns=2)])
        for title, (header, *rows) in _LAYOUTS.items()
    ]
    return panels.panel(
        "No data yet",
        "Upload a table, paste its cells, or choose an example under Data set. Either layout will do.",
        html.Div(shapes, className="grid grid-2 layouts"),
        html.P(
            "Name the columns as you like. For a missed measurement, leave the cell empty.", className="hint"
        ),
    )


def with_ids(glance: Preview, ids: Container[str]) -> Preview:
    """Show the columns that name subjects or groups as labels: there "207a" among numbers is no fault."""
    columns = (
        replace(column, kind="text", problem=None) if column.name in ids else column
        for column in glance.columns
    )
    return replace(glance, columns=tuple(columns))


def _heading(column: ColumnSummary) -> list[Component | str]:
    missing = f", {column.missing:,} missing" if column.missing else ""
    return [
        shortened(column.name),
        html.Small(f"{column.distinct:,} different {_KINDS[column.kind]}{missing}"),
    ]


def preview_table(example: Example | None, glance: Preview, columns: int) -> list[Component | None]:
    size = f"{counted(glance.n_rows, 'row')}, {counted(columns, 'column')}."
    header = [_heading(column) for column in glance.columns]
    rows = [[shortened(cell) for cell in row] for row in glance.rows]
    notes = [*glance.notes, *(note for column in glance.columns for note in column.notes)]
    problems = [for_the_page(column.problem) for column in glance.columns if column.problem]
    return [
        html.P(f"{example.description} {size} Data: {example.credit}" if example else size),
        panels.table(header, rows, "The first rows of the data", text_columns=len(header)),
        None if example else html.Div(bullets(list(map(for_the_page, notes))), className="hint"),
        panels.message(bullets(problems), "warning"),
    ]


def _offer(place: int, guess: Guess, label: str, kind: str = "button small") -> Component:
    words = shortened(guess.sentence, 300)
    take = editor(label, "reading", place, kind, aria_label=f"{label}: {words}")
    return html.Li([take, html.Span(words)])


def other_readings(readings: list[Guess], keywords: Mapping[str, Any]) -> Component:
    """Offer the readings that differ from the present `keywords` of the fit."""
    others = (
        (place, guess)
        for place, guess in enumerate(readings)
        if not guess.options.items() <= keywords.items()
    )
    offers = [_offer(place, guess, "Use") for place, guess in others if guess.sentence]
    lead = (
        "To change the model, use the pickers or the formula under Study."
        + " Or read the file as:" * bool(offers)
    )
    return html.Div([html.P(lead), html.Ul(offers, className="readings") if offers else None])


def question(readings: list[Guess]) -> Component:
    first, *others = readings
    offers = [
        _offer(0, first, "Yes, fit this", "button primary"),
        *(_offer(place, guess, "No, this", "button") for place, guess in enumerate(others, 1)),
    ]
    sentence = (
        "The table alone does not settle it. If no reading below is right, use the pickers under Study."
    )
    return panels.panel(
        "Is this your study?", sentence, html.Ul(offers, className="readings"), id="fit-question"
    )
