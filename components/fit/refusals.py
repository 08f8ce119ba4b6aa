"""What stands in the place of results that cannot be had."""

from dash import html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError

from ..hosting.store import Expired
from ..widgets import controls, panels
from .data.dialect import READING
from .model import pickers
from .model.method import METHOD
from .wiring import Changes

_CONTROLS = {*READING, *pickers.STUDY, *METHOD, "order", "reference", "structure", "formula", "by"}
_CONTROLS |= {"basis", "basis-file", "catalog", "saved", "classical", "example"}


def refusal(error: StructcovError, lead: str = "", *, repeatable: bool = False) -> Component:
    """The message of an error. If a result has left the store, a button starts again from the file."""
    again = html.Button(
        "Repeat the fit", type="button", className="button", **controls.attributes(data_fit_again="")
    )
    parts = [
        html.Strong(f"{lead} ") if lead else None,
        str(error),
        again if repeatable and error.option == Expired.OPTION else None,
    ]
    return panels.message(parts, "error")


def beside_control(error: StructcovError | None) -> Changes:
    placed = error is not None and error.option in _CONTROLS
    return {"problem.data": {"option": error.option, "message": str(error)} if error and placed else None}


def bullets(sentences: list[str], most: int = 30) -> Component | str | None:
    if len(sentences) > most:
        sentences = [*sentences[:most], f"And {len(sentences) - most:,} more."]
    if len(sentences) < 2:
        return next(iter(sentences), None)
    return html.Ul([html.Li(sentence) for sentence in sentences])
