"""Data go one way: file, table, fit, view, download. The functions named here are in assets/fit/."""

from dash import ClientsideFunction, Dash

from .data import reading
from .downloads import packing
from .model import fitting, pickers, saved
from .views import registry
from .wiring import dependencies

# name -> (outputs, inputs, states)
_IN_BROWSER = {
    "uploaded": (
        ["example", "again.data", "catalog.data", *pickers.READING],
        ["file.data"],
        ["wanted.data"],
    ),
    "remember": (
        [],
        ["file.data", "result.data"],
        ["example", "catalog.data", "matrices.data", *pickers.READING],
    ),
    "recall": (
        [
            "again.data",
            "file.data",
            "catalog.data",
            "matrices.data",
            "basis",
            "sheet.options",
            *pickers.READING,
        ],
        ["example"],
        ["file.data"],
    ),
    "paste": ([], ["paste.n_clicks"], ["pasted"]),
    "suggestStructure": (["structure", "removed.children"], ["example"], []),
    "listEffects": (
        ["fixed.options", "subject.clearable"],
        ["dataset.data", "shape", "subject", "time", "response", "columns", "fixed"],
        [],
    ),
    "listInteractions": (
        ["interactions.options", "interactions"],
        ["fixed", "dataset.data"],
        ["interactions"],
    ),
    "listLevels": (
        [],
        ["dataset.data", "shape", "time", "columns", "fixed", "categorical", "levels.data"],
        [],
    ),
    "useMatrices": (["matrices.data"], ["use-basis.n_clicks", "basis.n_blur"], ["basis", "matrices.data"]),
    "fitted": (["views.hidden", "by.options", "by", "means-control.hidden"], ["result.data"], ["by"]),
    "markChoices": ([], ["result.data"], []),
    "lightRow": ([], ["grid.selectedRows"], []),
    "save": ([], ["parcel.data"], []),
}


def register(app: Dash) -> None:
    for step in (saved, reading, fitting, registry, packing):
        step.register(app)
    for name, wires in _IN_BROWSER.items():
        app.clientside_callback(  # type: ignore[no-untyped-call]
            ClientsideFunction("fit", name),
            *dependencies(*wires),
            prevent_initial_call="initial_duplicate" if name == "recall" else True,
        )
