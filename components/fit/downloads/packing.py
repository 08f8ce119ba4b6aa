"""What there is to take away: the report, the tables, the script and the settings."""

import io
import zipfile
from base64 import b64encode
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from dash import Dash, html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.examples import EXAMPLES
from structcov_core.export import describe_study, result_tables, to_csv
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets import controls, panels
from ...widgets.job_panel import JobPanel, Work
from .. import naming, refusals
from ..analysis.method import plain_method
from ..stored import Fitted, fetch, is_small
from ..views.content import Content
from ..views.registry import VIEWS, kept_keys
from ..views.verdict import verdict
from ..wiring import Changes, connect
from .report import report

PANEL = JobPanel("fit-download", "Preparing the download")

_OFFERS = {
    "report": ("Report", "One HTML file to read, print or send."),
    "tables": ("Tables", "Every table as CSV, in a ZIP file."),
    "script": ("Python script", "It reads your file and repeats all this."),
    "settings": ("Settings", "Load them under More options."),
}


def offers() -> Component:
    def offer(kind: str, name: str, what: str) -> Component:
        button = html.Button(
            name, type="button", className="button primary", **controls.attributes(data_take=kind)
        )
        return html.Div([button, html.P(what, className="hint")])

    rows = html.Div([offer(kind, *words) for kind, words in _OFFERS.items()], className="offers")
    sentence = "The structures, the breakdown points and the bootstrap are included if you have opened them."
    return panels.panel("Take the analysis away", sentence, rows)


def register(app: Dash) -> None:
    connect(
        app,
        PANEL,
        _plan,
        lambda error: {"download-note.children": refusals.refusal(error, repeatable=True)},
        inputs=["take.data"],
        states=["result.data", *(f"{name}-kept.data" for name, view in VIEWS.items() if view.slow)],
        outputs=["parcel.data", "download-note.children"],
    )


def _plan(values: Values) -> Work | None:
    if not isinstance(values["take"], dict) or not isinstance(values["result"], dict):
        return None
    key = values["result"].get("key")
    quick = all(map(is_small, (key, *kept_keys(values).values())))
    return Work(pack, (str(values["take"].get("kind")), key, values), quick)


def pack(kind: str, key: object, values: Values, progress: Progress) -> Changes:
    fitted = fetch(key, Fitted)
    fitted = replace(fitted, looked=fitted.wrong) if kind == "report" else fitted
    stem = PurePath(fitted.source.name).stem or "data"
    parcel: dict[str, Any]
    if kind == "settings":
        parcel = {"name": f"{stem}-settings.json", "text": fitted.analysis.to_json()}
    elif kind == "subjects":
        parcel = {"name": f"{stem}-subjects.csv", "text": to_csv(fitted.fit.subjects)}
    elif kind == "script":
        parcel = {"name": f"{stem}-analysis.py", "text": _script(fitted, _contents(fitted, values, progress))}
    elif kind == "tables":
        parcel = {
            "name": f"{stem}-tables.zip",
            "base64": _zipped(fitted, _contents(fitted, values, progress), progress),
        }
    elif kind == "report":
        text, figures = _report(fitted, _contents(fitted, values, progress))
        parcel = {"name": f"{stem}-report.html", "text": text, "figures": figures}
    else:
        raise StructcovError("There is no such download. Reload the page.")
    return {"parcel.data": parcel, "download-note.children": None}


def _contents(fitted: Fitted, values: Values, progress: Progress) -> list[Content]:
    contents, kept = [], kept_keys(values)
    for place, (name, view) in enumerate(VIEWS.items()):
        progress(0.5 * place / len(VIEWS))
        if not view.slow:
            contents.append(view.show(fitted, None, lambda share: None))
        elif name in kept:
            contents.append(fetch(kept[name], Content))
    return contents


def _script(fitted: Fitted, contents: list[Content]) -> str:
    source = fitted.source
    script = fitted.analysis.script(source.name, catalog=source.catalog, example=source.example)
    script = script.replace(
        "import structcov_core\n", "import structcov_core\nfrom structcov_core import export\n", 1
    )
    if fitted.classical:
        changes = ", ".join(
            f"{name}={value!r}" for name, value in plain_method(fitted.classical.estimator).items()
        )
        script += f"\nclassical = result.refit({changes})\nprint(classical)\n"
    return "\n".join([script, *filter(None, (content.script for content in contents))])


def _zipped(fitted: Fitted, contents: list[Content], progress: Progress) -> str:
    tables = result_tables(fitted.fit)
    if fitted.classical:
        for name, table in result_tables(fitted.classical).items():
            if name != "measurements":  # by far the largest, and once is enough
                tables[f"{fitted.classical.estimator}/{name}"] = table
    tables |= {name: table for content in contents for name, table in content.tables.items()}
    if fitted.unrelated:  # whether the mean income equals the mean height is nobody's question
        tables = {name: table for name, table in tables.items() if not name.endswith("tests")}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for place, (name, table) in enumerate(tables.items()):
            progress(0.5 + 0.5 * place / len(tables))
            archive.writestr(f"{name}.csv", to_csv(table))
    return b64encode(buffer.getvalue()).decode()


def _report(fitted: Fitted, contents: list[Content]) -> tuple[str, list[Any]]:
    example = EXAMPLES[fitted.source.name] if fitted.source.example else None
    credit = html.P(f"{example.description} Data: {example.credit}") if example else None
    script = panels.panel("The script that repeats this analysis", None, html.Pre(_script(fitted, contents)))
    study = describe_study(fitted.fit, fitted.by, fitted.unrelated)
    parts = [
        html.P(f"{naming.capitalised(study)}.", className="study"),
        credit,
        verdict(fitted),
        *(content.panels for content in contents),
        script,
    ]
    return report(f"Analysis of {example.title if example else fitted.source.name}", parts)
