"""Starts, the descent loop and the estimators."""

from .base import Estimator
from .catalogue import ESTIMATORS, users_of
from .method import ALL_INFERENCES, INFERENCES, METHOD_OPTIONS, RECOMMENDED, Method

__all__ = [
    "ALL_INFERENCES",
    "ESTIMATORS",
    "INFERENCES",
    "METHOD_OPTIONS",
    "RECOMMENDED",
    "Estimator",
    "Method",
    "users_of",
]
