"""The screen: a step before any estimator, which sets wild measurements and wild subjects aside.

`procedure` runs the six steps: `median`, `concentration`, `peeling`, `readmission`, `significance` and `own_spread`.
`second_opinion` runs them under the user's model, and again under the `lenient` ones if those may fit better.
docs/methods.md describes them, and docs/architecture.md explains the words and the shapes.
"""

from .conditional import Predictions, predictions
from .findings import Screened
from .second_opinion import screen

__all__ = ["Predictions", "Screened", "predictions", "screen"]
