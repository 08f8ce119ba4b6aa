"""The Fit data tab: the data, then the answer, then the views."""

from dash import dcc, html
from dash.development.base_component import Component

from ..url_state import Values
from ..widgets import controls, panels
from .analysis import step
from .downloads import packing
from .settings import SETTINGS
from .sidebar import sidebar
from .views import profile
from .views.registry import VIEWS, View

_id = SETTINGS.id
_STORES = (
    "edits",  # the state, and the edits that are to be made to it
    "next",  # the reply: the next state, and the controls that show it
    "again",  # any new value has the fit repeated
    "subject-opened",  # the id whose profile is shown
    "profile-order",  # that id, and the key of the fit
    "result",  # the key of the fit
    "take",  # the download asked for
    "parcel",  # and its contents
)


def _view(view: View, values: Values) -> Component:
    control = controls.slider(SETTINGS, view.control, values, live=False) if view.control else None
    parts = [
        html.Div(control, className="view-control") if control else None,
        packing.offers() if view.name == "downloads" else None,
        view.panel.layout(),
        html.Div(id=_id(f"{view.name}-body"), className="stack job-result", disable_n_clicks=True),
        dcc.Store(_id(f"{view.name}-order")),
        dcc.Store(_id(f"{view.name}-kept")),
    ]
    return controls.when(
        "view", view.under or view.name, html.Div(parts, className="stack", disable_n_clicks=True)
    )


def _study() -> Component:
    """One sentence on the design, which unfolds to the table."""
    summary = [
        html.Strong(id=_id("source"), disable_n_clicks=True),
        html.Span(id=_id("study"), disable_n_clicks=True),
        html.Span("Check or change", className="link"),
    ]
    parts = [html.Summary(summary), html.Div(id=_id("table"), disable_n_clicks=True)]
    return html.Details(parts, id=_id("preview"), className="panel preview job-result", hidden=True)


def layout(values: Values) -> Component:
    views = [
        controls.subtabs(SETTINGS, "view", values),
        packing.PANEL.layout(),
        html.Div(id=_id("download-note"), className="slot"),
        *(_view(view, values) for view in VIEWS.values()),
    ]
    verdict = [html.Div(id=_id(name), className="stack slot") for name in ("no-data", "answer")]
    card = [profile.PANEL.layout(), html.Div(id=_id("profile"), className="slot", disable_n_clicks=True)]
    content = [
        step.PANEL.layout(),
        panels.message(None, id=_id("notes")),
        _study(),
        html.Div(
            verdict, id=_id("verdict"), className="stack job-result", role="status", disable_n_clicks=True
        ),
        html.Div(views, id=_id("views"), className="stack job-result", hidden=True, disable_n_clicks=True),
        html.Section(
            card,
            id=_id("card"),
            tabIndex=-1,
            disable_n_clicks=True,
            **controls.attributes(aria_label="One subject"),
        ),
        dcc.Store(_id("link"), data=values),
        *(dcc.Store(_id(name)) for name in _STORES),
    ]
    return panels.tab_page(sidebar(values), content)
