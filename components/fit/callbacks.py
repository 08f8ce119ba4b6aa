"""Data go one way: file, table, fit, view, download. The functions named here are in assets/fit/."""

from dash import ClientsideFunction, Dash

from .data import reading
from .data.dialect import READING
from .downloads import packing
from .model import fitting, rewriting, saved
from .model.method import METHOD
from .views import profile, registry
from .wiring import dependencies

# name -> (outputs, inputs, states)
_IN_BROWSER = {
    "uploaded": (
        ["example", "again.data", "catalog.data", "guess.data", *READING],
        ["file.data"],
        ["wanted.data"],
    ),
    "remember": (
        [],
        ["file.data", "result.data"],
        ["example", "catalog.data", "guess.data", "matrices.data", *READING],
    ),
    "recall": (
        [
            "again.data",
            "file.data",
            "catalog.data",
            "guess.data",
            "matrices.data",
            "basis",
            "sheet.options",
            *READING,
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
    "markDesign": ([], ["shape", "typed.data"], []),
    "usePreset": (METHOD, ["preset"], ["presets.data", *METHOD]),
    "markPreset": ([], METHOD, ["presets.data"]),
    "startAnalysis": (METHOD, ["example", "file.data"], ["wanted.data", "presets.data", *METHOD]),
    "exclude": (["exclude.data"], ["exclusion.data"], ["exclude.data"]),
    "fitted": (
        ["views.hidden", "by.options", "by.placeholder", "comparing.hidden"],
        ["result.data"],
        ["dataset.data"],
    ),
    "markChoices": ([], ["result.data"], []),
    "orderProfile": (["profile-order.data"], ["subject-opened.data", "result.data"], ["profile-order.data"]),
    "light": ([], ["subject-opened.data"], []),
    "openRow": ([], ["grid.selectedRows"], []),
    "save": ([], ["parcel.data"], []),
}


def register(app: Dash) -> None:
    for step in (saved, reading, rewriting, fitting, registry, profile, packing):
        step.register(app)
    for name, wires in _IN_BROWSER.items():
        app.clientside_callback(  # type: ignore[no-untyped-call]
            ClientsideFunction("fit", name),
            *dependencies(*wires),
            prevent_initial_call="initial_duplicate" if name == "recall" else True,
        )
