"""The recommended breakdown point is low for clean data, and stays clear of the share of outliers."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.export import recommend_breakdown


def advice(share, seed, **options):
    y = np.random.default_rng(seed).normal(size=(100, 3))
    y[: round(100 * share)] += [14, -14, 14]
    result = fit(pd.DataFrame(y, columns=list("abc")), columns=list("abc"), **options)
    return recommend_breakdown(result, result.monitor())


@pytest.mark.parametrize("seed", range(2))
def test_the_recommendation_follows_the_contamination(seed):
    clean, spoilt = advice(0, seed), advice(0.25, seed)
    assert clean.breakdown <= 0.25
    assert "hardly changes" in clean.reason
    assert spoilt.breakdown >= 0.35
    assert "outliers begin to pull" in spoilt.reason


def test_mm_gains_nothing_from_a_lower_one():
    assert advice(0, 0, estimator="mm").breakdown == 0.5
