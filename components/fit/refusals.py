"""What stands in the place of results that cannot be had."""

from dash import html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError

from ..hosting.store import Expired
from ..widgets import panels
from .labels import for_the_page
from .setters import editor
from .wiring import Changes


def refusal(error: StructcovError, lead: str = "", *, repeatable: bool = False) -> Component:
    """The message of an error. If a result has left the store, a button starts again from the file."""
    again = editor("Repeat the fit", "refit", None, "button")
    parts = [
        html.Strong(f"{lead} ") if lead else None,
        for_the_page(error),
        again if repeatable and error.option == Expired.OPTION else None,
    ]
    return panels.message(parts, "error")


def beside_control(error: StructcovError | None) -> Changes:
    """The message also stands among the results, so it is shown only where its control is in view."""
    placed = error and {"option": error.option, "message": for_the_page(error), "only_there": True}
    return {"problem.data": placed}


def bullets(sentences: list[str], most: int = 30) -> Component | str | None:
    if len(sentences) > most:
        sentences = [*sentences[:most], f"And {len(sentences) - most:,} more."]
    if len(sentences) < 2:
        return next(iter(sentences), None)
    return html.Ul([html.Li(sentence) for sentence in sentences])
