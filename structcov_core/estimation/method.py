"""How a model is fitted: the estimator, its tuning, the screen and the inference."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..models.abilities import ABILITIES, offered_by, require
from ..models.design import Design
from ..options import SWITCH, number, one_of, option, options_of
from ..phrases import enumerate_words
from ..theory.laws import Law
from ..theory.losses import LOSSES, Loss
from ..theory.weights import Weights
from .base import Estimator
from .catalogue import ESTIMATORS, users_of
from .high_breakdown import MM, S
from .m_estimators import REML

INFERENCES = {
    "model": "From the model",
    "kenward-roger": "Kenward–Roger",
    "sandwich": "Sandwich (CR2)",
    "box": "Small-study sandwich (Box)",
    "auto": "Chosen from the design",
    "asymptotic": "Asymptotic, uncorrected",
}
# The keywords of `fit` for someone who does not want to choose. docs/benchmarks.md has the evidence.
RECOMMENDED: dict[str, Any] = {"estimator": MM.name, "screen": True, "inference": "auto"}
MAX_SEED = 2**53  # the largest whole number that survives JSON in a browser


def _users(tuning: str) -> str:
    return enumerate_words([ESTIMATORS[name].short for name in users_of(tuning)])


@dataclass(frozen=True)
class Method:
    """The keywords of `fit` that say how to estimate. What depends on the estimator is asked of `tuned`."""

    estimator: str = option(one_of(ESTIMATORS), "how β and V are estimated", "NAME", default=S.name)
    breakdown: float = option(
        number("The breakdown point", 0.01, 0.5),
        f"the breakdown point of {_users('breakdown')}",
        "E",
        default=0.5,
    )
    efficiency: float = option(
        number("The efficiency", 0.1, 0.9999),
        f"of β at the normal law, for {_users('efficiency')}",
        "A",
        default=0.95,
    )
    df: float = option(
        number("The degrees of freedom", 0.5, 1e6),
        f"the degrees of freedom of {_users('df')}",
        "NU",
        default=5,
    )
    loss: str = option(
        one_of(LOSSES), f"the loss that sets the scale of {_users('loss')}", "NAME", default="biweight"
    )
    rejection: float = option(
        number("The rejection probability", 1e-15, 0.5),
        "the share of normal data that the translated biweight rejects",
        "P",
        default=0.01,
    )
    seed: int = option(
        number("The seed", 0, MAX_SEED, whole=True), "of the search, the screen and the bootstrap", default=0
    )
    inference: str = option(
        one_of(INFERENCES),
        "how intervals and tests for β are formed (Kenward and Roger's are for REML, the sandwich holds even "
        "if the covariance structure is wrong, box is a sandwich with more power in a small study of even groups, "
        "auto chooses between those two, and the asymptotic ones have no correction for a small sample)",
        "NAME",
        default="model",
    )
    screen: bool = option(SWITCH, "set wild measurements and wild subjects aside first", default=False)
    confidence: float = option(
        number("The confidence", 0.5, 0.9999), "the level of every interval", "LEVEL", default=0.95
    )

    def __post_init__(self) -> None:
        for name, each in options_of(self).items():
            object.__setattr__(self, name, each.kind.plain(getattr(self, name), name))

    @cached_property
    def tuned(self) -> Estimator:
        """The estimator, with the tuning that it reads."""
        return ESTIMATORS[self.estimator].tuned_by(vars(self))

    @property
    def ignored(self) -> tuple[str, ...]:
        """The names of the tuning keywords that have no effect on this method, whatever their values."""
        used = set(self.tuned.tuning) - set(self.tuned.idle) | ({"seed"} if self.screen else set())
        return tuple(name for name in options_of(self) if users_of(name) and name not in used)

    @property
    def _wasted(self) -> dict[str, Any]:
        """The tuning that is ignored although it was moved from its default, with that default."""
        defaults = {name: each.default for name, each in options_of(self).items()}
        return {name: defaults[name] for name in self.ignored if getattr(self, name) != defaults[name]}

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each keyword that was given in vain."""
        return tuple(
            f"{name}={getattr(self, name)!r} has no effect on this fit by {self.tuned.short}. "
            f"{self.tuned.idle.get(name) or self._who_uses(name)}"
            for name in self._wasted
        )

    @staticmethod
    def _who_uses(tuning: str) -> str:
        screen = ", and the screen" * (tuning == "seed")
        return f"It tunes only {_users(tuning)}{screen}. Leave it out, or choose an estimator that uses it."

    def switch(self, **changes: Any) -> dict[str, Any]:
        """Return these changes of keywords, and the default of each other one that they leave without a use."""
        changed = replace(self, **changes)
        follow = changed._wasted | ({} if changed.inference_applies else {"inference": Method.inference})
        return changes | {name: value for name, value in follow.items() if name not in changes}

    def for_design(self, design: Design) -> "Method":
        """Return what applies to a design. Where the screen is its only robust fit, REML follows the screen."""
        offers, method = offered_by(design), self
        if self.screen and not (self.classical or "robust estimators" in offers):
            method = replace(method, **method.switch(estimator=REML.name))
        if self.screen and self.sandwiched and self.inference in ABILITIES - offers:
            method = replace(method, inference=Method.inference)
        for ability in ["robust estimators"] * (not method.classical) + list(ABILITIES & {method.inference}):
            require(design, ability)
        return method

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
    def corrected(self) -> bool:
        """Whether intervals and tests allow for the size of the sample. The paper's own do not."""
        return self.inference != "asymptotic"

    @property
    def sandwiched(self) -> bool:
        """Whether standard errors come from the subjects' residuals, and not from the model."""
        return self.inference in ("sandwich", "box", "auto")

    @property
    def short(self) -> str:
        return self.tuned.short + ", screened" * self.screen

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
        """Such as "MM-estimator with a breakdown point of 50%, unusual values set aside first"."""
        return self.tuned.in_words + ", unusual values set aside first" * self.screen

    @property
    def inference_in_methods(self) -> str:
        """What the intervals and tests of the effects use, and whose each part is."""
        model_based = "model-based standard errors and Satterthwaite's degrees of freedom"
        if not self.classical:
            model_based = (
                "standard errors from Lopuhaä's asymptotic theory and Satterthwaite's degrees of freedom, with "
                "structcov's own corrections for the sample's size"
            )
        sandwich = (
            "bias-reduced sandwich standard errors, clustered by subject, and their degrees of freedom "
            "(Bell and McCaffrey, 2002)"
        ) + ", in structcov's own extension to a robust fit" * (not self.classical)
        return {
            "model": model_based,
            "kenward-roger": "adjusted standard errors and degrees of freedom in linear form (Kenward and Roger, 1997)",
            "sandwich": sandwich,
            "auto": sandwich,  # before there are data; a fit's own method names what was chosen
            "box": f"{sandwich}; a term with several coefficients has structcov's own F test of Box's type (Box, 1954)",
            "asymptotic": "standard errors from Lopuhaä's asymptotic theory and the normal law, with no correction "
            "for the sample's size",
        }[self.inference]

    def __str__(self) -> str:
        return str(self.tuned)


METHOD_OPTIONS = options_of(Method)
