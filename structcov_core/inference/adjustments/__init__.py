"""The ways from an estimate of β to its intervals and tests: one for each value of `inference`."""

from ..small_sample import SmallSample
from .base import Adjustment, Estimated, FTest
from .box import Box
from .choice import automatic_inference
from .kenward_roger import KenwardRoger
from .model import RobustModel, Satterthwaite, Uncorrected
from .sandwich import Sandwich

__all__ = [
    "Adjustment",
    "Estimated",
    "FTest",
    "Satterthwaite",
    "Uncorrected",
    "adjustment_for",
    "automatic_inference",
]


def adjustment_for(fit: SmallSample) -> Adjustment:
    method = fit.estimate.method
    if not method.corrected:
        return Uncorrected(fit)
    if method.inference == "sandwich":
        return Sandwich(fit)
    if method.inference == "box":
        return Box(fit)
    if method.inference == "kenward-roger":
        return KenwardRoger(fit)
    return Satterthwaite(fit) if method.classical else RobustModel(fit)
