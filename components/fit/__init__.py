"""The Fit data tab: a study from its file to its report."""

from .callbacks import register
from .layout import layout
from .settings import SETTINGS

__all__ = ["SETTINGS", "layout", "register"]
