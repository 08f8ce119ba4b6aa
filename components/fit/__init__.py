"""The Fit data tab: a study from its file to its report."""

from .callbacks import register
from .layout import layout
from .settings import SETTINGS
from .views.registry import panels_of

__all__ = ["SETTINGS", "layout", "panels_of", "register"]
