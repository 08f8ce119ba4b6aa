"""Changes to a file that must not change its fit, and faults that must not pass in silence."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.command import FILES, run_fit

LONG = ["--subject", "id", "--time", "week", "--response", "score"]
MODELS = [
    ("s", "unstructured"),
    ("s", "random-slope"),
    ("mm", "ar1-heterogeneous"),
    ("t", "toeplitz"),
    ("huber", "compound-symmetry"),
    ("reml", "random-slope"),
]


@pytest.fixture
def study():
    return pd.read_csv(FILES / "three-missed.csv")


@pytest.fixture
def run(tmp_path):
    def run(frame, *arguments):
        frame.to_csv(tmp_path / "study.csv", index=False)
        return run_fit(tmp_path / "study.csv", *arguments)

    return run


def distances(outcome):
    assert outcome.fit, outcome.message
    return {subject["id"]: subject["distance"] for subject in outcome.fit["subjects"]}


@pytest.mark.parametrize(("estimator", "structure"), MODELS)
def test_units_origins_and_the_order_of_rows(run, study, estimator, structure):
    arguments = [*LONG, "--fixed", "week*arm", "--estimator", estimator, "--structure", structure]
    clean = run(study, *arguments)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(study.week, unit="D")
    for frame, unit in [
        (study.sample(frac=1, random_state=0), 1),
        (study.assign(score=study.score * 1e-15), 1e-15),
        (study.assign(score=study.score * 1e15), 1e15),
        (study.assign(score=study.score + 1e7), 1),
        (study.assign(week=study.week * 1e-9), 1),
        (study.assign(week=dates.dt.strftime("%d %b %Y")), 1),
        (study.assign(week=1.7e9 + study.week * 3600), 1),  # seconds since 1970
    ]:
        changed = run(frame, *arguments)
        assert distances(changed) == pytest.approx(distances(clean), rel=1e-4)
        np.testing.assert_allclose(
            np.array(changed.fit["covariance"]) / unit**2, clean.fit["covariance"], 1e-4
        )


def test_wide_and_long(run, study):
    wide = study.pivot(index=["id", "arm"], columns="week", values="score").reset_index()
    layout = ["--subject", "id", "--columns", "8,9,10,11", "--times", "8,9,10,11"]
    expected = distances(run(study, *LONG, "--fixed", "week*arm"))
    assert distances(run(wide, *layout, "--fixed", "time*arm")) == pytest.approx(expected, rel=1e-6)


def test_the_user_orders_occasions_and_chooses_a_reference(run, study):
    names = study.assign(week=study.week.map({8: "one", 9: "two", 10: "three", 11: "four"}))
    model = [*LONG, "--structure", "toeplitz", "--fixed", "arm", "--reference", "arm=drug"]
    assert "order" in " ".join(run(names, *model).fit["warnings"])
    ordered = run(names, *model, "--order", "week=one,two,three,four")
    assert distances(ordered) == pytest.approx(distances(run(study, *model)), rel=1e-6)
    assert [row["term"] for row in ordered.fit["fixed"]] == ["(Intercept)", "armcontrol"]


@pytest.mark.parametrize("estimator", ["s", "mm", "t", "huber", "ml", "reml"])
def test_collinear_responses_are_refused(run, estimator):
    frame = pd.DataFrame(np.random.default_rng(0).normal(20, 3, (30, 2)).round(2), columns=["a", "b"])
    frame["total"] = (frame.a + frame.b).round(2)
    assert "collinear" in run(frame, "--columns", "a,b,total", "--estimator", estimator).message


def test_a_constant_occasion_is_named(run, study):
    change = study.assign(score=study.score.mask(study.week == 8, 0))
    assert 'constant at occasion "8"' in run(change, *LONG).message
    warnings = run(change, *LONG, "--structure", "compound-symmetry", "--estimator", "reml").fit["warnings"]
    assert 'constant at occasion "8"' in " ".join(warnings)


def test_times_of_their_own_do_not_pass_for_occasions_in_silence(run, study):
    own = study.assign(week=study.week + np.random.default_rng(0).integers(5, size=len(study)) / 10)
    outcome = run(own, *LONG, "--structure", "ar1", "--fixed", "week", "--estimator", "ml")
    assert "times of their own" in " ".join(outcome.fit["warnings"])


def test_times_far_from_zero_identify_a_slope_though_two_occasions_never_meet(run):
    rng, times = np.random.default_rng(0), np.arange(5)
    y = rng.normal(size=(40, 5)) + rng.normal(size=(40, 1)) + rng.normal(size=(40, 1)) * times
    y[::2, 0] = y[1::2, -1] = np.nan
    frame = pd.DataFrame(y, columns=list("abcde"))
    model = ["--columns", "a,b,c,d,e", "--structure", "random-slope", "--estimator", "reml", "--times"]
    near, far = (distances(run(frame, *model, ",".join(map(str, times + shift)))) for shift in (0, 10**9))
    assert far == pytest.approx(near, rel=1e-5)


def test_a_mistyped_level_is_pointed_out(run, study):
    study.loc[5, "arm"] = "drgu"
    assert '"drgu" only once (line 7)' in " ".join(run(study, *LONG, "--fixed", "week+arm").fit["warnings"])


def test_a_small_sample_warns_of_its_real_breakdown_point(run, study):
    few = study[study.id.isin(study.id.unique()[:14])]
    assert "breakdown point" in " ".join(run(few, *LONG).fit["warnings"])


def test_an_id_written_only_on_its_first_row_is_refused(run, study):
    message = run(study.assign(id=study.id.mask(study.id.duplicated())), *LONG).message
    assert '"id" is empty' in message
    assert "lines 3" in message


def test_an_ambiguous_file_is_fitted_once_its_flag_is_set(run, study):
    written = study.assign(score=[f"{score:.3f}".replace(".", ",") for score in study.score])
    assert "Set decimal" in run(written, *LONG).message
    assert distances(run(written, *LONG, "--decimal", ",")) == distances(run(study, *LONG))


def test_a_repeated_header_in_use_is_refused(run, study):
    assert '"score" is repeated' in run(pd.concat([study, study.score], axis=1), *LONG).message
