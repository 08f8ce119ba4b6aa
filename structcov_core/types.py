"""Type aliases shared by every layer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Long computations call this with the share done, from 0 to 1. Raising from it stops them.
Progress = Callable[[float], None]


def share_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    """Return the progress of one of several equal parts."""
    return None if progress is None else lambda done: progress((part + done) / parts)
