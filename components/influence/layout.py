"""The Influence tab's controls and panels."""

from dash import html
from dash.development.base_component import Component

from structcov_core.estimation import users_of
from structcov_core.simulation import CONTAMINATION

from .. import theme
from ..url_state import Values
from ..widgets import controls, model_controls, panels
from ..widgets.job_panel import JobPanel
from ..widgets.terms import explained
from .settings import SETTINGS

PANEL = JobPanel("influence", "Computing")

_HEIGHT = "clamp(420px, 100vh - 310px, 460px)"  # the first row fits on a projector's screen

_INFLUENCE = r"""With $r = y - \mu$ at distance $d$ and $W = \Sigma^{-1} \otimes \Sigma^{-1}$, Lemma 1 gives

$$
\mathrm{IF}(y; \theta) = \alpha_C(d)\,(L^T W L)^{-1} L^T W \mathrm{vec}(rr^T) - \beta_C(d)\,\theta.
$$

The curve is the largest Euclidean norm of the influence at each distance. The scale is
$\sigma = |V|^{1/(2k)}$."""
_MOVE = r"""To first order, a share $h$ of the subjects at $y$ moves the centre to
$\mu + h\,\mathrm{IF}(y; \beta)$ and the matrix to $\Sigma + h\,\mathrm{IF}(y; V)$. Each ellipse holds 90%
of a normal law. If $k > 2$, the other occasions take the values that the first two predict."""
_ONE_INDEX = r"""A map with $H(a\theta) = H(\theta)$ has $H'(\theta)\,\theta = 0$, which removes the term
in $\beta_C$ (Lemma 2). What remains is $\alpha_C(d)\,d^2$ times a factor in which the estimator plays no
part, and

$$
G_2 = \sup_d \frac{|\alpha_C(d)|\,d^2}{k + 2}.
$$

In the same way $\sigma_2$ drops out of the limit variance, and $\sigma_1$ remains (Theorem 3)."""
_FACTORS = r"""For weights $w_2$ and $w_3$,

$$
\alpha_C(d) = \frac{w_2(d)}{\gamma_1}, \qquad
\gamma_C(d) = \frac{w_2(d)\,d^2/k - w_3(d)}{\gamma_1 - k\gamma_2},
$$

and $\beta_C = \alpha_C\,d^2/k - \gamma_C$. Gaussian ML has $\alpha_C = \beta_C = 1$. Student t ML is
rescaled to be consistent at the normal law."""


def _controls(values: Values) -> list[Component]:
    loss = model_controls.loss_controls(SETTINGS, values)
    return [
        controls.dropdown(SETTINGS, "target", values),
        controls.group(
            "The contaminating point",
            controls.pinned_on_phone(controls.slider(SETTINGS, "distance", values, top=8)),
            controls.slider(SETTINGS, "angle", values),
        ),
        controls.folded_on_phone(
            "Estimator and model",
            *model_controls.estimator_controls(SETTINGS, values),
            model_controls.model_group(SETTINGS, values),
            controls.when(
                "estimator",
                model_controls.WITH_LOSS,
                controls.more_options(*loss, open=values["loss"] != "biweight"),
            ),
        ),
    ]


def layout(values: Values) -> Component:
    curve = panels.panel(
        "Influence against distance",
        explained(
            "How hard one subject can pull at each [distance|Mahalanobis distance]. The top of the curve is "
            "the [gross-error sensitivity] (GES)."
        ),
        panels.graph(
            SETTINGS.id("curve"), "The largest influence against the distance", height=f"min({_HEIGHT}, 85vw)"
        ),
        formula=_INFLUENCE,
    )
    plane = panels.panel(
        "Influence over the plane",
        [
            f"Drag the red point, which holds {theme.percent(CONTAMINATION)} of the subjects. Darker ground pulls "
            "the robust fit harder",
            controls.when(
                "estimator",
                users_of("breakdown"),
                *explained(", and beyond the [cut-off] there is no weight"),
            ),
            ".",
        ],
        panels.graph(
            SETTINGS.id("map"),
            "The influence over the plane, with the moved ellipses",
            height=_HEIGHT,
            className="draggable",
        ),
        formula=_MOVE,
    )
    one_index = panels.panel(
        "One index for shape and direction",
        explained(
            "All these are one curve, stretched. The structure sets the stretch and the estimator sets the "
            "curve, so its top, the index [G₂], ranks estimators for the [shape], the [direction|direction of θ] "
            "and the [variance shares] alike."
        ),
        panels.graph(SETTINGS.id("index"), "The influence on each target that ignores the scale", height=380),
        formula=_ONE_INDEX,
    )
    at_point = panels.panel(
        "At the chosen point",
        explained(
            "The size of the point's influence on each target. Those that ignore the [scale] all share one ratio."
        ),
        html.Div(id=SETTINGS.id("table"), className="stack"),
        formula=_FACTORS,
    )
    results = [
        panels.headline_card(id=SETTINGS.id("headline")),
        panels.grid(curve, plane, one_index, at_point),
    ]
    return panels.tab_page(
        _controls(values), [PANEL.layout(), html.Div(results, className="stack job-result")]
    )
