"""The controls. One that stands for a keyword of the core has its name, so that errors find their place."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from structcov_core.estimation import users_of
from structcov_core.models import TRANSFORMS
from structcov_core.structures import STRUCTURES
from structcov_core.tables import DATE_ORDERS

from ..hosting.settings import Settings as ServerSettings
from ..url_state import Values
from ..widgets import controls
from ..widgets.drop_zone import drop_zone
from .analysis.method import PRESETS, preset_of
from .analysis.picks import DESIGNS
from .labels import LABELS
from .settings import OWN, SETTINGS

_id = SETTINGS.id
_DETECT = "Detect"
_MODELLED = "for-long for-wide for-clusters"
_TRANSFORMS = {name: "log(1 + y)" if name == "log1p" else f"{name}(y)" for name in TRANSFORMS}


def _picker(
    name: str,
    label: str,
    hint: str = "",
    options: Mapping[str, str] | None = None,
    kind: str = "",
    **more: Any,
) -> Component:
    listed: Any = [{"value": value, "label": text} for value, text in (options or {}).items()]
    # Unless a list can be cleared, its last value cannot be unticked.
    more = {"clearable": more.get("multi", False), "placeholder": "Choose", "searchable": False, **more}
    control = dcc.Dropdown(id=_id(name), options=listed, maxHeight=320, **more)
    return controls.field(_id(name), label, control, hint, kind)


def _box(name: str, label: str, hint: str = "", placeholder: str = _DETECT, kind: str = "") -> Component:
    control = dcc.Input(id=_id(name), type="text", value="", debounce=True, placeholder=placeholder)
    return controls.field(_id(name), label, control, hint, kind)


def _tick(name: str, label: str, ticked: bool) -> Component:
    options: Any = [{"value": "yes", "label": label}]
    return dcc.Checklist(id=_id(name), options=options, value=["yes"] * ticked, className="tick")


def _file(name: str, label: str, hint: str = "") -> Component:
    error = html.P(id=_id(f"{name}-error"), className="field-error", role="alert")
    return html.Div([drop_zone(_id(name), label, hint), error], className="field small-drop")


def _reading() -> Component:
    detected: dict[str, Any] = {"placeholder": _DETECT, "clearable": True}
    return controls.more_options(
        _box("delimiter", LABELS["delimiter"], "comma, semicolon, tab, space or any one character."),
        _picker(
            "decimal", LABELS["decimal"], options={".": "Point: 1,234.5", ",": "Comma: 1.234,5"}, **detected
        ),
        _picker(
            "dates", LABELS["dates"], options={k: v.capitalize() for k, v in DATE_ORDERS.items()}, **detected
        ),
        _box("missing", LABELS["missing"], "Such as -999; n.d.", "The usual: NA, empty, …"),
        _box("header", LABELS["header"], "0 if there are none."),
        _box("rows", LABELS["rows"], "Such as 4-99."),
        _box("encoding", LABELS["encoding"], "Such as utf-8, cp1252 or shift_jis."),
        _tick("keep_case", LABELS["keep_case"], False),
        _file("catalog", "Add a SAS catalog of value labels"),
        title="How the file is read",
    )


def _data(values: Values) -> Component:
    paste = controls.more_options(
        controls.field(
            _id("pasted"),
            "Cells, with their column names",
            dcc.Textarea(id=_id("pasted"), rows=5, spellCheck=False),
        ),
        controls.button("Use these cells", _id("paste")),
        title="Paste from a spreadsheet",
    )
    return controls.group(
        "Data",
        drop_zone(_id("file"), "Upload your data", "CSV, Excel, SPSS, Stata or SAS"),
        controls.dropdown(SETTINGS, "example", values),
        controls.when(
            "example",
            OWN,
            html.Div(_picker("sheet", LABELS["sheet"], clearable=True), id=_id("sheets"), hidden=True),
        ),
        html.Div([paste, controls.when("example", OWN, _reading())], className="folds"),
    )


def _analysis(values: Values) -> Component:
    names: Any = [{"value": key, "label": label} for key, (label, _) in PRESETS.items()]
    choice = dcc.RadioItems(id=_id("preset"), options=names, value=preset_of(values), className="segments")
    undo = html.Button(
        "↶ Undo",
        id=_id("undo"),
        type="button",
        className="link",
        title="Take back the last change (Ctrl+Z)",
        **controls.attributes(aria_label="Undo the last change"),
    )
    return html.Div([controls.field(_id("preset"), "Analysis", choice), undo], className="with-undo")


def _question() -> Component:
    """Its parts unfold from the question's own words. analysis/question.py says which of them apply."""
    labels = {
        "about": "About",
        "by": "Groups by",
        "groups": "These",
        "against": "Against",
        "compare": "Taking",
        "occasions": "At",
        "adjust": "Adjust p by",
    }
    several = {"groups": "All others", "against": "Nothing", "occasions": "The last"}
    parts = [
        html.Div(
            _picker(
                f"ask-{name}",
                label,
                kind="inline",
                multi=name in several,
                placeholder=several.get(name, "Choose"),
            ),
            id=_id(f"ask-{name}-field"),
        )
        for name, label in labels.items()
    ]
    summary = html.Summary([html.Strong("Question"), html.Span(id=_id("asked"))])
    hint = html.P("Several groups on one side, or several occasions, are averaged.", className="hint")
    return html.Details(
        [summary, html.Div([*parts, hint])], id=_id("asking"), className="more question", hidden=True
    )


def _study(values: Values) -> Component:
    """A picker's `kind` names the designs that it serves."""
    matrices = dcc.Textarea(id=_id("basis"), rows=9, placeholder="1 1\n1 1\n\n1 0\n0 1", spellCheck=False)
    hint = "V = θ₁L₁ + … + θₗLₗ. A row and a column for each occasion; an empty line between matrices."
    custom = (
        controls.field(_id("basis"), "Matrices L₁…Lₗ", matrices, hint),
        controls.button("Use these matrices", _id("use-basis")),
        _file("basis-file", "Load them from a file"),
    )
    modelled = f"inline {_MODELLED}"
    pickers = [
        _picker("subject", LABELS["subject"], kind="inline", placeholder="None"),
        _picker("time", LABELS["time"], kind="inline for-long"),
        html.Div(_picker("time_shape", "Its shape", kind="inline"), id=_id("shaping"), hidden=True),
        _picker("response", LABELS["response"], kind="inline for-long for-clusters"),
        _picker("fixed", "Effects", kind=modelled, multi=True, placeholder="None: one mean"),
        _picker("interactions", "Interactions", kind=modelled, multi=True, placeholder="None"),
        controls.dropdown(SETTINGS, "structure", values),
        controls.when("structure", [name for name, each in STRUCTURES.items() if each.needs_basis], *custom),
    ]
    formula = dcc.Textarea(
        id=_id("formula"), rows=2, spellCheck=False, placeholder="y ~ arm*week + (week | id)"
    )
    return controls.group(
        "Study",
        _picker("shape", "Design", options=DESIGNS, value="long"),
        _picker(
            "columns", LABELS["columns"], kind="inline for-wide for-unrelated", multi=True, searchable=True
        ),
        _box("times", "Their times", placeholder="Optional: 8, 10, 12", kind="inline for-wide"),
        *pickers,
        controls.field(
            _id("formula"), "Formula", formula, "As in lme4 or mmrm. Enter applies it.", _MODELLED
        ),
    )


def _refinements() -> Component:
    optional: dict[str, Any] = {"placeholder": "None", "clearable": True}
    grouped = "for-long for-clusters"
    pickers = [
        _picker(
            "nested",
            "Groups within the subject",
            "Such as classes in a school.",
            kind=grouped,
            multi=True,
            **optional,
        ),
        _picker("slopes", "Random slopes", kind=_MODELLED, multi=True, **optional),
    ]
    others = [
        _picker(
            "crossed",
            "A second grouping",
            "Such as items or raters that many subjects share.",
            kind=grouped,
            multi=True,
            **optional,
        ),
        _picker("covariance_by", "A covariance for each group of", kind=_MODELLED, **optional),
        _picker(
            "transform", "Transformation of the response", options=_TRANSFORMS, kind=_MODELLED, **optional
        ),
    ]
    return controls.more_options(
        _picker("where", LABELS["where"], multi=True, placeholder="Any values", searchable=True),
        html.Div(pickers, id=_id("random"), className="together"),
        *others,
        title="Filter, groupings, slopes and log",
    )


def _tuning(name: str, values: Values, hint: str, top: float | None = None) -> Component:
    slider = controls.slider(SETTINGS, name, values, hint, top=top, live=False)
    return controls.when("estimator", users_of(name), slider)


def _levels() -> Component:
    """assets/fit/levels.js fills the two lists."""
    order, reference = (
        controls.field(_id(name), label, html.Div(id=_id(name), disable_n_clicks=True), kind="level-field")
        for name, label in (("order", LABELS["order"]), ("reference", "Reference levels"))
    )
    return controls.more_options(
        _picker("categorical", "Numeric columns that are factors", multi=True, placeholder="None"),
        reference,
        order,
        _tick("intercept", "Include an intercept", True),
        title="Factors and occasions",
    )


def _more(values: Values) -> Component:
    rejection = controls.text_box(
        SETTINGS, "rejection", values, "The share of clean subjects that get no weight."
    )
    loss = (
        controls.dropdown(SETTINGS, "loss", values),
        controls.when("loss", "translated-biweight", rejection),
    )
    seed = controls.text_box(SETTINGS, "seed", values, "Of the search, the screen and the bootstrap.")
    return controls.more_options(
        controls.dropdown(SETTINGS, "estimator", values),
        _tuning("breakdown", values, "The share of outlying subjects that the fit withstands."),
        _tuning("efficiency", values, "Of the fixed effects, if the data are clean."),
        _tuning("df", values, "Fewer make heavier tails.", top=30),
        controls.segments(SETTINGS, "screen", values),
        controls.dropdown(SETTINGS, "inference", values),
        controls.when("estimator", users_of("loss"), *loss),
        controls.text_box(SETTINGS, "confidence", values),
        controls.segments(SETTINGS, "classical", values),
        html.Div(seed, id=_id("seeded")),
        _file("saved", "Load saved settings", "The .json file from For your paper"),
        open=any(values[name] != SETTINGS[name].default for name in ("breakdown", "efficiency", "df", "loss"))
        or preset_of(values) is None,
    )


def _privacy() -> Component:
    lifetime = ServerSettings.from_environment().expiry_in_words
    promise = (
        f"Only this browser can open your uploads, which are erased after {lifetime}. Links hold no data."
    )
    parts = [html.P(promise, className="hint"), controls.button("Remove my data", _id("remove"))]
    return html.Section(parts, className="control-group")


def sidebar(values: Values) -> list[Component]:
    folds = html.Div(
        [_refinements(), html.Div(_levels(), className=f"field {_MODELLED}"), _more(values)],
        className="folds",
    )
    rest = controls.folded_on_phone("Study and options", _study(values), folds, _privacy())
    return [_data(values), _analysis(values), _question(), rest]
