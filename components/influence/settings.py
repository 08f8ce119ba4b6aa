"""The Influence tab's settings."""

from ..url_state import Choice, Number, Settings
from ..widgets.model_controls import ROBUST, estimator_settings, model_settings

FARTHEST = 200

# Each target's name, and its symbol.
TARGETS = {
    "beta": ("Mean", "β"),
    "theta": ("Variance components", "θ"),
    "covariance": ("Covariance matrix", "V"),
    "scale": ("Scale", "σ"),
    "shape": ("Shape", "V/σ²"),
    "direction": ("Direction", "θ/‖θ‖"),
    "shape-components": ("Shape components", "θ/σ²"),
    "shares": ("Variance shares", ""),
}
_LABELS = {target: ", ".join(filter(None, words)) for target, words in TARGETS.items()}

SETTINGS = Settings(
    "influence",
    Choice("target", "Influence on", "shape", _LABELS),
    Number("distance", "Distance", 3.6, 0, FARTHEST, 0.05),
    Number("angle", "Angle in degrees", 135.0, 0, 360, 1),
    *estimator_settings(ROBUST, breakdown=0.25),
    *model_settings("compound-symmetry"),
)
