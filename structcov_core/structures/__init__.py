"""Covariance structures: θ ↦ V and its Jacobian."""

from .base import LAGGED, RANDOM_EFFECTS, STRUCTURES, Linear, Structure, structure

__all__ = ["LAGGED", "RANDOM_EFFECTS", "STRUCTURES", "Linear", "Structure", "structure"]
