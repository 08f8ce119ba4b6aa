"""From a table to a design: terms, levels, occasions and what the data cannot identify."""

import numpy as np
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import StructcovError, fit
from structcov_core.models import Formula, parse_formula


@pytest.fixture
def data():
    frame = two_arms(40, 3, np.random.default_rng(0))
    return frame.assign(dose=(frame.id % 3) * 5)


def quick(data, **options):
    return fit(data, **LONG | {"structure": "compound-symmetry", "estimator": "reml"} | options)


# The names are those of R's model.matrix.
@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"fixed": None}, "0 1 2"),
        ({"fixed": "1"}, "(Intercept)"),
        ({"fixed": "0 + arm + arm:time"}, "armA armB armA:time armB:time"),
        ({"fixed": "arm:time + time"}, "(Intercept) time armB:time"),
        (
            {"fixed": "dose*arm", "categorical": ["dose"]},
            "(Intercept) dose5 dose10 armB dose5:armB dose10:armB",
        ),
        ({"fixed": "dose", "categorical": "dose", "reference": {"dose": 5}}, "(Intercept) dose0 dose10"),
        ({"fixed": "arm", "order": {"arm": ["B", "A"]}}, "(Intercept) armA"),
        ({"fixed": "time", "categorical": ["time"]}, "(Intercept) time1 time2"),
    ],
)
def test_terms_are_coded_and_named_as_in_r(data, options, names):
    assert list(quick(data, **options).fixed.term) == names.split()


def test_any_column_name_survives_a_formula():
    formula = Formula.of(["a b"], ["1"], ["a`*:+", "__import__('os')"], intercept=False)
    assert parse_formula(str(formula)) == formula


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ("time +", "where a column name should follow"),
        ("`time", "stray backtick"),
        ("tanh(time)", 'function "tanh" is not known'),
        ("time:1", "interaction"),
        ("0", "empty"),
        ("y", "is the response"),
        ("*".join("abcdefghijklmnopqrstuvwxyz"), "limit"),
    ],
)
def test_bad_fixed_effects_are_refused(data, fixed, cause):
    with pytest.raises(StructcovError, match=cause) as error:
        quick(data, fixed=fixed)
    assert error.value.option == "fixed"


def test_wide_and_long_tables_give_one_fit(data):
    data = data.drop([4, 5, 17])
    wide = data.pivot(index=["id", "arm"], columns="time", values="y").reset_index()
    model = {"fixed": "time*arm", "structure": "random-slope"}
    result = fit(wide, subject="id", columns=[0.0, 1.0, 2.0], times=[0, 1, 2], **model)
    assert result.fixed.equals(fit(data, **LONG | model).fixed)
    assert list(result.patterns.subjects) == [38, 1, 1]
    assert "completely at random" in result.assumption


def test_an_occasion_that_everyone_missed_keeps_its_place():
    data = two_arms(60, 5, np.random.default_rng(1))
    emptied = quick(data.assign(y=data.y.where(data.time != 2)), structure="ar1")
    assert emptied.occasions == ("0", "1", "2", "3", "4")
    assert ["still counts as a lag" in each for each in emptied.warnings] == [True]
    assert "unevenly spaced" in quick(data[data.time != 2], structure="ar1").warnings[0]


def test_reordering_the_occasions_reorders_the_covariance_matrix(data):
    data["time"] = np.array(["before", "after", "follow-up"])[data.time.astype(int)]
    orders = (["before", "after", "follow-up"], ["follow-up", "before", "after"])
    first, second = (
        quick(data, fixed=None, structure="unstructured", order={"time": each}) for each in orders
    )
    assert second.covariance == pytest.approx(first.covariance[np.ix_([2, 0, 1], [2, 0, 1])])


@pytest.mark.parametrize("structure", ["unstructured", "toeplitz"])
def test_a_structure_that_the_patterns_cannot_identify_is_refused(data, structure):
    apart = data[data.time != np.where(data.id <= 20, 0, 2)]
    with pytest.raises(StructcovError, match='nobody was measured at both occasions "0" and "2"'):
        quick(apart, structure=structure)
    assert quick(apart, structure="ar1").converged


def test_rows_without_a_covariate_are_left_out_with_their_place(data):
    data.loc[7, "arm"] = None
    result = quick(data)
    assert result.n_observations == 119
    assert '"arm" is missing there (row 7)' in result.warnings[0]


def test_collinear_responses_and_a_low_real_breakdown_point(data):
    wide = data.pivot(index="id", columns="time", values="y").set_axis(list("abc"), axis=1)
    for estimator in ("s", "t", "reml"):
        with pytest.raises(StructcovError, match="collinear"):
            fit(wide.assign(d=wide.a + wide.b), columns=list("abcd"), estimator=estimator)
    few = fit(wide[:12], columns=list("abc"))
    assert few.real_breakdown == (6 - 3) / 12  # k points lie in a hyperplane
    assert "real breakdown point is 0.12, so a single" in fit(wide[:8], columns=list("abc")).warnings[0]


def test_a_low_real_breakdown_point_is_no_caution_while_few_subjects_are_unusual():
    result = quick(two_arms(100, 6, np.random.default_rng(2)).query("id <= 50 or time < 3"), estimator="s")
    assert (result.real_breakdown < 0.4, result.warnings) == (True, ())


def test_only_heavy_dropout_is_a_caution():
    light, heavy = (quick(two_arms(100, 6, np.random.default_rng(2), dropouts=share)) for share in (0.4, 0.9))
    assert (bool(light.assumption), light.warnings) == (True, ())
    assert "left early" in heavy.warnings[0]


def test_the_real_breakdown_point_counts_fuller_subjects_for_more():
    random = np.random.default_rng(2)
    data = two_arms(100, 6, random).query("id <= 50 or time < 2")
    noise = 1e6 * random.standard_normal(len(data))
    held, broken = (
        quick(data.assign(y=data.y + noise * (data.id <= bad)), estimator="s") for bad in (29, 32)
    )
    assert held.real_breakdown == 0.3
    assert "fuller ones count for more" in held.warnings[0]
    assert held.fixed.estimate.abs().max() < 20 < broken.fixed.estimate.abs().max()


def test_dates_count_from_the_first(data):
    dated = quick(
        data.assign(time=np.datetime64("2024-01-01") + data.time.to_numpy().astype("timedelta64[D]"))
    )
    assert list(dated.fixed.estimate) == pytest.approx(list(quick(data).fixed.estimate))
    assert "days since 2024-01-01" in dated.warnings[0]


def test_a_sparse_schedule_keeps_its_occasions():
    data = two_arms(100, 10, np.random.default_rng(3)).groupby("id").sample(3, random_state=0)
    assert len(quick(data, fixed=None).occasions) == 10


def test_a_mistyped_group_and_an_unused_reference_are_warned_of(data):
    assert "reference level is not used" in quick(data, fixed="dose", reference={"dose": 5}).warnings[0]
    data.loc[1, "arm"] = "B"
    assert '"arm" changes within subject "1"' in quick(data).warnings[0]


def test_a_column_does_not_shadow_the_times_given(data):
    wide = data.pivot(index="id", columns="time", values="y").set_axis(list("abc"), axis=1)
    model = {"columns": list("abc"), "times": [0, 1, 2], "fixed": "time"}
    assert fit(wide.assign(Time=wide.index), **model).fixed.equals(fit(wide, **model).fixed)
    with pytest.raises(StructcovError, match="Rename"):
        fit(wide.assign(time=wide.index), **model)


def test_ties_at_one_occasion_name_it(data):
    with pytest.raises(StructcovError, match=r"occasion number 2.*exact fit"):
        fit(data.assign(y=data.y.mask((data.time == 1) & (data.id > 10), 3)), **LONG | {"fixed": None})
