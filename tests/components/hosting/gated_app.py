"""The real dashboard, whose fits a test can halt midway."""

from app import server
from components.fit.analysis import step
from tests.components.hosting import gated_fit

__all__ = ["server"]

step.step = gated_fit.step
