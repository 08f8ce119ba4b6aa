"""Between the controls of the estimator and the keywords of `fit`, in both directions."""

from collections.abc import Mapping
from typing import Any

from structcov_core.estimation import RECOMMENDED, Method

from ...url_state import Values
from ..settings import SETTINGS

SWITCHES = ("estimator", "screen", "inference")
METHOD = (*SWITCHES, "breakdown", "efficiency", "df", "loss", "rejection", "seed", "confidence")
CLASSICAL = "classical"


def plain_method(estimator: str) -> Values:
    """Return the changes that turn any fit into the classical one beside it."""
    return {"estimator": estimator, "screen": False, "inference": "model"}


def method_keywords(values: Values) -> Values:
    """Return all the keywords of the method, with None for a tuning that it ignores and a switch left as it is."""
    chosen = {name: SETTINGS[name].check(values[name]) for name in METHOD}
    chosen["screen"] = chosen["screen"] == "yes"
    unused = [
        *Method(**chosen).ignored,
        *(name for name in ("screen", "inference", "confidence") if chosen[name] == getattr(Method, name)),
    ]
    return chosen | dict.fromkeys(unused)


def method_values(keywords: Mapping[str, Any]) -> Values:
    given = {name: value for name, value in keywords.items() if name in METHOD and value is not None}
    values = SETTINGS.check(given | {"screen": "yes" if given.get("screen") else "no"})
    return {name: values[name] for name in METHOD}


def _preset(keywords: Mapping[str, Any], *tuning: str) -> Values:
    values = method_values(keywords)
    return {name: values[name] for name in (*SWITCHES, *tuning)}


# The analyses that one click chooses, with the values of the controls that make them.
PRESETS = {
    "recommended": ("Recommended", _preset(RECOMMENDED, "breakdown", "efficiency", "loss")),
    "paper": ("Paper's S", _preset({})),  # at any breakdown point
    CLASSICAL: ("Classical", _preset(plain_method(SETTINGS["classical"].default))),
}


def preset_of(values: Values) -> str | None:
    return next((key for key, (_, preset) in PRESETS.items() if preset.items() <= values.items()), None)
