"""The lesson: steps that open a tab with its controls set, and a few sentences beside it."""

from .card import layout, link
from .manual import markdown

__all__ = ["layout", "link", "markdown"]
