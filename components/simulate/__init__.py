"""The Simulate tab: a cluster of outliers, and Monte Carlo runs against the theory."""

from .callbacks import register
from .layout import layout
from .settings import SETTINGS

__all__ = ["SETTINGS", "layout", "register"]
