"""Starts, the descent loop and the estimators."""

from .base import Estimator
from .catalogue import ESTIMATORS, users_of
from .method import INFERENCES, METHOD_OPTIONS, RECOMMENDED, Method

__all__ = [
    "ESTIMATORS",
    "INFERENCES",
    "METHOD_OPTIONS",
    "RECOMMENDED",
    "Estimator",
    "Method",
    "users_of",
]
