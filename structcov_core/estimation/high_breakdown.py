"""The S- and MM-estimators, whose loss is bounded."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..theory.losses import Biweight, Loss, TranslatedBiweight
from ..theory.tuning import LossFamily, cutoff_for_efficiency, tune_loss
from ..theory.weights import Weights, mm_weights
from ..types import Array
from .base import Estimator
from .criteria import MMCriterion, SCriterion
from .engines import Engine


class S(Estimator):
    name, title, label, short = "s", "S-estimator", "S-estimator", "S"
    cited = "Lopuhaä, Gares and Ruiz-Gazen, 2023"
    reference = (
        "Lopuhaä, H. P., Gares, V. and Ruiz-Gazen, A. (2023). S-estimation "
        "in linear models with structured covariance matrices. Annals of Statistics 51, 2415–2439."
    )
    high_breakdown = True

    breakdown: float
    loss: str
    rejection: float
    seed: int

    @property
    def idle(self) -> dict[str, str]:
        advice = "It tunes only the loss 'translated-biweight'. Leave it out, or choose that loss."
        return {"rejection": advice} if self.loss == "biweight" else {}

    def scale_loss(self, size: int, fullest: int) -> Loss:
        """Return the loss that sets the scale, for a subject with `size` measurements."""
        return _scale_loss(size, fullest, self.breakdown, self.loss, self.rejection)

    def final_loss(self, size: int, fullest: int) -> Loss:
        """Return the loss that weighs such a subject in the estimate of β."""
        return self.scale_loss(size, fullest)

    def criterion(self, engine: Engine) -> SCriterion:
        return SCriterion(engine, self.scale_loss)

    def weights(self, size: int, fullest: int) -> Weights:
        return mm_weights(self.scale_loss(size, fullest), self.final_loss(size, fullest), size)

    def tradeoff_point(self, k: int) -> dict[str, Any] | None:
        return {"k": k, "breakdown": self.breakdown, "loss": self.loss, "rejection": self.rejection}

    def __str__(self) -> str:
        return f"{self.title} ({self._tuning_in_brief})"

    @property
    def in_words(self) -> str:
        return f"{self.title} with a breakdown point of {100 * self.breakdown:.3g}%"

    @property
    def in_methods(self) -> str:
        return f"the S-estimator with {self._tuning_in_full} ({self.cited})"

    @property
    def _tuning_in_brief(self) -> str:
        return f"{self.loss.replace('-', ' ')}, breakdown point {self.breakdown:g}"

    @property
    def _tuning_in_full(self) -> str:
        loss = "Tukey's biweight" if self.loss == "biweight" else "the translated biweight"
        return f"{loss} and a breakdown point of {100 * self.breakdown:.3g}%"


class MM(S):
    """It keeps the S-estimate's scale, and estimates β and the shape again with a wider biweight."""

    name, title, label, short = "mm", "MM-estimator", "MM-estimator", "MM"
    cited = "Lopuhaä, 2023"
    reference = (
        "Lopuhaä, H. P. (2023). Highly efficient estimators with high breakdown point for linear "
        "models with structured covariance matrices. Econometrics and Statistics."
    )
    two_steps = True

    efficiency: float

    def final_loss(self, size: int, fullest: int) -> Loss:
        least = float(self.scale_loss(size, fullest).cutoff)
        return Biweight(max(cutoff_for_efficiency(size, self.efficiency), least))

    def second_criterion(self, engine: Engine, theta: Array) -> MMCriterion:
        return MMCriterion(engine, self.final_loss, theta)

    def tradeoff_point(self, k: int) -> dict[str, Any] | None:
        return {**(super().tradeoff_point(k) or {}), "estimator": self.name, "efficiency": self.efficiency}

    def __str__(self) -> str:
        return f"{self.title} ({self._tuning_in_brief}, efficiency {self.efficiency:g})"

    @property
    def in_methods(self) -> str:
        return (
            f"the MM-estimator with {self._tuning_in_full}, tuned to at least {100 * self.efficiency:.3g}% "
            f"efficiency at the normal distribution ({self.cited})"
        )


@lru_cache(maxsize=4096)
def _scale_loss(size: int, k: int, breakdown: float, loss: str, rejection: float) -> Loss:
    if (
        loss != "biweight"
        and size < k
        and breakdown > LossFamily(loss, size, rejection).ratio(np.zeros(1))[0]
    ):
        # With few measurements even M = 0 falls short of this breakdown point, so the cut-off gives way.
        return TranslatedBiweight(0.0, tune_loss(size, breakdown).cutoff)
    return tune_loss(size, breakdown, loss, rejection)
