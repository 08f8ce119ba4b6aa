"""The Plan tab: how many subjects a study needs, and what robustness costs in it."""

from .callbacks import register
from .from_fit import link_from
from .layout import layout
from .settings import SETTINGS

__all__ = ["SETTINGS", "layout", "link_from", "register"]
