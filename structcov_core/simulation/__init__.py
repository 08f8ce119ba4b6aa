"""The theory at work: one contaminating point, a cluster of outliers, and Monte Carlo runs."""

from ..estimation.method import Method
from .experiment import monte_carlo, predict
from .influence import study_influence
from .model import example_theta
from .outliers import Scenario, bias_curves, fit_sample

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
