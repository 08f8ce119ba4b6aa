"""The Trade-off tab: what a breakdown point costs in efficiency and buys in gross-error sensitivity."""

from .callbacks import register
from .layout import layout
from .printing import still_figures
from .settings import SETTINGS

__all__ = ["SETTINGS", "layout", "register", "still_figures"]
