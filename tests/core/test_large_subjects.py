"""Subjects of more than a thousand rows, whose V is never written out."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.inference import effects_given


def schools(sizes, seed=1):
    random, school = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    room, x = school * 100 + random.integers(5, size=len(school)), random.normal(size=len(school))
    effects = random.normal(size=(len(sizes), 2))[school] * [1, 0.5]
    y = effects[:, 0] + (1 + effects[:, 1]) * x + random.normal(0, 0.6, room.max() + 1)[room]
    columns = {"school": school, "room": room, "x": x, "kind": np.array(["a", "b"])[school % 2]}
    return pd.DataFrame(columns | {"y": y + random.normal(size=len(y))})


@pytest.mark.parametrize(
    ("formula", "keywords"),
    [
        ("y ~ x + (x | school)", {}),
        ("y ~ x + (x || school) + (1 | room)", {}),
        ("y ~ x + (1 | school) + (1 | room)", {"covariance_by": "kind"}),
    ],
)
def test_effects_and_predictions_are_those_of_the_full_matrices(formula, keywords, monkeypatch):
    data = schools([150, *range(20, 50, 2)])
    result = fit(data, formula, estimator="reml", **keywords)
    rows = pd.concat([data[::40], data[:1].assign(room=-1), data[:1].assign(room=-1, school=-1)])
    monkeypatch.setattr(effects_given, "_AT_ONCE", 10)
    found = result.random_effects, result.predict(rows, random=True, new=True)
    monkeypatch.setattr(effects_given, "MAX_OCCASIONS", 1000)
    pd.testing.assert_frame_equal(found[0], result.random_effects, rtol=1e-7)
    pd.testing.assert_frame_equal(found[1], result.predict(rows, random=True, new=True), rtol=1e-5)


@pytest.mark.parametrize("method", [{"estimator": "reml"}, RECOMMENDED], ids=["reml", "recommended"])
def test_one_school_may_have_1500_pupils(method):
    data = schools([1500, *range(20, 80, 2)])
    data.loc[7, "y"] += 30
    result = fit(data, "y ~ x + (x | school) + (1 | room)", **method)
    assert abs(result.fixed.estimate[1] - 1) < 3 * result.fixed.se[1]
    assert list(result.set_aside.row) == [8] * result.method.screen
    assert result.to_dict()["n_observations"] == len(data)
    assert len(result.random_effects) == 2 * 31 + data.room.nunique()
    rows = result.measurements.set_index("row").sort_index()
    assert np.median(np.abs(rows.response - rows.expected) / rows.expected_sd) == pytest.approx(
        0.674, abs=0.1
    )
    assert np.corrcoef(rows.expected, result.predict(random=True).estimate)[0, 1] > 0.99


def test_what_needs_a_large_v_is_refused_with_a_way_forward():
    data = schools([1001, 30, 30, 30]).assign(t=lambda data: data.index)
    result = fit(data, "y ~ x + (1 | school)", estimator="reml", time="t")
    assert "kenward-roger" not in result.offers
    with pytest.raises(StructcovError, match=r"one has 1,001\. Choose the inference 'model'"):
        result.refit(inference="kenward-roger")
    with pytest.raises(StructcovError, match=r"Random effects alone, as in \(1 \| school\)"):
        result.refit(structure="exponential")
