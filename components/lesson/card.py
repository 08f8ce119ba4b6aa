"""The lesson's card. assets/lesson/lesson.js shows one step in it at a time."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from ..widgets import controls
from ..widgets.controls import attributes
from ..widgets.terms import explained
from .steps import STEPS, Step


def link() -> Component:
    return html.A("Lesson", href="?tab=lesson", id="lesson-link", className="button", disable_n_clicks=True)


def _paragraph(text: str) -> Component:
    parts: list[Any] = []
    for place, part in enumerate(text.split("**")):
        parts += [html.B(part)] if place % 2 else explained(part)
    return html.P(parts)


def _words(step: Step) -> Component:
    answer = html.Details([html.Summary("Show the answer"), _paragraph(step.answer)])
    question = html.Div([_paragraph(step.question), answer], className="lesson-question")
    # With a key of its own, each step starts with its answer folded.
    return html.Div([_paragraph(step.text), question], className="lesson-words", key=step.title)


def layout() -> Component:
    steps = [
        {
            "title": step.title,
            "view": step.view,
            "graph": step.graph,
            "controls": step.controls,
            "words": _words(step),
        }
        for step in STEPS
    ]
    count = html.Summary(id="lesson-count", className="hint", title="List the steps", disable_n_clicks=True)
    contents = html.Details(
        [count, html.Ol(id="lesson-list", disable_n_clicks=True)], id="lesson-contents", disable_n_clicks=True
    )
    heading = [contents, html.H2(id="lesson-title", **attributes(aria_live="polite"))]
    buttons = [
        controls.button("Back", "lesson-back", disable_n_clicks=True),
        controls.button("Next", "lesson-next", primary=True, disable_n_clicks=True),
    ]
    close = controls.button(
        "×", "lesson-close", disable_n_clicks=True, **attributes(aria_label="Close the lesson")
    )
    return html.Section(
        [
            html.Div(heading, className="lesson-heading"),
            controls.row(*buttons),
            close,
            html.Div(id="lesson-step", disable_n_clicks=True),
            dcc.Store(id="lesson-steps", data=steps),
        ],
        id="lesson",
        disable_n_clicks=True,
        **attributes(aria_label="Lesson"),
    )
