"""A sample of `make compare`: R's answers to seeded studies. `make compare ONLY=--sample` writes it anew."""

import json
from pathlib import Path

import pytest

from benchmarks.compare.answers import request
from benchmarks.compare.cases import MEANS, case
from benchmarks.compare.differences import STATED, adjustment_gaps, differences
from structcov_core import fit

LINES = (Path(__file__).parents[1] / "reference/compare.jsonl").read_text().splitlines()
ANSWERS = {answer["seed"]: answer for answer in map(json.loads, LINES)}


def fitted(seed):
    drawn = case(seed)
    assert request(drawn)["key"] == ANSWERS[seed]["key"], "R answered another study: write the sample anew"
    return drawn, fit(drawn.data, drawn.formula, estimator=drawn.estimator)


def test_each_difference_from_r_is_stated_and_most_cases_have_none():
    found, kinds = {}, set()
    for seed, answer in ANSWERS.items():
        drawn, ours = fitted(seed)
        found[seed] = differences(drawn, ours, answer)
        kinds.add((drawn.kind, drawn.peer))
        for inference, se, df in adjustment_gaps(ours, answer):
            assert max(se, df) < 0.01, (seed, inference)
    assert {seed: names for seed, names in found.items() if names - set(STATED)} == {}
    assert set().union(*found.values()) == set(STATED)
    assert sum(map(bool, found.values())) < len(found) / 4
    assert len(kinds) == 2 * len(MEANS)


@pytest.mark.parametrize(
    ("part", "named"), [("fixed", "coefficients"), ("means", "means"), ("tests", "test of")]
)
def test_the_comparison_sees_a_changed_number(part, named):
    (drawn, ours), answer = fitted(11), ANSWERS[11]
    changed = {name: [1.1 * first, *rest] for name, (first, *rest) in answer[part].items()}
    assert any(named in each for each in differences(drawn, ours, answer | {part: changed}))
    assert differences(drawn, ours, answer | {"criterion": answer["criterion"] - 0.01}) == {
        "our likelihood is worse"
    }
