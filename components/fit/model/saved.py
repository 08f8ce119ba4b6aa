"""What sets many controls at once: saved settings, a file of matrices, and removing the visitor's data."""

from dash import Dash
from dash.exceptions import PreventUpdate

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.models import parse_model
from structcov_core.tables import read_basis

from ...hosting.backends import Unavailable
from ...hosting.store import new_key
from ...hosting.visitor import visitor_store
from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work, triggered
from .. import refusals
from ..data.dialect import READING, reading_values
from ..settings import OWN, SETTINGS
from ..stored import fetch
from ..wiring import Changes, connect, immediately
from . import picked
from .method import METHOD, method_values

PANEL = JobPanel("fit-load", "Working")

_UPLOADS = ("file.data", "catalog.data", "saved.data", "basis-file.data")


def register(app: Dash) -> None:
    outputs = [
        *READING,
        *METHOD,
        "structure",
        *_UPLOADS,
        "sheet.options",
        "basis",
        "matrices.data",
        "pasted",
    ]
    outputs += ["example", "wanted.data", "again.data", "problem.data", "removed.children"]
    inputs = ["remove.n_clicks", "saved.data", "basis-file.data"]
    connect(app, PANEL, _plan, refusals.beside_control, inputs=inputs, outputs=outputs)


def _plan(values: Values) -> Work:
    if f"{SETTINGS.id('remove')}.n_clicks" in triggered() and values["remove.n_clicks"]:
        return immediately(_remove())
    for name, load in (("saved", _settings), ("basis-file", _matrices)):
        if f"{SETTINGS.id(name)}.data" in triggered() and isinstance(values[name], dict):
            try:
                return immediately(
                    load(fetch(values[name].get("key"), bytes)) | refusals.beside_control(None)
                )
            except Unavailable:
                raise
            except StructcovError as error:
                raise StructcovError(str(error), name) from None
    raise PreventUpdate


def _settings(content: bytes) -> Changes:
    analysis = Analysis.from_json(content)
    if "formula" in analysis.fit:
        parse_model(analysis.fit["formula"])  # a faulty one is this file's fault, not that of the data
    wanted = {
        name: value for name, value in analysis.fit.items() if name not in (*METHOD, "structure", "basis")
    }
    sheet = analysis.read.get("sheet")
    return (
        reading_values(analysis.read)
        | method_values(analysis.fit)
        | picked.structure_values(analysis.fit)
        | ({"sheet.options": [sheet]} if sheet else {})
        | {"wanted.data": wanted if wanted.keys() & {"response", "columns", "formula"} else None}
        | {"again.data": new_key()}
    )


def _matrices(content: bytes) -> Changes:
    return picked.basis_values(read_basis(content).tolist())


def _remove() -> Changes:
    visitor_store().remove_all()
    return (
        dict.fromkeys((*_UPLOADS, "wanted.data"))
        | reading_values({})
        | picked.basis_values(())
        | {"example": OWN, "pasted": "", "again.data": new_key()}
        | {"removed.children": "Your uploads and results have been erased from the server."}
    )
