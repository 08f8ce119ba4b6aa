"""Which column of a formula with only random terms is the time, if any is. The fit does not depend on it."""

import numpy as np
import pandas as pd

from ...limits import MAX_OCCASIONS
from ...types import Indices
from ..formula import Specification
from ..guess.vocabulary import hints
from ..source import Source

_CANDIDATES = 6
FILLED = 1 / 3  # times form a schedule if the subjects fill this share of it


def inferred_time(source: Source, specification: Specification, used: Indices, units: Indices) -> str | None:
    """Return a column that changes within the `units`, and is named as a time or tells their rows apart."""
    slopes = [name for each in specification.random for name in each.effects.variables]
    columns = dict.fromkeys(each for name in (*slopes, *specification.variables) for each in name.columns)
    named = [name for name in columns if hints(name) & {"time", "visit", "age"}]
    numeric = [name for name in columns if name not in named and source.kind(name) != "text"]
    count = np.count_nonzero(np.bincount(units))
    for name in [name for name in (*named, *numeric) if source.is_column(name)][:_CANDIDATES]:
        codes, values = pd.factorize(
            source.labels(name, "formula").codes[used]
            if source.kind(name) == "text"
            else source.numbers(name, "formula")[used]
        )
        pairs = len(pd.unique(units * len(values) + codes))
        scheduled = len(values) <= MAX_OCCASIONS and len(used) >= FILLED * count * len(values)
        if pairs > count and (name in named or (pairs == len(used) and scheduled)):
            return name
    return None
