"""Files that are large, but within the limits."""

import numpy as np
import pandas as pd

VISITS = 5
# The Fit data tab's edits for a model of `trial` with its sites.
SITE_MODEL = [
    {"kind": "fixed", "value": ["visit", "arm", "site", "age"]},
    {"kind": "interactions", "value": []},
    {"kind": "use", "value": "compound-symmetry"},
]


def trial(subjects, sites=120, extra_columns=0, seed=0):
    """A trial with a site factor and a covariate. The extra columns are laboratory values, all but distinct."""
    random = np.random.default_rng(seed)
    who, visit = np.divmod(np.arange(subjects * VISITS), VISITS)
    site, arm = random.integers(sites, size=subjects), random.integers(2, size=subjects)
    age, own = random.normal(50, 10, subjects).round(1), random.normal(0, 3, subjects)
    mean = 40 + random.normal(0, 1, sites)[site][who] + 0.1 * age[who] + 0.5 * arm[who] * visit
    columns = {
        "subject": np.char.mod("P%06d", who),
        "visit": visit + 1,
        "arm": np.array(["placebo", "drug"])[arm[who]],
        "site": np.char.mod("S%03d", site[who]),
        "age": age[who],
        "score": (mean + own[who] + random.normal(0, 2, len(who))).round(2),
    }
    columns |= {f"lab{j}": random.normal(500, 100, len(who)).round(4) for j in range(extra_columns)}
    return pd.DataFrame(columns)
