from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from components.plan import SETTINGS, link_from
from components.plan.settings import plan_of
from structcov_core import examples, fit


def example(name):
    return pd.read_csv(Path(examples.__file__).with_name(f"{name}.csv"))


def trial_from(result):
    values, notes = SETTINGS.read(link_from(result))
    assert notes == []
    return plan_of(values | {"target": values["target"].replace("last", "slope")}, "mm").trial


def test_the_link_carries_the_covariance_the_times_and_the_dropout_but_no_name():
    chicks = example("chicks")
    result = fit(chicks, "weight ~ day*diet + (day | chick)", estimator="mm")
    trial = trial_from(result)
    assert trial.covariance == pytest.approx(result.covariance, rel=1e-6)
    assert trial.structure.name == "random-slope"
    assert trial.times.tolist() == sorted(set(chicks.day))
    assert trial.retained == pytest.approx(chicks.groupby("day").size().to_numpy() / 50)
    assert not [name for name in chicks if name in link_from(result)]


def test_labelled_occasions_are_counted_and_a_missed_visit_is_no_dropout():
    dental = example("dental").drop(index=1)
    dental["age"] = dental.age.map({8: "first", 10: "second", 12: "third", 14: "fourth"})
    order = {"age": ["first", "second", "third", "fourth"]}
    trial = trial_from(
        fit(dental, subject="subject", time="age", response="distance", order=order, estimator="reml")
    )
    assert (trial.times.tolist(), trial.retained.tolist()) == ([0, 1, 2, 3], [1, 1, 1, 1])


def test_clusters_carry_their_size_and_their_correlation():
    result = fit(example("sleep"), "reaction ~ 1 + (1 | subject)", estimator="reml")
    trial, (between, within) = trial_from(result), result.components.estimate
    assert trial.target == "clusters"
    assert trial.covariance == pytest.approx(between + within * np.eye(10), rel=0.01)


def test_subjects_with_times_of_their_own_have_nothing_to_carry():
    sleep = example("sleep")
    sleep["day"] += np.random.default_rng(0).random(len(sleep))
    assert link_from(fit(sleep, "reaction ~ day + (day | subject)", estimator="reml")) is None


def test_a_fit_of_logarithms_says_so():
    for response, scale in (("reaction", "own"), ("log(reaction)", "transformed")):
        result = fit(example("sleep"), f"{response} ~ day + (1 | subject)", estimator="reml")
        assert SETTINGS.read(link_from(result))[0]["scale"] == scale
