"""The Trade-off tab's settings."""

from structcov_core.estimation import ESTIMATORS
from structcov_core.theory import LAWS

from ..url_state import Choice, Integer, Number, Settings, Several, Values

MAX_K = 200
_ESTIMATORS = {
    name: each.short + " beside S" * each.two_steps
    for name, each in ESTIMATORS.items()
    if each.high_breakdown
}

SETTINGS = Settings(
    "tradeoff",
    Integer("k", "Dimension, k", 2, 1, MAX_K),
    Number("breakdown", "Breakdown point", 0.5, 0.01, 0.5, 0.001),
    Choice("estimator", "Estimator", "s", _ESTIMATORS),
    Number("efficiency", "Efficiency of β", 0.95, 0.1, 0.9999, 0.005),
    Several("compare", "Other dimensions", [], Integer("compare", "Each dimension", 2, 1, MAX_K), 5),
    Choice(
        "loss", "Loss", "biweight", {"biweight": "Biweight", "translated-biweight": "Translated biweight"}
    ),
    Number("rejection", "Rejection probability", 0.01, 1e-15, 0.5),
    Choice("law", "Law of the data", "normal", LAWS),
    Number("df", "Degrees of freedom", 5.0, 1, 1000, 0.5),
    shown=lambda raw: {"df": raw["law"] == "t", "rejection": raw["loss"] == "translated-biweight"},
)

# The settings that the curves depend on. The breakdown point only picks a place on them.
CURVE_SETTINGS = tuple(setting.name for setting in SETTINGS if setting.name != "breakdown")


def model(values: Values) -> Values:
    """Return the loss and the law, as the core's keywords."""
    return {name: values[name] for name in ("loss", "rejection", "law", "df")}


def second_step(values: Values) -> Values:
    """Return the keywords that turn the S-estimator of `model` into the chosen one."""
    return (
        {name: values[name] for name in ("estimator", "efficiency")}
        if ESTIMATORS[values["estimator"]].two_steps
        else {}
    )


def dimensions(values: Values) -> list[int]:
    """Return k, and then the other dimensions to draw."""
    return [values["k"], *sorted(set(values["compare"]) - {values["k"]})]
