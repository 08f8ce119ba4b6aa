"""What an estimator is: its tuning, what it minimises, its limit theory, and the words that describe it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, dataclass_transform

from ..theory.laws import NORMAL, Law
from ..theory.weights import Weights
from ..types import Array
from .criteria import Criterion
from .engines import Engine


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Estimator(ABC):
    """The class holds the facts. Its fields are the keywords of `fit` that tune it, and it is given no others."""

    name: ClassVar[str]  # the keyword that chooses it
    title: ClassVar[str]
    label: ClassVar[str]  # in a legend
    short: ClassVar[str]  # as in "Robust (MM)"
    tuning: ClassVar[tuple[str, ...]]  # the names of its fields
    cited: ClassVar[str] = ""  # how `in_methods` cites its source
    reference: ClassVar[str] = ""  # that work's entry in the list

    classical: ClassVar[bool] = False  # it maximises a Gaussian likelihood
    restricted: ClassVar[bool] = False  # that likelihood is the residuals'
    high_breakdown: ClassVar[bool] = False  # it is an S-estimator, or starts from one
    two_steps: ClassVar[bool] = False  # it has a `second_criterion`, which sets its efficiency

    def __init_subclass__(cls) -> None:
        cls.tuning = tuple(field.name for field in fields(dataclass(frozen=True)(cls)))

    @classmethod
    def tuned_by(cls, keywords: Mapping[str, Any]) -> Self:
        return cls(**{name: keywords[name] for name in cls.tuning})

    @property
    def idle(self) -> dict[str, str]:
        """The tuning that its other tuning leaves without effect, each with a sentence on what would use it."""
        return {}

    @abstractmethod
    def criterion(self, engine: Engine) -> Criterion:
        """Return what it minimises, in its first step if it has two."""

    def second_criterion(self, engine: Engine, theta: Array) -> Criterion:
        """Return what it minimises once the first step has found `theta`."""
        raise NotImplementedError

    @abstractmethod
    def weights(self, size: int, fullest: int) -> Weights:
        """Return the weight functions of a subject with `size` measurements. The limit theory follows from them."""

    @property
    def law(self) -> Law:
        """The law at which it is consistent, and its standard errors are taken."""
        return NORMAL

    def tradeoff_point(self, k: int) -> dict[str, Any] | None:
        """Return the arguments of `tradeoff` that show its efficiency in dimension k, if the curves hold it."""
        return None

    def __str__(self) -> str:
        """Return the heading of a printed fit."""
        return self.title

    @property
    def in_words(self) -> str:
        """A few words for the line under an answer."""
        return self.title

    @property
    @abstractmethod
    def in_methods(self) -> str:
        """What follows "Estimation was by" in a paper."""
