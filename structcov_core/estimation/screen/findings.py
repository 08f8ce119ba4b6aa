"""What a run of the screen returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.design import Design
from ...types import Array, Mask
from .conditional import Predictions, predictions
from .refit import Reference


@dataclass(frozen=True)
class Screened:
    """What the screen found. The masks are (n, k), and the first three do not overlap."""

    wild_measurements: Mask
    wild_subjects: Mask
    wild_covariates: Mask
    spared: Mask  # kept although they do not fit, since they are most of a level or of an occasion
    p: Array  # (n, k) of the measurement, or of its subject if that went whole
    failed: bool = False  # the bulk of the data has no regular covariance matrix to judge by

    @property
    def aside(self) -> Mask:
        return self.wild_measurements | self.wild_subjects | self.wild_covariates

    @classmethod
    def nothing(cls, design: Design, failed: bool = False) -> "Screened":
        none = np.broadcast_to(False, design.y.shape)
        return cls(none, none, none, none, np.broadcast_to(1.0, design.y.shape), failed)


@dataclass
class Opinion:
    """What the screen found under one model, and the fit that it judged by."""

    screened: Screened
    design: Design  # in the screen's working units
    unit: float  # of its responses
    reference: Reference
    core: Mask  # (n, k) what agrees with its subject's other measurements, even if the subject is wild
    allowance: Array

    @cached_property
    def given(self) -> Predictions:
        return predictions(self.design, self.reference.beta, self.reference.theta, self.core)

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """The errors (n, k) of prediction from each subject's other `core`, and their standard deviations."""
        return self.unit * self.given.errors, self.unit * np.sqrt(self.given.sds**2 + self.allowance)
