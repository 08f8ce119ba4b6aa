"""A small page with all the hosting parts, for `gunicorn tests.components.hosting.sample_app:server`."""

from pathlib import Path

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from components.hosting.server import install
from components.hosting.settings import Settings
from components.hosting.visitor import visitor_store
from components.widgets.drop_zone import drop_zone
from components.widgets.job_panel import JobPanel, Work, triggered
from tests.components.hosting.sample_work import perform

settings = Settings.from_environment()
app = Dash(
    __name__,
    url_base_pathname=settings.url_prefix,
    assets_folder=str(Path(__file__).parents[3] / "assets"),
    assets_ignore=r"^(?!job_panel|drop_zone).*\.js$",
    shared_storage=None,
)
install(app, settings)
server = app.server
panel = JobPanel("sample", "Working")
app.layout = html.Div(
    [
        drop_zone("file", "Choose a file", "or drop it here"),
        html.P(id="content"),
        dcc.Store("order"),
        panel.layout(),
        html.P(id="result", className="job-result"),
        html.P("untouched", id="fault"),
    ]
)


def plan(order, file):
    task, argument, quick = order
    if task == "ignore":
        raise PreventUpdate
    if task == "remove":
        visitor_store().remove_all()
        return None
    return Work(perform, (task, " ".join(triggered()) if task == "cause" else argument), quick)


panel.register(
    app,
    inputs=[Input("order", "data"), State("file", "data")],
    plan=plan,
    outputs=[Output("result", "children"), Output("fault", "children")],
    draw=lambda result: (result[:100], no_update),
    refuse=lambda error: ("", f"{error.option}: {error}"),
    prevent_initial_call=True,
)


@app.callback(Output("content", "children"), Input("file", "data"), prevent_initial_call=True)
def show(file):
    return f"{file['name']}: {visitor_store().get(file['key']).decode()}"
