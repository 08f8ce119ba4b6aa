"""What the studies share: an example model, checks on a sample's size, and its fit."""

import numpy as np

from ..errors import StructcovError
from ..estimation.estimators import Estimate, estimate
from ..estimation.method import Method
from ..estimation.screen import screen
from ..models.design import Design
from ..options import checked
from ..structures import Structure
from ..types import Array, Mask

MAX_SUBJECTS = 1_000_000


def checked_count(value: object, low: int, high: int, what: str, option: str) -> int:
    number = checked(value, low, high, what, option)
    if not number.is_integer():
        raise StructcovError(f"{what} must be a whole number, not {value}.", option)
    return value if isinstance(value, int) else int(number)


def least_subjects(k: int) -> int:
    return 2 * k + 2


def check_sample(n: int, k: int) -> None:
    checked_count(n, least_subjects(k), MAX_SUBJECTS, f"With {k} occasions, the number of subjects", "n")


def example_theta(structure: Structure) -> Array:
    """Return round components for a built-in structure, with positive correlations if it has any."""
    return structure.example()


def fitted(y: Array, x: Array, structure: Structure, method: Method) -> tuple[Estimate, Mask]:
    """Return the estimate, and the measurements (n, k) that the method's screen set aside before it."""
    design = Design.from_arrays(y, x, structure)
    aside = screen(design, method.seed).aside if method.screen else np.zeros(y.shape, bool)
    return estimate(design.hiding(aside)[0] if aside.any() else design, method), aside
