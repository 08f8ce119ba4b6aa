"""Starts, the descent loop and the estimators."""

from .method import ESTIMATORS, INFERENCES, Method

__all__ = ["ESTIMATORS", "INFERENCES", "Method"]
