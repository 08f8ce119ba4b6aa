"""Starts, the descent loop and the estimators."""

from .method import ESTIMATORS, INFERENCES, RECOMMENDED, Method

__all__ = ["ESTIMATORS", "INFERENCES", "RECOMMENDED", "Method"]
