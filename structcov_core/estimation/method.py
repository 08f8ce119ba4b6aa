"""How a model is fitted: the estimator, its tuning, the screen and the inference."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..theory.laws import Law
from ..theory.losses import LOSSES, Loss
from ..theory.tuning import checked
from ..theory.weights import Weights
from .base import Estimator
from .catalogue import ESTIMATORS, users_of
from .high_breakdown import MM, S

INFERENCES = {
    "model": "From the model",
    "kenward-roger": "Kenward–Roger",
    "sandwich": "Sandwich (CR2)",
}
# The keywords of `fit` for someone who does not want to choose. docs/benchmarks.md has the evidence.
RECOMMENDED: dict[str, Any] = {"estimator": MM.name, "screen": True, "inference": "sandwich"}
MAX_SEED = 2**53  # the largest whole number that survives JSON in a browser


@dataclass(frozen=True)
class Method:
    """The keywords of `fit` that say how to estimate. What depends on the estimator is asked of `tuned`."""

    estimator: str = S.name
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

    @cached_property
    def tuned(self) -> Estimator:
        """The estimator, with the tuning that it reads."""
        return ESTIMATORS[self.estimator].tuned_by(vars(self))

    @property
    def ignored(self) -> tuple[str, ...]:
        """The names of the tuning keywords that have no effect on this method, whatever their values."""
        used = set(self.tuned.tuning) - set(self.tuned.idle) | ({"seed"} if self.screen else set())
        return tuple(field.name for field in fields(self) if users_of(field.name) and field.name not in used)

    @property
    def high_breakdown(self) -> bool:
        return self.tuned.high_breakdown

    @property
    def classical(self) -> bool:
        return self.tuned.classical

    @property
    def inference_applies(self) -> bool:
        return self.inference != "kenward-roger" or self.tuned.restricted

    @property
    def law(self) -> Law:
        """The law at which the estimator is consistent, and its standard errors are taken."""
        return self.tuned.law

    def at_breakdown(self, breakdown: float) -> "Method":
        """Return this method at another breakdown point, or the S-estimator there if it has none to choose."""
        return replace(self, breakdown=breakdown, estimator=self.estimator if self.high_breakdown else S.name)

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def _bounded(self) -> S:
        return self.tuned if isinstance(self.tuned, S) else MM.tuned_by(vars(self))

    def scale_loss(self, size: int, k: int) -> Loss:
        """Return the S-estimator's loss for a subject with `size` measurements, when the fullest has k."""
        return self._bounded.scale_loss(size, k)

    def final_loss(self, size: int, k: int) -> Loss:
        """Return the loss that weighs such a subject in the S- or MM-estimate of β."""
        return self._bounded.final_loss(size, k)

    def weights(self, k: int, fullest: int | None = None) -> Weights:
        """Return the weight functions in dimension k."""
        return self.tuned.weights(k, fullest or k)

    def tradeoff_point(self, k: int) -> dict[str, Any] | None:
        """Return the arguments of `tradeoff`, k among them, that show its efficiency. None if no curve holds it."""
        return self.tuned.tradeoff_point(k)

    @property
    def in_words(self) -> str:
        """Such as "MM-estimator with a breakdown point of 50%, wild values set aside first"."""
        return self.tuned.in_words + ", wild values set aside first" * self.screen

    def __str__(self) -> str:
        return str(self.tuned)
