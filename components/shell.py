"""The application: its header, its tabs and their link to the address bar.

A tab is a package with `SETTINGS`, `layout(values)` and `register(app)`. It is mounted when it is first
opened (assets/shell.js asks for it) and keeps its state from then on.
"""

import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from . import fit, influence, lesson, plan, simulate, tradeoff
from .hosting.server import install
from .hosting.settings import Settings as ServerSettings
from .hosting.upgrades import ask_old_pages_to_reload
from .url_state import Settings
from .widgets import panels
from .widgets.controls import attributes


@dataclass(frozen=True)
class Tab:
    title: str
    package: ModuleType
    library: str | None = None  # a component library that only this tab needs, loaded when it opens
    # A slider that shell.js follows by itself, since a callback costs each step a frame.
    slid: str | None = None

    @property
    def settings(self) -> Settings:
        settings: Settings = self.package.SETTINGS
        return settings


TABS = (
    Tab("Trade-off", tradeoff, slid="breakdown"),
    Tab("Influence", influence),
    Tab("Simulate", simulate),
    Tab("Plan", plan),
    Tab("Fit data", fit, library="dash_ag_grid"),
)

_PAPER: list[Any] = [
    "“The paper” is H. P. Lopuhaä, ",
    html.Cite("Asymptotics of estimators for structured covariance matrices"),
    ".",
]

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>
<noscript>This dashboard needs JavaScript.</noscript>
{%app_entry%}
{%config%}{%scripts%}{%renderer%}
</body>
</html>"""


class Dashboard(Dash):
    """A Dash app that loads a tab's own library only when that tab opens."""

    def interpolate_index(self, *args: Any, **parts: Any) -> str:
        scripts = parts["scripts"]
        for tab in TABS:
            if tab.library:
                # A browser does not fetch a script of an unknown type.
                held = f'<script type="text/plain" data-tab="{tab.settings.tab}" '
                scripts = re.sub(f'<script (?=src="[^"]*/{tab.library}/)', held, scripts)
        parts["scripts"] = scripts
        parts["favicon"] = f'<link rel="icon" type="image/svg+xml" href="{self.get_asset_url("icon.svg")}">'
        return str(super().interpolate_index(*args, **parts))  # type: ignore[no-untyped-call]


def create_app() -> Dash:
    """Build the dashboard, configured by the STRUCTCOV_* environment variables."""
    hosting = ServerSettings.from_environment()
    app = Dashboard(
        __name__,
        url_base_pathname=hosting.url_prefix,
        title="structcov",
        description="Robust estimation of structured covariance matrices",
        update_title=None,
        index_string=INDEX,
        assets_folder=str(_assets_folder()),
        suppress_callback_exceptions=True,  # a tab's components exist only once it is opened
        include_pages_meta=False,
        use_pages=False,
        enable_mcp=False,
        shared_storage=None,
        add_log_handler=False,
    )
    # Left to itself, Dash asks for Plotly only once the first graph is mounted.
    plotly = {"namespace": "plotly", "relative_package_path": "package_data/plotly.min.js"}
    app.scripts.append_script(plotly)  # type: ignore[no-untyped-call]
    install(app, hosting)
    ask_old_pages_to_reload(app, [tab.settings.id("alert") for tab in TABS])
    app.layout = _layout(app)
    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("shell", "start"), Input("shell-tabs", "data"), State("lesson-steps", "data")
    )
    for tab in TABS:
        _register(app, tab)
    return app


def _assets_folder() -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "assets"
    return installed if installed.is_dir() else package.parent / "assets"


def _layout(app: Dash) -> Component:
    brand = html.Div(
        [
            html.Img(src=app.get_asset_url("icon.svg"), alt=""),
            html.H1("structcov"),
            html.P("Robust estimation of structured covariance matrices"),
        ],
        className="brand",
    )
    links = [
        html.A(
            tab.title,
            id=tab.settings.id("tab"),
            href=tab.settings.link(),
            role="tab",
            disable_n_clicks=True,
            **attributes(aria_controls=tab.settings.id("pane")),
        )
        for tab in TABS
    ]
    declared = {tab.settings.tab: tab.settings.defaults() for tab in TABS}
    return html.Div(
        [
            html.Header(
                [brand, html.Nav(html.Div(links, role="tablist")), lesson.link()], className="masthead"
            ),
            html.Main([lesson.layout(), *(_pane(tab.settings) for tab in TABS)]),
            html.Footer(_PAPER, className="colophon"),
            dcc.Store(id="shell-tabs", data=declared),
        ]
    )


def _pane(settings: Settings) -> Component:
    # Dash tells a page nothing of a request that got lost, so this shows once the wait is long.
    again = html.Button("Try again", type="button", className="button", disable_n_clicks=True)
    overdue = html.P(["The server has not answered yet. ", again], className="overdue")
    return html.Div(
        [
            dcc.Store(id=settings.id("opened")),
            panels.message(None, "error", id=settings.id("alert")),
            html.Div([html.P("Loading…"), overdue], className="loading", disable_n_clicks=True),
            html.Div(id=settings.id("mount"), className="mount", disable_n_clicks=True),
        ],
        id=settings.id("pane"),
        className="pane",
        role="tabpanel",
        disable_n_clicks=True,
        **attributes(aria_labelledby=settings.id("tab"), data_tab=settings.tab),
    )


def _register(app: Dash, tab: Tab) -> None:
    settings = tab.settings

    @app.callback(
        Output(settings.id("mount"), "children"),
        Input(settings.id("opened"), "data"),
        prevent_initial_call=True,
    )
    def mount(opened: object) -> Component:
        query = str(opened.get("query", "")) if isinstance(opened, dict) else ""
        values, notes = settings.read(query)
        note = " ".join(["Part of this link could not be used.", *notes]) if notes else None
        return html.Div(
            [
                panels.message(note, "warning", id=settings.id("link-note")),
                tab.package.layout(values),
                # Outside the mounted part, it would make Dash run every callback that sets it on mounting.
                dcc.Store(id=settings.id("problem")),
                dcc.Store(id=settings.id("mounted"), data=settings.tab),
            ],
            key=secrets.token_hex(4),  # a link followed later starts the tab afresh
        )

    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("shell", "follow"),
        Output(settings.id("mounted"), "clear_data"),  # never set, but it makes Dash call this on mounting
        [
            Input(settings.id(each.name), "value", allow_optional=True)
            for each in settings
            if each.name != tab.slid
        ],
        Input(settings.id("mounted"), "data"),
    )
    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("shell", "report"),
        Input(settings.id("problem"), "data"),
        State(settings.id("pane"), "data-tab"),
        prevent_initial_call=True,
    )
    tab.package.register(app)
