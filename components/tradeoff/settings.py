"""The Trade-off tab's settings."""

from structcov_core.theory.laws import LAWS

from ..url_state import Choice, Integer, Number, Settings, Several

MAX_K = 200
LOSS_LABELS = {"biweight": "Biweight", "translated-biweight": "Translated biweight"}

SETTINGS = Settings(
    "tradeoff",
    Integer("k", "Dimension, k", 2, 1, MAX_K),
    Number("breakdown", "Breakdown point", 0.5, 0.01, 0.5, 0.001),
    Several("compare", "Other dimensions", [], Integer("compare", "Each dimension", 2, 1, MAX_K), 5),
    Choice("loss", "Loss", "biweight", LOSS_LABELS),
    Number("rejection", "Rejection probability", 0.01, 1e-15, 0.5),
    Choice("law", "Law of the data", "normal", LAWS),
    Number("df", "Degrees of freedom", 5.0, 1, 1000, 0.5),
)
