"""The Influence tab: what one contaminating point does to each target."""

from .callbacks import register
from .layout import layout
from .settings import SETTINGS

__all__ = ["SETTINGS", "layout", "register"]
