"""The theory at work: one contaminating point, a cluster of outliers, and Monte Carlo runs."""

from ..estimation.method import Method
from .ellipse import Ellipse as Ellipse
from .experiment import (
    MATTERS as MATTERS,
    Comparison as Comparison,
    MonteCarlo as MonteCarlo,
    Prediction as Prediction,
    monte_carlo,
    predict,
)
from .influence import (
    CONTAMINATION as CONTAMINATION,
    INDEX_OF as INDEX_OF,
    INVARIANT as INVARIANT,
    MAP_MARGIN as MAP_MARGIN,
    InfluenceStudy as InfluenceStudy,
    study_influence,
)
from .model import example_theta
from .outliers import (
    SHARES as SHARES,
    BiasCurves as BiasCurves,
    Sample as Sample,
    Scenario,
    bias_curves,
    fit_sample,
)

# The public names. The others above serve the dashboard, and may change.
__all__ = [
    "Method",
    "Scenario",
    "bias_curves",
    "example_theta",
    "fit_sample",
    "monte_carlo",
    "predict",
    "study_influence",
]
