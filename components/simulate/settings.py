"""The Simulate tab's settings."""

from structcov_core.theory import LAWS

from ..url_state import Choice, Integer, Number, Settings, Several
from ..widgets.model_controls import LABELS, estimator_settings, model_settings
from .edits import MAX_EDITS, Edit

SETTINGS = Settings(
    "simulate",
    Choice("view", "View", "outliers", {"outliers": "Outliers", "theory": "Does the theory hold?"}),
    Choice(
        "contamination",
        "The outliers are",
        "subjects",
        {"subjects": "Subjects", "measurements": "Measurements"},
    ),
    Number("share", "Share of outliers", 0.2, 0, 0.6),
    Number("distance", "Distance", 10.0, 0, 1000, 0.1),
    Number("angle", "Direction", 60.0, 0, 180, 1),
    Number("spread", "Spread of the cluster", 0.5, 0.05, 3, 0.05),
    Choice("law", "Law of the data", "normal", LAWS),
    Number("law-df", "Its degrees of freedom", 5.0, 1, 30, 0.5),
    Integer("runs", "Runs", 400, 50, 10_000, 50),
    *estimator_settings(list(LABELS), breakdown=0.5),
    *model_settings("unstructured"),
    Integer("n", "Subjects, n", 200, 20, 2000, 10),
    Integer("seed", "Seed", 0, 0, 999_999),
    Several("edits", "Edited points", [], Edit("edits", "Each edit", ""), MAX_EDITS),
)
