"""The groups, of any grouping, that the screen set aside whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..estimation.screen import Screened
from ..models.rows.layout import Layout
from ..types import Indices


@dataclass(frozen=True)
class WildLevels:
    table: pd.DataFrame  # level, id, measurements, p
    index: Indices  # (n, k) each measurement's row of the table, or −1

    @classmethod
    def of(cls, layout: Layout, screened: Screened) -> "WildLevels":
        """A group counts if it lost all its measurements, and a larger group does not account for them."""
        observed, gone = layout.observed, (screened.aside & ~screened.wild_covariates)[layout.observed]
        candidates = []
        for group, labels in layout.groupings.items() if gone.any() else ():
            codes = labels.codes[observed]
            sizes = np.bincount(codes)
            whole = (np.bincount(codes[gone], minlength=len(sizes)) == sizes) & (sizes > 1)
            members = pd.Series(np.flatnonzero(whole[codes])).groupby(codes[whole[codes]])
            tests = np.count_nonzero(sizes)
            candidates += [
                (":".join(group), labels.levels[codes[own.iloc[0]]], own.to_numpy(), tests)
                for _, own in members
            ]
        owner, p, rows = np.full(len(gone), -1), screened.p[observed], list[tuple[str, str, int, float]]()
        for name, label, own, tests in sorted(candidates, key=lambda each: -len(each[2])):
            if len(new := own[owner[own] < 0]) > 1:
                owner[new] = len(rows)
                rows.append((name, label, len(own), min(tests * float(p[new].min()), 1.0)))
        index = np.full(observed.shape, -1)
        index[observed] = owner
        return cls(pd.DataFrame(rows, columns=["level", "id", "measurements", "p"]), index)
