"""A fit as the server stores it: small, and the same when it is loaded."""

import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.large_files import trial
from structcov_core import fit

# One for each engine.
MODELS = {
    "tiles": "us(visit | subject)",
    "effects": "(day | subject)",
    "chain": "sp_exp(day | subject)",
    "dense": "(1 | subject) + sp_exp(day | subject)",
    "stratified": "cs(visit | arm / subject)",
}


@pytest.fixture(scope="module")
def frame():
    frame = trial(400, sites=40)
    frame["day"] = frame["visit"] + np.random.default_rng(1).uniform(0, 0.9, len(frame))
    frame["visit"] = "week " + frame["visit"].astype(str)
    frame.loc[[3, 500], "score"] += 60
    return frame.drop(index=range(7, len(frame), 31))


@pytest.mark.parametrize("covariance", MODELS.values(), ids=MODELS)
def test_a_stored_fit_holds_no_design_matrix_and_answers_the_same(frame, covariance):
    original = fit(frame, formula=f"score ~ arm * day + site + age + {covariance}", estimator="reml")
    content = pickle.dumps(original)
    assert len(content) < 8 * len(frame) * len(original.fixed)
    stored = pickle.loads(content)
    for ask in (lambda one: one.tests(), lambda one: one.measurements, lambda one: one.subjects):
        pd.testing.assert_frame_equal(ask(stored), ask(original), rtol=1e-9)


def test_a_screened_robust_fit_can_be_stored_again_and_resampled(frame):
    formula = "score ~ arm * visit + age + cs(visit | subject)"
    original = fit(frame, formula=formula, estimator="mm", screen=True, inference="sandwich")
    stored = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(original))))
    assert len(stored.set_aside) >= 2
    for ask in (lambda one: one.means("arm").differences, lambda one: one.bootstrap(99)):
        pd.testing.assert_frame_equal(ask(stored), ask(original), rtol=1e-9)
