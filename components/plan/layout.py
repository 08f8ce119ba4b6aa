"""The Plan tab's controls and panels."""

from dash import html
from dash.development.base_component import Component

from structcov_core.planning import TARGETS

from ..url_state import Values
from ..widgets import controls, panels
from ..widgets.job_panel import JobPanel
from .settings import SETTINGS

ANSWER = JobPanel("plan-answer", "Computing")
DIRTY = JobPanel("plan-dirty", "Simulating")

_REPEATED = [target for target in TARGETS if target != "clusters"]
_FROM_SD = ["compound-symmetry", "ar1", "random-slope"]

_POWER = r"""$$
\operatorname{var}(c^T\hat\beta) \approx c^T A^{-1} B A^{-1} c, \qquad
A = \sum_i \alpha_i X_i^T V_i^{-1} X_i, \qquad B = \sum_i \lambda_i \alpha_i^2 X_i^T V_i^{-1} X_i
$$

The sums run over the expected patterns of dropout. On complete data this is $\lambda$ times the classical variance,
so in a large study robustness costs $\lambda$ times the subjects, and in a small one more. The power follows from
the noncentral t law. S and MM have a breakdown point of 50%, and MM an efficiency of at least 95%."""


def _occasions(values: Values) -> list[Component]:
    meanings = {
        "compound-symmetry": "Between any two occasions.",
        "ar1": "Between one occasion and the next.",
        "random-slope": "Without the slopes. The standard deviation is that at the first occasion.",
    }
    meaning = [controls.when("structure", name, text) for name, text in meanings.items()]
    return [
        controls.text_box(SETTINGS, "times", values),
        controls.dropdown(SETTINGS, "structure", values),
        controls.when("structure", _FROM_SD, controls.slider(SETTINGS, "correlation", values, meaning)),
        controls.when("structure", "random-slope", controls.text_box(SETTINGS, "slope-sd", values)),
        controls.when(
            "structure",
            "matrix",
            controls.text_box(SETTINGS, "covariance", values, "Its lower triangle, row by row."),
        ),
        controls.segments(SETTINGS, "leaving", values),
        controls.when("leaving", "steady", controls.slider(SETTINGS, "dropout", values, top=0.6)),
        controls.when(
            "leaving", "listed", controls.text_box(SETTINGS, "retained", values, "One for each occasion.")
        ),
    ]


def _controls(values: Values) -> list[Component]:
    units = [
        controls.when("scale", "own", "In the units of the measurements"),
        controls.when(
            "scale", "transformed", html.B("On the transformed scale"), ", such as that of logarithms"
        ),
        controls.when("target", "slope", ", per unit of time"),
        ".",
    ]
    clusters = (
        controls.slider(SETTINGS, "members", values, top=50),
        controls.slider(SETTINGS, "icc", values, top=0.5),
    )
    return [
        controls.dropdown(SETTINGS, "target", values),
        controls.text_box(SETTINGS, "difference", values, units),
        controls.folded_on_phone(
            "Measurements, dropout and test",
            controls.text_box(SETTINGS, "sd", values),
            controls.when("target", _REPEATED, *_occasions(values)),
            controls.when("target", "clusters", *clusters),
            controls.segments(SETTINGS, "find", values),
            controls.when("find", "size", controls.slider(SETTINGS, "power", values)),
            controls.when("find", "power", controls.slider(SETTINGS, "per_arm", values, top=300)),
            controls.more_options(
                controls.slider(SETTINGS, "alpha", values, top=0.1),
                controls.slider(SETTINGS, "ratio", values, top=4),
                controls.segments(SETTINGS, "scale", values),
                controls.slider(SETTINGS, "runs", values, live=False),
                open=any(values[name] != SETTINGS[name].default for name in ("alpha", "ratio")),
            ),
        ),
    ]


def _copyable(part: Component, what: str) -> list[Component]:
    """assets/_widgets/copy.js copies the part before the button."""
    facts = controls.attributes(data_copy="")
    return [part, html.Button(f"Copy the {what}", type="button", className="button copy", **facts)]


def layout(values: Values) -> Component:
    answer = [
        panels.headline_card(id=SETTINGS.id("sentence")),
        panels.message(None, "warning", id=SETTINGS.id("warnings")),
        panels.panel(
            "How many subjects, and what does robustness cost?",
            "The curves are for clean, normal data. The gap between them is the price of robustness.",
            panels.graph(
                SETTINGS.id("curves"), "Power against the size of an arm, for each estimator", height=340
            ),
            formula=_POWER,
        ),
    ]
    dirty = panels.panel(
        "What if the data are dirty?",
        "Simulate this study, at the size of the MM plan, with a rising share of faults.",
        controls.row(
            controls.segments(SETTINGS, "fault", values),
            controls.button("Simulate", SETTINGS.id("simulate"), primary=True),
        ),
        DIRTY.layout(),
        html.Div(id=SETTINGS.id("simulated"), className="stack job-result"),
    )
    protocol = panels.panel(
        "For the protocol",
        "Choose the analysis before the data are seen.",
        controls.segments(SETTINGS, "estimator", values),
        *_copyable(html.Div(id=SETTINGS.id("protocol"), className="stack"), "text"),
        html.Details(
            [
                html.Summary("A script for the plan and its analysis"),
                html.Div(
                    _copyable(html.Div(html.Pre(id=SETTINGS.id("script"))), "script"), className="stack"
                ),
            ]
        ),
    )
    content = [ANSWER.layout(), html.Div([*answer, dirty, protocol], className="stack job-result")]
    return panels.tab_page(_controls(values), content)
