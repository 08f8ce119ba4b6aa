"""Data go one way: file, table, fit, view, download. The functions named here are in assets/fit/."""

from dash import ClientsideFunction, Dash

from .analysis import step
from .analysis.edits import EDITS
from .downloads import packing
from .views import profile, registry
from .wiring import dependencies

_UPLOADS = ("file", "catalog", "saved", "basis-file")
# The other edits come from buttons, and from text that is applied once it is finished.
_NOT_PICKED = (
    *("link", "undo", "refit", "reading", "afresh", "use", "basis", "formula", "order", "reference"),
    *("exclude", "include", "keywords", "at_breakdown"),
)
_CONTROLS = [name for name in EDITS if name not in (*_UPLOADS, *_NOT_PICKED)]

# name -> (outputs, inputs, states)
_IN_BROWSER: dict[str, tuple[list[str], list[str], list[str]]] = {
    # An output, though never set, has it called on mounting.
    "open": (["link.clear_data"], ["link.data"], []),
    "picked": ([], _CONTROLS, []),
    "uploaded": ([], [f"{name}.data" for name in _UPLOADS], []),
    "refit": ([], ["again.data"], []),
    "follow": ([], ["next.data"], []),
    "paste": ([], ["paste.n_clicks"], ["pasted"]),
    "fitted": (["views.hidden"], ["result.data"], []),
    "markChoices": ([], ["result.data"], []),
    "orderProfile": (["profile-order.data"], ["subject-opened.data", "result.data"], ["profile-order.data"]),
    "light": ([], ["subject-opened.data"], []),
    "openRow": ([], ["grid.selectedRows"], []),
    "save": ([], ["parcel.data"], []),
}


def register(app: Dash) -> None:
    for part in (step, registry, profile, packing):
        part.register(app)
    for name, wires in _IN_BROWSER.items():
        app.clientside_callback(  # type: ignore[no-untyped-call]
            ClientsideFunction("fit", name),
            *dependencies(*wires),
            prevent_initial_call="initial_duplicate" if name == "open" else True,
        )
