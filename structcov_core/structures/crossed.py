"""Random effects of groupings that cross, as people and items do. They leave no independent subjects."""

from collections.abc import Sequence

from ..types import Array, Mask
from .base import Structure
from .mixed import Effects, Mixed


class Crossed(Mixed):
    """A `level` only numbers a grouping here, and 0 is the one along which the measurements are laid out.

    The V of a "subject" is then a diagonal block of the whole study's V, whose other blocks are not zero.

    Attributes:
        within: (groupings, groupings), whether each group of the first lies within one of the second.
    """

    name, title = "crossed", "Crossed random effects"

    def __init__(self, effects: Sequence[Effects], residual: Structure, z: Array, within: Mask) -> None:
        super().__init__(effects, residual, z)
        self.within = within
