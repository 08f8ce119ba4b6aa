"""Starts, the descent loop and the estimators."""

from .method import ESTIMATORS, Method

__all__ = ["ESTIMATORS", "Method"]
