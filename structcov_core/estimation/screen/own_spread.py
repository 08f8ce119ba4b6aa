"""Step 6: where subjects differ in spread, as real ones often do, judge each by its own.

V gives all subjects one spread, so the ordinary values of a variable subject look wild. Here each subject's V has a
factor of its own, drawn from an inverse gamma law, as in Smyth's (2004) moderated t test.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtr, chdtrc, fdtrc, ndtri

from ...types import Array, Indices
from .conditional import predictions
from .findings import Opinion, Screened
from .significance import FALSE_DISCOVERIES, GROSS, subject_limit
from .verdicts import SUSPECT_LEVEL, subject_p, suspects

# The subjects' distances must vary this many times as much as under one V. Outliers that were missed give less.
_UNEVEN = 1.3
# A measurement stays aside below this p-value. Real tails are heavier than even this law's, so a higher level costs
# true values, while a lower one misses slips in skewed data.
_LEVEL = 1e-4
# If this share of the wild subjects is still beyond Bonferroni's limit, they are a group that lies apart, and all go.
# A tail thins out instead: in real studies about half of it or less is beyond.
_APART = 0.75
_FARTHEST = 4.0  # normal score; a constant subject would otherwise decide alone


def by_own_spread(held: Opinion) -> Screened:
    """Give back the measurements and the subjects that a spread of their own explains."""
    found, design, core, squares = held.screened, held.design, held.core, held.given.squares
    whole, counts = found.wild_subjects.any(axis=1), core.sum(axis=1)
    usual = (counts > 0) & ~whole
    if (df := _likeness(squares[usual], counts[usual])) is None:
        return found
    z2, out = np.divide(*held.errors) ** 2, design.observed & ~core
    own_df = df + counts[:, None] - core
    factors = (df + np.maximum(squares[:, None] - z2 * core, 0.0)) / own_df
    singly, jointly = fdtrc(1, own_df, z2 / factors), _subject_p(held, np.where(out, z2, 0.0), df)
    apart = (jointly[whole] <= FALSE_DISCOVERIES / design.n).sum() > _APART * whole.sum()
    limit = 1.0 if apart else subject_limit(np.sort(jointly[whole]), design.n, GROSS)
    subjects = found.wild_subjects & (jointly <= limit)[:, None]
    measurements = (found.wild_measurements | found.wild_subjects & out) & ~subjects & (singly <= _LEVEL)
    p = np.select([subjects, measurements], [jointly[:, None], singly], found.p)
    return replace(found, wild_measurements=measurements, wild_subjects=subjects, p=p)


def _subject_p(held: Opinion, outside: Array, df: float) -> Array:
    """Test each subject's level and distance. `outside` (n, k) holds the z² of what is not in its core."""
    design, core, given = held.design, held.core, held.given
    counts = core.sum(axis=1)
    # One wild value must not cost a subject, but the core of one that is noisy throughout looks too quiet.
    many = suspects(design.sizes - counts, design.sizes)[0] | (counts == 0)
    counts = np.where(many, design.sizes, counts)
    mean_square = (given.squares + many * outside.sum(axis=1)) / counts
    # The level's z² is (1ᵀV⁻¹r)² / 1ᵀV⁻¹1, and V⁻¹r is each error over its variance.
    ones = predictions(replace(design, y=1.0 * core), np.zeros(design.q), held.reference.theta, core)
    level = np.where(core, given.errors / given.sds**2, 0.0).sum(axis=1) ** 2 / ones.squares
    of_level = fdtrc(1, min(df, design.n - 1), np.nan_to_num(level))
    return subject_p(of_level, fdtrc(counts, df, mean_square), mean_square, counts)


def _likeness(squares: Array, counts: Indices) -> float | None:
    """Return the degrees of freedom of the factors' law, or None if one V suits all these subjects."""
    scores = np.clip(ndtri(chdtr(counts, squares)), -_FARTHEST, _FARTHEST)
    if (df := len(scores) - 1) < 1:
        return None
    variance = scores.var(ddof=1)
    if not (variance > _UNEVEN and chdtrc(df, df * variance) < SUSPECT_LEVEL):
        return None
    # Under that law with ν degrees of freedom, the scores' variance is about 1 + count / ν.
    return float(counts.mean() / (variance - 1))
