"""Between the controls of the estimator and the keywords of `fit`, in both directions."""

from collections.abc import Mapping
from typing import Any

from structcov_core.estimation import RECOMMENDED

from ...url_state import Values
from ..settings import SETTINGS, TUNING
from ..wiring import Changes

_SWITCHES = ("estimator", "screen", "inference")
METHOD = (*_SWITCHES, "breakdown", "efficiency", "df", "loss", "rejection", "seed")


def method_keywords(values: Values) -> Values:
    """Return the estimator and the tuning that it uses. A hidden control blocks nothing."""
    estimator, screen, inference = (SETTINGS[name].check(values[name]) for name in _SWITCHES)
    chosen = {"estimator": estimator} | {
        name: SETTINGS[name].check(values[name]) for name in TUNING[estimator]
    }
    if chosen.get("loss") == "translated-biweight":
        chosen["rejection"] = SETTINGS["rejection"].check(values["rejection"])
    if screen == "yes":
        chosen |= {"screen": True, "seed": SETTINGS["seed"].check(values["seed"])}
    return chosen | ({"inference": inference} if inference != SETTINGS["inference"].default else {})


def method_values(keywords: Mapping[str, Any]) -> Changes:
    given = {name: value for name, value in keywords.items() if name in METHOD}
    values = SETTINGS.check(given | {"screen": "yes" if given.get("screen") else "no"})
    return {name: values[name] for name in METHOD}


def plain_method(estimator: str) -> Values:
    """Return the changes that turn any fit into the classical one beside it."""
    return {"estimator": estimator, "screen": False, "inference": "model"}


def presets() -> dict[str, Changes]:
    """Return the analyses that one click chooses."""
    recommended, paper = method_values(RECOMMENDED), method_values({})
    tuned = (*_SWITCHES, "breakdown", "efficiency", "loss")
    return {
        "recommended": {name: recommended[name] for name in tuned},
        "paper": {name: paper[name] for name in _SWITCHES},  # at any breakdown point
    }


def preset_of(values: Values) -> str | None:
    return next((key for key, preset in presets().items() if preset.items() <= values.items()), None)
