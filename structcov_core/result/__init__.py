"""A fitted model, and all that can be asked of it."""

from .whole import Fit

__all__ = ["Fit"]
