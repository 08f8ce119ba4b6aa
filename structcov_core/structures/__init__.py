"""Covariance structures, a file per family. Each holds its own facts, so no other file asks for its name."""

from .base import Structure
from .catalogue import STRUCTURES, built, family, structure, title_of, titles
from .crossed import Crossed
from .custom import Custom
from .grouped import PerGroup
from .linear import Independent, Unstructured
from .mixed import CompoundSymmetry, Effects, Mixed, RandomSlope
from .sites import Occasions, Sites

__all__ = [
    "STRUCTURES",
    "CompoundSymmetry",
    "Crossed",
    "Custom",
    "Effects",
    "Independent",
    "Mixed",
    "Occasions",
    "PerGroup",
    "RandomSlope",
    "Sites",
    "Structure",
    "Unstructured",
    "built",
    "family",
    "structure",
    "title_of",
    "titles",
]
