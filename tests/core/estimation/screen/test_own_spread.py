"""Subjects that differ in spread or are merely extreme keep their values, and slips among them are still found."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.estimation.screen.own_spread import _likeness


def uneven(n, k, seed, df=6):
    """Multivariate t subjects under compound symmetry."""
    random = np.random.default_rng(seed)
    normal = random.standard_normal((n, 1)) + random.standard_normal((n, k))
    y = normal / np.sqrt(random.chisquare(df, (n, 1)) / df)
    return pd.DataFrame({"id": np.arange(n).repeat(k), "time": np.tile(np.arange(k), n), "y": y.ravel()})


def set_aside(data, formula="y ~ time + (1 | id)"):
    return fit(data, formula, estimator="reml", screen=True).set_aside


@pytest.mark.parametrize(("k", "df"), [(5, 10), (20, 40)])
def test_the_degrees_of_freedom_are_those_of_the_simulated_law(k, df):
    squares = k * np.random.default_rng(0).f(k, df, 20_000)
    assert _likeness(squares, np.full(len(squares), k)) == pytest.approx(df, rel=0.25)


def test_normal_subjects_have_one_spread():
    assert _likeness(np.random.default_rng(0).chisquare(5, 200), np.full(200, 5)) is None


@pytest.mark.parametrize("seed", range(3))
def test_variable_subjects_keep_their_values_and_lose_their_slips(seed):
    data = uneven(100, 12, seed)
    data.loc[[7, 500], "y"] += 40
    rows = set(set_aside(data).row - 1)
    assert {7, 500} <= rows
    assert len(rows) <= 0.015 * len(data)


def test_a_large_cluster_among_uneven_ones_is_still_wild_by_its_level():
    data = uneven(40, 100, seed=0, df=20)
    data.loc[data.id == 3, "y"] += 12
    found = set_aside(data)
    assert set(found.id[found.reason == "wild subject"]) == {"3"}


def test_a_borderline_subject_stays_alone_and_goes_with_plainly_wild_ones():
    data = uneven(60, 4, seed=2, df=1e9)
    level = data.groupby("id").y.transform("mean")
    data["y"] += (data.id == 0) * (3.9 * level.std() - level)
    assert set_aside(data).empty
    data["y"] += 15 * data.id.isin([1, 2, 3])
    assert set(set_aside(data).id) == {"0", "1", "2", "3"}


def test_a_dose_off_the_line_is_a_group_and_not_wild():
    data = uneven(24, 5, seed=2, df=1e9)
    data["dose"] = np.array([0, 10, 20, 30, 40, 50])[data.id % 6]
    data["y"] += 30 * (data.dose == 20)
    assert set_aside(data, "y ~ time + dose + (1 | id)").empty


def test_a_group_that_lies_apart_goes_although_the_others_differ_in_spread():
    data = uneven(200, 5, seed=0, df=12)
    data["y"] += 9 * (data.id < 40)
    found = set_aside(data)
    assert found.id[found.reason == "wild subject"].astype(int).lt(40).sum() >= 0.9 * 40 * 5
