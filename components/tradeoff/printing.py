"""The tab's figures without a browser, which on the page draws the marks and writes the titles."""

from structcov_core import tradeoff
from structcov_core.errors import StructcovError

from .. import theme
from ..url_state import Values
from ..widgets.panels import captioned
from .bias import bias_figures
from .layout import TITLES
from .settings import SETTINGS, model, second_step
from .view import curve_figures, model_in_words


def still_figures(raw: Values) -> dict[str, theme.Figure]:
    """Return the six panels and those of the worst bias for these settings, each `captioned`."""
    if unknown := sorted(raw.keys() - SETTINGS.defaults().keys()):
        known = ", ".join(SETTINGS.defaults())
        raise StructcovError(f"The trade-off has no setting '{unknown[0]}'. Choose from {known}.", unknown[0])
    values = SETTINGS.check(raw)
    if "efficiency" in raw and not second_step(values):
        raise StructcovError(
            "Here the efficiency tunes MM. Choose the estimator 'mm', or give the breakdown point of S.",
            "efficiency",
        )
    point = tradeoff(values["k"], breakdown=values["breakdown"], **model(values), **second_step(values))
    settings = [f"k = {point.k}", f"{100 * point.breakdown:.4g}% breakdown", model_in_words(values)]
    figures = {}
    for key, figure in curve_figures(values).items():
        dot: theme.Figure = {
            "type": "scatter",
            "mode": "markers",
            "x": [point.breakdown],
            "y": [getattr(point, key)],
        }
        dot |= {"name": "This choice", "marker": {"color": theme.ROBUST, "size": 12}, "cliponaxis": False}
        figures[key] = captioned(figure | {"data": [*figure["data"], dot]}, TITLES[key], settings)
    return figures | {f"{target}_bias": figure for target, figure in bias_figures(values).items()}
