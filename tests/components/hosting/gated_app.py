"""The real dashboard, whose fits a test can halt midway."""

from app import server
from components.fit.model import fitting
from tests.components.hosting import gated_fit

__all__ = ["server"]

fitting.run = gated_fit.run
fitting.is_small = lambda key: not (gated_fit.folder() / "as-job").exists()
