"""The screen: a step before any estimator, which sets wild measurements and wild subjects aside."""

from .conditional import Predictions, predictions
from .procedure import Screened, screen

__all__ = ["Predictions", "Screened", "predictions", "screen"]
