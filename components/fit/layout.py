"""The Fit data tab: the data, then the answer, then the views."""

from dash import dcc, html
from dash.development.base_component import Component

from ..url_state import Values
from ..widgets import controls, panels
from .data import reading
from .downloads import packing
from .model import fitting, saved
from .settings import SETTINGS
from .sidebar import sidebar
from .views.registry import VIEWS, View

_id = SETTINGS.id
_STORES = (
    "dataset",  # the key and the columns of the table that has been read
    "picked-for",  # the data set for which the pickers were filled, and the guess for it
    "wanted",  # loaded settings that wait for their columns
    "again",  # any new value has the data read again
    "levels",  # the order of the occasions, and the reference levels
    "matrices",  # the text of the custom structure that is in force
    "result",  # the key of the fit
    "take",  # the download asked for
    "parcel",  # and its contents
)


def _view(view: View, values: Values) -> Component:
    by = dcc.Dropdown(id=_id("by"), options=[], clearable=False, searchable=False)
    control = {
        "by": controls.field(_id("by"), "Compare the groups of", by),
        "replicates": controls.slider(SETTINGS, "replicates", values, live=False),
    }
    parts = [
        html.Div(control[view.control], id=_id(f"{view.name}-control"), className="view-control")
        if view.control
        else None,
        view.panel.layout(),
        html.Div(id=_id(f"{view.name}-body"), className="stack job-result", disable_n_clicks=True),
        dcc.Store(_id(f"{view.name}-order")),
        dcc.Store(_id(f"{view.name}-kept")),
    ]
    return controls.when("view", view.name, html.Div(parts, className="stack", disable_n_clicks=True))


def layout(values: Values) -> Component:
    views = [
        controls.subtabs(SETTINGS, "view", values),
        packing.PANEL.layout(),
        html.Div(id=_id("download-note"), className="slot"),
        *(_view(view, values) for view in VIEWS.values()),
        controls.when("view", "downloads", packing.offers()),
    ]
    verdict = [html.Div(id=_id(name), className="stack slot") for name in ("no-data", "answer")]
    content = [
        saved.PANEL.layout(),
        panels.message(None, id=_id("removed")),
        reading.PANEL.layout(),
        html.Div(id=_id("preview"), className="stack slot job-result", disable_n_clicks=True),
        fitting.PANEL.layout(),
        html.Div(
            verdict, id=_id("verdict"), className="stack job-result", role="status", disable_n_clicks=True
        ),
        html.Div(views, id=_id("views"), className="stack job-result", hidden=True, disable_n_clicks=True),
        html.Div(id=_id("lit"), className="lit-subject", role="status", disable_n_clicks=True),
        *(dcc.Store(_id(name)) for name in _STORES),
    ]
    return panels.tab_page(sidebar(values), content)
