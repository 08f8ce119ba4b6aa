"""What the studies share: an example model, and checks on a sample's size."""

import numpy as np

from ..errors import StructcovError
from ..structures import Structure
from ..theory.tuning import checked
from ..types import Array

MAX_SUBJECTS = 1_000_000


def checked_count(value: object, low: int, high: int, what: str, option: str) -> int:
    number = checked(value, low, high, what, option)
    if not number.is_integer():
        raise StructcovError(f"{what} must be a whole number, not {value}.", option)
    return value if isinstance(value, int) else int(number)


def check_sample(n: int, k: int) -> None:
    checked_count(n, 2 * k + 2, MAX_SUBJECTS, f"With {k} occasions, the number of subjects", "n")


def example_theta(structure: Structure) -> Array:
    """Return round components for a built-in structure, with positive correlations if it has any."""
    if structure.name == "random-slope":
        return np.array([1.0, 0.1, 0.2, 0.5])
    k = structure.k
    sd = np.sqrt(np.linspace(1, 2, k))
    lags = np.abs(np.subtract.outer(np.arange(k), np.arange(k)))
    return np.round(structure.nearest(np.outer(sd, sd) * np.where(lags, 0.6 * 0.8 ** (lags - 1), 1)), 1)
