"""The paper's theory: limit covariances and influence functions for any structure, weights and law."""

from ..structures import structure
from .asymptotics import Asymptotics
from .bias import WorstBias as WorstBias, worst_bias
from .constants import s_constants
from .laws import LAWS as LAWS, Contaminated, Elliptical, Law, Normal, Student, as_law as as_law
from .limit import limit_constants
from .losses import Biweight, TranslatedBiweight
from .maps import scale_invariant
from .projection import matrix_covariance, project, projection_matrix, theta_covariance
from .sensitivity import gross_error_sensitivity, sensitivity_index, worst_influence
from .tradeoff import (
    BREAKDOWNS as BREAKDOWNS,
    TABLE_BREAKDOWNS as TABLE_BREAKDOWNS,
    Curve as Curve,
    cutoff_table,
    tradeoff_curve,
)
from .tradeoff_point import Tradeoff as Tradeoff
from .tuning import nearest_breakdown as nearest_breakdown, tune_loss
from .weights import Weights, gaussian, huber, maximum_likelihood, mm_weights, s_weights, student

# The public names. The others above serve the dashboard, and may change.
__all__ = [
    "Asymptotics",
    "Biweight",
    "Contaminated",
    "Elliptical",
    "Law",
    "Normal",
    "Student",
    "TranslatedBiweight",
    "Weights",
    "cutoff_table",
    "gaussian",
    "gross_error_sensitivity",
    "huber",
    "limit_constants",
    "matrix_covariance",
    "maximum_likelihood",
    "mm_weights",
    "project",
    "projection_matrix",
    "s_constants",
    "s_weights",
    "scale_invariant",
    "sensitivity_index",
    "structure",
    "student",
    "theta_covariance",
    "tradeoff_curve",
    "tune_loss",
    "worst_bias",
    "worst_influence",
]
