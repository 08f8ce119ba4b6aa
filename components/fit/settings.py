"""The Fit data tab's settings. They go into links, so none of them names a column or holds a value."""

from collections.abc import Iterator, Mapping

from structcov_core.estimation import ESTIMATORS, INFERENCES
from structcov_core.examples import EXAMPLES
from structcov_core.structures import STRUCTURES

from ..tradeoff.settings import SETTINGS as TRADEOFF
from ..url_state import Choice, Integer, Number, Settings

OWN = "own"
SUGGESTED = "suggested"
CLASSICAL = {name: each.short for name, each in reversed(ESTIMATORS.items()) if each.classical}
# The first three are the researcher's questions, and the others look at the model.
VIEWS = {
    "estimates": "Answer",
    "subjects": "Unusual values",
    "downloads": "For your paper",
    "covariance": "Covariance",
    "comparison": "Which structure?",
    "monitoring": "Which breakdown point?",
    "bootstrap": "Bootstrap",
}

_DATA = {key: example.title for key, example in EXAMPLES.items()} | {OWN: "Your own data"}


class _Structures(Mapping[str, str]):
    """Whatever the core's table of structures holds at the time of asking."""

    def __getitem__(self, name: str) -> str:
        return "Suggested" if name == SUGGESTED else STRUCTURES[name].title

    def __iter__(self) -> Iterator[str]:
        return iter((SUGGESTED, *STRUCTURES))

    def __len__(self) -> int:
        return 1 + len(STRUCTURES)


class _View(Choice):
    def check(self, raw: object) -> str:
        """Links may name the view "means", which is part of the answer."""
        return super().check("estimates" if raw == "means" else raw)


SETTINGS = Settings(
    "fit",
    Choice("example", "Data set", "dental", _DATA),
    Choice("structure", "Covariance structure", SUGGESTED, _Structures()),
    Choice("estimator", "Estimator", "s", {name: each.title for name, each in ESTIMATORS.items()}),
    Choice("screen", "Unusual values", "no", {"no": "Leave in", "yes": "Set aside first"}),
    Choice("inference", "Intervals and tests", "model", INFERENCES),
    Number("breakdown", "Breakdown point", 0.5, 0.01, 0.5),
    Number("efficiency", "Efficiency", 0.95, 0.5, 0.995, 0.005),
    Number("df", "Degrees of freedom", 5.0, 1, 1000, 0.5),
    TRADEOFF["loss"],
    TRADEOFF["rejection"],
    Number("confidence", "Level of the intervals", 0.95, 0.5, 0.9999),
    Choice("classical", "Classical fit to compare with", "reml", CLASSICAL),
    Integer("seed", "Seed", 0, 0, 2**32 - 1),
    Integer("replicates", "Resamples", 999, 199, 9999, 100),
    _View("view", "View", "estimates", VIEWS),
)
