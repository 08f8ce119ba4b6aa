"""The Trade-off tab's controls and panels. assets/tradeoff/tradeoff.js fills in the numbers and the plots."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from ..url_state import Values
from ..widgets import controls, panels
from ..widgets.controls import attributes
from ..widgets.job_panel import JobPanel
from ..widgets.terms import explained, term, unmarked
from .jumps import BOXES, GOALS
from .settings import SETTINGS
from .view import view

CURVES = JobPanel("tradeoff", "Computing the curves")
BIAS = JobPanel("tradeoff-bias", "Finding the worst bias")
JUMP = JobPanel("tradeoff-jump", "Solving")

# Each panel's title, its symbol at the normal law, and how to read it.
_CURVE_PANELS = {
    "are_regression": (
        "[Efficiency] of the [regression]",
        "1/λ",
        "Precision of [β] on clean data; 1 is best.",
    ),
    "are_shape": ("Efficiency of the [shape]", "1/σ₁", "Precision of [V] apart from its size."),
    "are_scale": ("Efficiency of the [scale]", "1/(2kσ₃)", "Precision of the overall size of V."),
    "g1": ("Sensitivity of the regression", "G₁", "An outlier's greatest pull; low is best."),
    "g2": ("Sensitivity of the shape", "G₂", "Its pull on correlations and variance ratios."),
    "g3": ("Sensitivity of the scale", "G₃", "Its pull on the size; see the note below."),
}
TITLES = {key: unmarked(words) for key, (words, _, _) in _CURVE_PANELS.items()}
_LOSS_PANELS = {
    "rho": ("Loss, [ρ]", "What a subject costs; it stops rising at [c|cut-off]."),
    "psi": ("Pull, [ψ] = ρ′", "How hard a subject pulls on β."),
    "weight": ("Weight, ψ/[distance|Mahalanobis distance]", "How much a subject counts; nothing beyond c."),
}
_BIAS_PANELS = {
    "location": ("Worst bias of the location", "How far the outliers can move the fitted mean."),
    "shape": ("Worst bias of the [shape]", "How far they can stretch one variance against the rest."),
}

_MISPRINT = (
    "Comparing with the paper? Its Section 6 prints G₃ at twice the value of its own definition: 1.852 for "
    "0.926 at k = 2 and 50% breakdown. The doubled number is the index of σ², and this page shows that of σ."
)
_DEFINITIONS = r"""Let $s = \|z\|$ be the distance of a clean subject, and $\psi = \rho'$. The cut-off solves
$\epsilon^* = b_0/\rho(\infty)$ for the breakdown point $\epsilon^*$, where $b_0 = E[\rho(s)]$.
The biweight is

$$\rho(s) = \frac{s^2}{2} - \frac{s^4}{2c^2} + \frac{s^6}{6c^4} \quad (s \le c), \qquad
\rho(s) = \frac{c^2}{6} \quad (s > c).$$

The translated biweight keeps the weight $\psi(s)/s$ at 1 up to $M$, and then falls in the same way
to 0 at $c$. With

$$\alpha = E\Big[\Big(1 - \frac1k\Big)\frac{\psi(s)}{s} + \frac{\psi'(s)}{k}\Big], \qquad
\delta_1 = \frac{E[\psi'(s)s^2 + (k+1)\psi(s)s]}{k+2}, \qquad \delta_2 = E[\psi(s)s],$$

the limit variances are

$$\lambda = \frac{E[\psi(s)^2]}{k\alpha^2}, \qquad \sigma_1 = \frac{k\,E[\psi(s)^2s^2]}{(k+2)\delta_1^2},
\qquad \sigma_3 = \frac{E[(\rho(s) - b_0)^2]}{\delta_2^2}.$$

An efficiency is the ML estimator's value, divided by this one. At the normal law ML is least squares, with
$\lambda = \sigma_1 = 1$ and $\sigma_3 = 1/(2k)$. A gross-error sensitivity is a factor from the model
times one of the sensitivity indices

$$G_1 = \frac{\sup|\psi(s)|}{\alpha}, \qquad G_2 = \frac{k\,\sup|\psi(s)s|}{(k+2)\delta_1}, \qquad
G_3 = \frac{\sup|\rho(s) - b_0|}{\delta_2}.$$

They follow Section 6 of H. P. Lopuhaä, *Asymptotics of estimators for structured covariance matrices*.
MM keeps the scale of S, and so its $\sigma_3$ and $G_3$. Its other values are those of a wider biweight.
MM and the worst bias go beyond that paper."""


def _action(label: str, action: str, **more: Any) -> Component:
    """A button that the browser answers by itself."""
    return controls.button(
        label, SETTINGS.id(action), disable_n_clicks=True, **attributes(data_action=action, **more)
    )


def _goal(name: str, example: str) -> Component:
    id = SETTINGS.id(BOXES[name])
    box = dcc.Input(id=id, type="text", value="", debounce=True, placeholder=example)
    return controls.field(id, GOALS[name], box)


def _tools(values: Values) -> Component:
    jumps = controls.group(
        "Jump to",
        controls.row(_action("Least G₁", "least-g1"), _action("Least G₂", "least-g2")),
        controls.row(
            _goal("efficiency", "e.g. 0.95"),
            controls.when("loss", "biweight", _goal("cutoff", "e.g. 4.5")),
        ),
        JUMP.layout(),
    )
    groups = [
        controls.when("estimator", "s", jumps),
        controls.group(
            "Compare",
            controls.text_box(SETTINGS, "compare", values, placeholder="e.g. 5, 10"),
            controls.row(_action("The paper's figure", "paper"), _action("Clear", "alone")),
        ),
        controls.group(
            "Download",
            controls.row(
                controls.button(
                    "CSV", SETTINGS.id("csv"), **attributes(aria_label="Download the curves as CSV")
                ),
                _action("SVG", "svg", aria_label="Download the six panels as SVG"),
                _action("PNG", "png", aria_label="Download the six panels as PNG"),
            ),
        ),
    ]
    return controls.folded_on_phone("Jump, compare and download", *groups)


def _controls(values: Values) -> list[Component]:
    rejection = controls.text_box(SETTINGS, "rejection", values, "The share of normal data with weight 0.")
    return [
        controls.slider(SETTINGS, "k", values, "Measurements per subject.", top=50),
        controls.pinned_on_phone(
            controls.slider(SETTINGS, "breakdown", values, "The share of outliers that the fit withstands.")
        ),
        controls.segments(SETTINGS, "estimator", values),
        controls.when(
            "estimator",
            "mm",
            controls.slider(
                SETTINGS, "efficiency", values, "What the second step aims at.", bottom=0.5, top=0.995
            ),
        ),
        _tools(values),
        controls.more_options(
            controls.dropdown(SETTINGS, "loss", values),
            controls.when("loss", "translated-biweight", rejection),
            controls.dropdown(SETTINGS, "law", values),
            controls.when("law", "t", controls.slider(SETTINGS, "df", values, top=30)),
            open=values["loss"] != "biweight" or values["law"] != "normal",
        ),
    ]


def _plot_panel(key: str, title: Any, label: str, sentence: str, *value: Component) -> Component:
    plot = html.Div(
        id=SETTINGS.id(key), className="live-plot", disable_n_clicks=True, **attributes(data_plot=key)
    )
    return html.Section(
        [
            html.H2(title),
            *value,
            html.P(explained(sentence), className="sentence"),
            html.Figure(
                [plot, panels.downloads(SETTINGS.id(key), label)],
                className="graph",
                **attributes(aria_label=label),
            ),
        ],
        className="panel plot-panel",
    )


def _curve_panel(key: str, words: str, symbol: str, sentence: str) -> Component:
    # An efficiency has this symbol only where least squares is the yardstick.
    suffix = [
        ",\u00a0",
        term(symbol.replace("/", "/\u2060"), symbol),
    ]  # joined, so that no line breaks within it
    title = [
        *explained(words),
        *([controls.when("law", "normal", *suffix)] if key.startswith("are") else suffix),
    ]
    beside = html.Small(["S: ", html.Span(**attributes(data_value=f"s_{key}"))])
    own = html.Span(**attributes(data_value=key))
    value = html.P([own, controls.when("estimator", "mm", beside)], className="plot-value")
    return _plot_panel(key, title, f"{unmarked(words)} against the breakdown point", sentence, value)


def _summary() -> Component:
    def readout(label: str, key: str) -> Component:
        return html.Div([html.Dt(explained(label)), html.Dd(**attributes(data_value=key))])

    numbers = panels.readouts(
        controls.when(
            "estimator",
            "s",
            controls.when("loss", "translated-biweight", readout("Full weight up to, [M]", "flat")),
        ),
        readout("[Cut-off, c]", "cutoff"),
        controls.when("estimator", "mm", readout("That of S", "s_cutoff")),
        readout("Mean loss, [b₀]", "b0"),
        readout("Clean data rejected", "rejected"),
    )
    legend = html.Ul(id=SETTINGS.id("legend"), className="legend", disable_n_clicks=True)
    headline = panels.headline(id=SETTINGS.id("headline"), disable_n_clicks=True)
    return html.Section([headline, numbers, legend], className="panel tradeoff-summary")


def _worst_bias() -> list[Component]:
    graphs = [
        panels.panel(
            explained(title),
            explained(sentence),
            panels.graph(
                SETTINGS.id(f"{target}-bias"), f"{unmarked(title)} against the share of outliers", height=380
            ),
        )
        for target, (title, sentence) in _BIAS_PANELS.items()
    ]
    words = (
        "The [worst bias] of a very large normal sample, over outliers that all lie at one point. A curve starts "
        "along the [gross-error sensitivity], and has its pole at the [breakdown point]. "
    )
    note = html.Span(id=SETTINGS.id("bias-note"))
    return [
        html.Div(
            [html.H2("Between one outlier and breakdown"), html.P([*explained(words), note])],
            className="section-title",
        ),
        html.Div([BIAS.layout(), html.Div(graphs, className="grid grid-2 job-result")], className="stack"),
    ]


def _introduction() -> Component:
    """This is the tab that a newcomer sees first."""
    words: list[Any] = [
        "structcov fits repeated measurements so that a few wild values cannot spoil the result. ",
        html.A("Take the lesson", href="?tab=lesson"),
        " to see how, or ",
        html.A("fit your own data", href="?tab=fit"),
        ".",
    ]
    return html.P(words, className="introduction")


def layout(values: Values) -> Component:
    loss_panels = [
        _plot_panel(
            key, explained(title), f"{unmarked(title)}, over the density of clean distances", sentence
        )
        for key, (title, sentence) in _LOSS_PANELS.items()
    ]
    share = html.B(**attributes(data_value="rejected"))
    grey = "Grey is the density of the distances of clean data."
    rejected = html.P(
        [
            controls.when("estimator", "mm", "This is the loss of MM's second step. "),
            f"{grey} Its red tail, ",
            share,
            ", is rejected.",
        ]
    )
    results = [
        _summary(),
        panels.grid(*(_curve_panel(key, *words) for key, words in _CURVE_PANELS.items()), columns=3),
        panels.message(None, id=SETTINGS.id("notes"), disable_n_clicks=True),
        html.Div([html.P(_MISPRINT), panels.folded(_DEFINITIONS, "Formulas")], className="footnote"),
        *_worst_bias(),
        html.Div([html.H2("The loss behind this choice"), rejected], className="section-title"),
        panels.grid(*loss_panels, columns=3),
        panels.panel(
            "Cut-offs of S by breakdown point",
            [
                controls.when("loss", "biweight", "The biweight's c for each dimension shown."),
                controls.when("loss", "translated-biweight", "M for each dimension; a dash is out of reach."),
            ],
            html.Div(id=SETTINGS.id("table"), disable_n_clicks=True),
        ),
    ]
    unseen = [
        dcc.Store(SETTINGS.id("view"), data=view(values)),  # so the first curves need no further request
        *(dcc.Store(SETTINGS.id(name)) for name in ("again", "rested", "goal", "landing")),
        dcc.Download(SETTINGS.id("download")),
    ]
    shown = html.Div(
        results,
        id=SETTINGS.id("results"),
        className="stack job-result",
        disable_n_clicks=True,
    )
    return html.Div([_introduction(), panels.tab_page(_controls(values), [CURVES.layout(), shown, *unseen])])
