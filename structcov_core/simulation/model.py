"""What the studies share: an example model, and checks on a sample's size."""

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
    return structure.example()
