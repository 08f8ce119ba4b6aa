"""Which estimator to compute, and its tuning in each dimension."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..theory import weights
from ..theory.laws import NORMAL, Law, Student
from ..theory.losses import LOSSES, Biweight, Loss, TranslatedBiweight
from ..theory.tuning import LossFamily, checked, cutoff_for_efficiency, tune_loss

ESTIMATORS = {
    "s": "S-estimator",
    "mm": "MM-estimator",
    "t": "Student-t maximum likelihood",
    "huber": "Huber's M-estimator",
    "ml": "Maximum likelihood",
    "reml": "Restricted maximum likelihood",
}
INFERENCES = {
    "model": "From the model",
    "kenward-roger": "Kenward–Roger",
    "sandwich": "Sandwich (CR2)",
}
# The keywords of `fit` for someone who does not want to choose. docs/benchmarks.md has the evidence.
RECOMMENDED: dict[str, Any] = {"estimator": "mm", "screen": True, "inference": "sandwich"}
MAX_SEED = 2**53  # the largest whole number that survives JSON in a browser


@dataclass(frozen=True)
class Method:
    """An estimator. Each reads only the settings that concern it."""

    estimator: str = "s"
    breakdown: float = 0.5
    efficiency: float = 0.95
    df: float = 5
    loss: str = "biweight"
    rejection: float = 0.01
    seed: int = 0
    inference: str = "model"  # how the intervals and tests for β are formed; it changes no estimate
    screen: bool = False  # whether `Fit` sets wild values aside before it estimates

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("estimator", self.estimator, ESTIMATORS),
            ("loss", self.loss, LOSSES),
            ("inference", self.inference, INFERENCES),
        ):
            if not isinstance(value, str) or value not in choices:
                raise StructcovError(
                    f"There is no {option} '{value}'. Choose one of {', '.join(choices)}.", option
                )
        if not isinstance(self.screen, bool | np.bool_):
            raise StructcovError(f"The screen is on (True) or off (False), not {self.screen!r}.", "screen")
        object.__setattr__(self, "screen", bool(self.screen))
        for option, what, low, high in (
            ("breakdown", "The breakdown point", 0.01, 0.5),
            ("efficiency", "The efficiency", 0.1, 0.9999),
            ("df", "The degrees of freedom", 0.5, 1e6),
            ("rejection", "The rejection probability", 1e-15, 0.5),
            ("seed", "The seed", 0, MAX_SEED),
        ):
            number = checked(getattr(self, option), low, high, what, option)
            if option == "seed" and not number.is_integer():
                raise StructcovError(f"The seed must be a whole number, not {number}.", option)
            # Plain Python numbers, which JSON can write.
            object.__setattr__(self, option, int(number) if number.is_integer() else number)

    @property
    def high_breakdown(self) -> bool:
        return self.estimator in ("s", "mm")

    @property
    def classical(self) -> bool:
        return self.estimator in ("ml", "reml")

    @property
    def inference_applies(self) -> bool:
        return self.inference != "kenward-roger" or self.estimator == "reml"

    @property
    def law(self) -> Law:
        """The law at which the estimator is consistent, and its standard errors are taken."""
        return Student(self.df) if self.estimator == "t" else NORMAL

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def scale_loss(self, size: int, k: int) -> Loss:
        """Return the S-estimator's loss for a subject with `size` measurements, when the fullest has k."""
        return _scale_loss(size, k, self.breakdown, self.loss, self.rejection)

    def final_loss(self, size: int, k: int) -> Loss:
        """Return the loss that weighs such a subject in the S- or MM-estimate of β."""
        loss = self.scale_loss(size, k)
        if self.estimator == "s":
            return loss
        return Biweight(max(cutoff_for_efficiency(size, self.efficiency), float(loss.cutoff)))

    def weights(self, k: int, fullest: int | None = None) -> weights.Weights:
        """Return the weight functions in dimension k. REML has the limit law of ML."""
        if self.classical:
            return _GAUSSIAN
        if self.estimator == "t":
            return weights.student(k, self.df)
        if self.estimator == "huber":
            return weights.huber(k, self.efficiency)
        return weights.mm_weights(self.scale_loss(k, fullest or k), self.final_loss(k, fullest or k), k)

    def __str__(self) -> str:
        loss = self.loss.replace("-", " ")
        detail = {
            "s": f"{loss}, breakdown point {self.breakdown:g}",
            "mm": f"{loss}, breakdown point {self.breakdown:g}, efficiency {self.efficiency:g}",
            "t": f"{self.df:g} degrees of freedom",
            "huber": f"efficiency {self.efficiency:g}",
        }.get(self.estimator)
        return ESTIMATORS[self.estimator] + (f" ({detail})" if detail else "")


_GAUSSIAN = weights.gaussian()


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
