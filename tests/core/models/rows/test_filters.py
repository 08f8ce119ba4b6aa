"""`where` and `exclude`."""

import numpy as np
import pytest

from benchmarks import designs
from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.export import Analysis
from tests.inputs.command import run_fit

MODEL = LONG | {"structure": "ar1", "estimator": "reml"}


@pytest.fixture
def data():
    return two_arms(30, 4, np.random.default_rng(0))


def test_filters_give_the_fit_of_the_rows_that_are_left(data):
    result = fit(
        data, **MODEL, where={"time": [0, 1, 2]}, exclude=[{"id": 7}, {"id": "8", "time": 1}, {"row": 1}]
    )
    left = data.query("time < 3 and id != 7 and not (id == 8 and time == 1)")[1:]
    assert result.fixed.equals(fit(left, **MODEL).fixed)
    assert [sentence.split(" removed ")[1].split(" (")[0] for sentence in result.removed] == [
        f"{count} of 120 rows" for count in (30, 3, 1, 1)
    ]
    assert not result.warnings
    assert fit(data, **Analysis.from_json(Analysis(fit=result.options).to_json()).fit).fixed.equals(
        result.fixed
    )


def test_the_keys_of_one_dict_exclude_each_their_own_rows(data):
    assert fit(data, **MODEL, exclude={"id": [1, 2], "time": [3]}).n_observations == 28 * 3


def test_a_level_keeps_its_own_words_in_the_sentence(data):
    sites = data.assign(site=np.array(["Head and neck", "Lung", "Skin"])[data.id % 3])
    (sentence,) = fit(sites, **MODEL, where={"site": ["Head and neck", "Lung"]}).removed
    assert '"site" = "Head and neck" or "Lung"' in sentence


def test_an_excluded_occasion_still_counts_as_a_lag(data):
    blanked = data.assign(y=data.y.where(data.time != 1))
    assert fit(data, **MODEL, exclude={"time": 1}).minus_2_loglik == pytest.approx(
        fit(blanked, **MODEL).minus_2_loglik
    )


def test_a_row_is_found_by_the_line_of_its_file():
    result = fit(example("dental"), formula="distance ~ (1 | subject)", exclude={"row": 5}, estimator="ml")
    assert result.removed[0].endswith("(line 6).")
    assert result.place(5) == "line 6"


def test_the_flags(data, tmp_path):
    data.assign(arm=data.arm.replace("A", "R&D")).to_csv(file := tmp_path / "a.csv", index=False)
    flags = ["--where", "arm=R&D", "--where", "arm=B", "--exclude", "id=1,2", "--exclude", "id=3&time=2"]
    assert run_fit(file, "--formula", "y ~ arm + (1 | id)", *flags).fit["n_observations"] == 120 - 9


@pytest.mark.parametrize("shape", ["long", "wide", "clusters", "nested", "joined"])
def test_a_fit_names_its_own_subjects_and_measurements(data, shape):
    table, model = {
        "long": (data, MODEL),
        "wide": (
            data.pivot(index="id", columns="time", values="y").reset_index(drop=True),
            {"columns": [0.0, 1.0, 2.0]},
        ),
        "clusters": (designs.clusters(20, np.random.default_rng(0)).data, {"formula": "y ~ x + (1 | id)"}),
        "nested": (
            designs.nested(20, np.random.default_rng(0)).data,
            {"formula": "y ~ time + (1 | id/pupil)"},
        ),
        "joined": (data, {"formula": "y ~ time + (1 | arm:id)"}),
    }[shape]
    result = fit(table, **model)
    one = result.measurements.iloc[10]
    without = fit(table, **model, exclude=[result.exclusion(one.id, one.occasion, one.row)])
    assert set(result.measurements.response) - set(without.measurements.response) == {one.response}
    assert set(result.subjects.id) - set(
        fit(table, **model, exclude=[result.exclusion(one.id)]).subjects.id
    ) == {one.id}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": {"arm": "C"}}, 'no level "C". Choose among "A" and "B"'),
        ({"exclude": {"arm": ["A", "B"]}}, "No row is left"),
        ({"where": {"arm": "A"}}, 'one level only.*after some rows were dropped.*"arm" = "A" removed 60'),
        ({"where": {"id": [1, 2]}, "estimator": "s"}, "too few subjects.*after some rows were dropped"),
        ({"where": "arm=A"}, "as a dict does"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(StructcovError, match=cause):
        fit(data, **MODEL | options)
