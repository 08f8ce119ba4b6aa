"""The Simulate tab's controls and panels."""

from dash import dcc, html
from dash.development.base_component import Component

from structcov_core.simulation import MATTERS

from .. import theme
from ..url_state import Values
from ..widgets import controls, model_controls, panels
from ..widgets.job_panel import JobPanel
from ..widgets.terms import explained
from . import experiment
from .settings import SETTINGS

SAMPLE = JobPanel("simulate-sample", "Fitting the sample")
CURVES = JobPanel("simulate-curves", "Refitting at every share")
RUN = JobPanel("simulate-run", "Simulating")

# The sample fits on a projector's screen, and is little taller than its column, which simulate.css gives.
_FULL = "clamp(360px, min(100vh - 310px, var(--column) + 50px), 600px)"

_TAKING_BACK = {"undo": "Undo", "reset": "Restore the sample"}

_MEAN_BIAS = r"""$$
\sqrt{(\hat\mu - \mu)^T \Sigma^{-1} (\hat\mu - \mu)}
$$

The same sample is refitted at every share, without your edits, so the value at 0 is sampling error."""
_COVARIANCE_BIAS = r"""$$
\sqrt{\textstyle\sum_j \log^2 \lambda_j(\Sigma^{-1}\hat V)}
$$

It is 0 only at the truth, and grows whether the ellipse swells or collapses. Each estimator has the tuning
last set for it. Student t ML is rescaled to be consistent at the normal law."""
_VARIANCES = r"""$$
n \operatorname{var}(\hat\beta) \to \lambda\,(X^T\Sigma^{-1}X)^{-1}, \qquad
n \operatorname{var}(\hat\theta) \to 2\sigma_1 \big(L^T(\Sigma^{-1} \otimes \Sigma^{-1})L\big)^{-1}
+ \sigma_2\,\theta\theta^T
$$

The shape $V/|V|^{1/k}$, the scale $|V|^{1/(2k)}$ and the direction $\theta/\|\theta\|$ follow by the
delta method. The mean is a line in time, with $\beta = (10, 1)$. Efficiency is the limit variance of the
law's own ML estimator, divided by the variance in the table."""


def _controls(values: Values) -> list[Component]:
    outliers = controls.group(
        "Outliers",
        controls.segments(SETTINGS, "contamination", values),
        controls.pinned_on_phone(controls.slider(SETTINGS, "share", values)),
        controls.slider(SETTINGS, "distance", values, "In standard deviations.", top=30),
        controls.when(
            "contamination",
            "subjects",
            controls.slider(SETTINGS, "angle", values, "0° runs along the true ellipse, 90° across it."),
        ),
    )
    run = controls.group(
        "Experiment",
        controls.dropdown(SETTINGS, "law", values),
        controls.when("law", "t", controls.slider(SETTINGS, "law-df", values, live=False)),
        controls.slider(SETTINGS, "runs", values, top=2000, live=False),
    )
    spread = controls.when("contamination", "subjects", controls.slider(SETTINGS, "spread", values))
    edits = controls.text_box(
        SETTINGS, "edits", values, "7:1.5:-2 puts subject 7 there, and 7 alone removes it."
    )
    more = controls.more_options(
        controls.when("view", "outliers", spread, edits),
        controls.when("estimator", model_controls.WITH_LOSS, *model_controls.loss_controls(SETTINGS, values)),
        controls.text_box(SETTINGS, "seed", values),
        open=values["loss"] != "biweight",
    )
    return [
        controls.when("view", "outliers", outliers),
        controls.when("view", "theory", run),
        controls.folded_on_phone(
            "Estimator, sample and model",
            *model_controls.estimator_controls(SETTINGS, values),
            controls.slider(SETTINGS, "n", values, top=1000, live=False),
            controls.button("New random draw", SETTINGS.id("again")),
            model_controls.model_group(SETTINGS, values),
            more,
        ),
    ]


def _slow(panel: JobPanel, view: str) -> list[Component]:
    """A panel for slow work, with the stores through which assets/simulate/simulate.js starts it."""
    place = dcc.Store(f"{panel.name}-place", data={"panel": panel.name, "view": view})
    return [panel.layout(), dcc.Store(f"{panel.name}-settled"), place]


def _outliers() -> list[Component]:
    absorbed = SETTINGS.link(structure="compound-symmetry", k=5, share=0.25, distance=7, angle=0)
    sample = panels.panel(
        "The sample and its ellipses",
        [
            "Drag a point, click one to remove it, or click between them to add one.",
            html.Span(" With a finger, rest on a point before you drag it.", className="for-touch"),
        ],
        panels.graph(
            SETTINGS.id("scatter"),
            "The sample, with the true and the fitted ellipses",
            height=_FULL,
            className="draggable",
        ),
        controls.row(
            *(
                controls.button(label, SETTINGS.id(name), disabled=True, disable_n_clicks=True)
                for name, label in _TAKING_BACK.items()
            )
        ),
        html.P(
            [
                "Each ellipse should hold 90% of the clean subjects, and hollow points have weight "
                "zero. A 50% breakdown point bounds the bias, but does not make it small: ",
                html.A("see the S-estimator absorb a cluster", href=absorbed),
                ".",
            ],
            className="hint",
        ),
    )
    mean = panels.panel(
        explained("[Bias] of the mean"),
        [
            "An estimator gives way where its curve climbs. ",
            controls.when(
                "contamination",
                "subjects",
                *explained("The farther the cluster, the closer that share is to its [breakdown point]."),
            ),
            controls.when(
                "contamination", "measurements", "The more occasions, the sooner it does without the screen."
            ),
        ],
        panels.graph(SETTINGS.id("mean-bias"), "Bias of the mean against the share of outliers", height=265),
        formula=_MEAN_BIAS,
    )
    covariance = panels.panel(
        "Bias of the covariance",
        "Even rejected outliers swell S and MM. Where their curves fall again, they are fitting those instead.",
        panels.graph(SETTINGS.id("covariance-bias"), "Bias of the covariance against the share", height=195),
        formula=_COVARIANCE_BIAS,
    )
    curves = [html.Div(panel, className="job-result") for panel in (mean, covariance)]
    return [
        panels.headline_card(id=SETTINGS.id("verdict")),
        html.Div(
            [
                html.Div([SAMPLE.layout(), html.Div(sample, className="job-result")], className="stack"),
                html.Div([*_slow(CURVES, "outliers"), *curves], className="stack"),
            ],
            className="grid grid-2 outliers-view",
        ),
        dcc.Store(id=SETTINGS.id("curves")),
    ]


def _theory(values: Values) -> Component:
    predictions = experiment.predictions(values)
    histograms = panels.panel(
        "Estimates under their limit densities",
        "Bars are the simulated estimates. The curve is the normal law that the theory predicts, with "
        "nothing fitted.",
        html.Div(
            experiment.histograms(predictions, values), id=SETTINGS.id("histograms"), className="grid grid-3"
        ),
    )
    table = panels.panel(
        "Simulated against predicted",
        f"± is a 95% Monte Carlo interval. The band is {theme.percent(MATTERS)} each way, or about "
        f"{theme.percent(MATTERS / 2)} in a standard error; a bar that misses it turns red.",
        html.Div(experiment.table(predictions), id=SETTINGS.id("table"), className="stack"),
        formula=_VARIANCES,
    )
    results = [
        panels.headline_card(
            "This is what the theory predicts, before any sample is drawn.", id=SETTINGS.id("agreement")
        ),
        panels.message(None, id=SETTINGS.id("notes")),
        html.Section(id=SETTINGS.id("failure"), className="panel"),
        histograms,
        table,
    ]
    return html.Div(
        [*_slow(RUN, "theory"), html.Div(results, className="stack job-result")], className="stack"
    )


def layout(values: Values) -> Component:
    content = [
        controls.subtabs(SETTINGS, "view", values),
        controls.when("view", "outliers", *_outliers()),
        controls.when("view", "theory", _theory(values)),
    ]
    return panels.tab_page(_controls(values), content)
