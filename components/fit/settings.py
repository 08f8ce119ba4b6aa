"""The Fit data tab's settings. They go into links, so none of them names a column or holds a value."""

from structcov_core.estimation import ESTIMATORS
from structcov_core.examples import EXAMPLES
from structcov_core.structures import titles

from ..tradeoff.settings import SETTINGS as TRADEOFF
from ..url_state import Choice, Integer, Number, Settings

OWN = "own"
SUGGESTED = "suggested"
CLASSICAL = {"reml": "REML", "ml": "ML"}
VIEWS = {
    "estimates": "Estimates",
    "means": "Tests and means",
    "covariance": "Covariance",
    "subjects": "Subjects",
    "monitoring": "Which breakdown point?",
    "comparison": "Which structure?",
    "bootstrap": "Bootstrap",
    "downloads": "Download",
}
# The tuning that each estimator uses.
TUNING = {
    "s": ("breakdown", "loss", "seed"),
    "mm": ("breakdown", "efficiency", "seed"),
    "huber": ("efficiency",),
    "t": ("df",),
    "ml": (),
    "reml": (),
}

_DATA = {key: example.title for key, example in EXAMPLES.items()} | {OWN: "Your own data"}

SETTINGS = Settings(
    "fit",
    Choice("example", "Data set", "dental", _DATA),
    Choice("structure", "Covariance structure", SUGGESTED, {SUGGESTED: "Suggested", **titles()}),
    Choice("estimator", "Estimator", "s", ESTIMATORS),
    Number("breakdown", "Breakdown point", 0.5, 0.01, 0.5),
    Number("efficiency", "Efficiency", 0.95, 0.5, 0.995, 0.005),
    Number("df", "Degrees of freedom", 5.0, 1, 1000, 0.5),
    TRADEOFF["loss"],
    TRADEOFF["rejection"],
    Choice("classical", "Classical fit to compare with", "reml", CLASSICAL),
    Integer("seed", "Seed", 0, 0, 2**32 - 1),
    Integer("replicates", "Resamples", 999, 199, 9999, 100),
    Choice("view", "View", "estimates", VIEWS),
)


def users_of(tuning: str) -> list[str]:
    """Return the estimators to which a tuning setting applies."""
    return [estimator for estimator, names in TUNING.items() if tuning in names]
