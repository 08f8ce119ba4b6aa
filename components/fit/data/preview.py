"""The first rows of a table, with what was detected in it, or what a table should look like."""

from dash import html
from dash.development.base_component import Component

from structcov_core.examples import EXAMPLES
from structcov_core.tables import ColumnSummary, Preview

from ...widgets import panels
from ..naming import counted, shortened
from ..refusals import bullets
from ..stored import Source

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


def _heading(column: ColumnSummary) -> list[Component | str]:
    missing = f", {column.missing:,} missing" if column.missing else ""
    return [
        shortened(column.name),
        html.Small(f"{column.distinct:,} different {_KINDS[column.kind]}{missing}"),
    ]


def preview_panel(source: Source, glance: Preview, columns: int) -> Component:
    """Return a fold, which is open for the visitor's own data since its reading wants a look."""
    example = EXAMPLES[source.name] if source.example else None
    size = f"{counted(glance.n_rows, 'row')}, {counted(columns, 'column')}"
    summary = html.Summary(
        [
            html.Strong(example.title if example else source.name),
            html.Span(f"{size}. Data: {example.credit}" if example else size),
        ]
    )
    header = [_heading(column) for column in glance.columns]
    rows = [[shortened(cell) for cell in row] for row in glance.rows]
    notes = [*glance.notes, *(note for column in glance.columns for note in column.notes)]
    problems = [str(column.problem) for column in glance.columns if column.problem]
    body = [
        html.P(example.description) if example else None,
        panels.table(header, rows, "The first rows of the data", text_columns=len(header)),
        None if example else html.Div(bullets(notes), className="hint"),
        panels.message(bullets(problems), "warning"),
    ]
    return html.Details([summary, html.Div(body)], className="panel preview", open=not example)
