"""Formulas whose meaning is not plain. Criteria are −2 times the restricted log-likelihood."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit

PARTLY_NESTED = "y ~ t*tx + (1 | id) + (0 + tx | ther)"


def read(name):
    return pd.read_csv(Path(__file__).parents[2] / f"inputs/formulas/{name}.csv")


def reml(data, formula, **options):
    return fit(read(data) if isinstance(data, str) else data, formula, estimator="reml", **options)


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.parametrize(
    "formula", [PARTLY_NESTED, PARTLY_NESTED.replace("0 + tx", "0 + ifelse(tx > 0, 1, 0)")]
)
def test_controls_who_share_a_code_are_independent(formula):
    result = reml("partly-nested", formula, inference="sandwich")
    slope = result.fixed.set_index("term").loc["t"]
    assert (slope.se_adjusted, slope.df) == pytest.approx((0.169, 28.6), rel=3e-3)  # clubSandwich
    assert result.n_subjects == 40
    assert said(result, 'zero at "none", so those rows count as 30 independent groups')
    assert not said(result, "left out")


def test_a_shared_code_gives_the_robust_fit_of_codes_of_their_own():
    data = read("partly-nested")
    own = data.assign(ther=data.ther.where(data.tx == 1, "z" + data.id))
    shared, apart = (fit(each, PARTLY_NESTED, estimator="mm") for each in (data, own))
    assert list(shared.fixed.estimate) == pytest.approx(list(apart.fixed.estimate), rel=1e-5)
    assert not said(apart, "independent groups")


def test_one_such_control_can_be_excluded_and_predicted():
    data = read("partly-nested")
    result = reml(data, PARTLY_NESTED)
    without = reml(data, PARTLY_NESTED, exclude=[result.exclusion("none:S01")])
    assert without.minus_2_loglik == pytest.approx(reml(data[data.id != "S01"], PARTLY_NESTED).minus_2_loglik)
    assert list(result.predict(data, random=True).estimate) == pytest.approx(
        list(result.predict(random=True).estimate)
    )


def test_controls_with_one_row_each_are_independent_but_an_ordinary_id_stays_whole():
    data = read("partly-nested")
    assert reml(data[data.t == 3], "y ~ tx + (0 + tx | ther)").n_subjects == 40
    assert reml(data, "y ~ t*tx + (0 + tx | id)").n_subjects == 60


def test_a_code_that_the_controls_of_all_sites_share_does_not_cross_the_sites():
    data = read("partly-nested")
    data["site"] = data.ther.where(data.tx == 1, data.id).str[1:].astype(int) // 2 % 5
    result = reml(data, f"{PARTLY_NESTED} + (1 | site)")
    assert (result.n_subjects, result.crossed) == (5, {})


@pytest.mark.parametrize("term", ["(0 + arm | id)", "(arm | id)", "(arm || id)"])
def test_a_variance_for_each_arm(term):
    result = reml("variance-by-arm", f"y ~ arm*t + {term}")
    assert result.minus_2_loglik == pytest.approx(309.518, abs=1e-3)  # lme4
    assert list(result.components.name) == ["var(armctl | id)", "var(armdrug | id)", "residual"]
    assert len(result.warnings) == len(said(result, "each level has variances of its own")) == 1


def test_an_arm_in_numbers_is_refused_with_a_remedy_that_works():
    data = read("variance-by-arm")
    data["arm"] = 1 * (data.arm == "drug")
    with pytest.raises(StructcovError, match=r"as in \(factor\(arm\) \| id\)"):
        reml(data, "y ~ arm*t + (arm | id)")
    assert reml(data, "y ~ arm*t + (factor(arm) | id)").minus_2_loglik == pytest.approx(309.518, abs=1e-3)


def test_an_intercept_and_a_slope_for_each_arm():
    data = read("variance-by-arm")
    data = data.assign(c=1 * (data.arm == "ctl"), d=1 * (data.arm == "drug"))
    written_out = reml(data, "y ~ arm*t + (0 + c + c:t | id) + (0 + d + d:t | id)")
    result = reml(data, "y ~ arm*t + (arm*t | id)")
    assert list(result.components.estimate) == pytest.approx(list(written_out.components.estimate), abs=1e-4)
    assert list(result.predict(data, random=True).estimate) == pytest.approx(
        list(written_out.predict(data, random=True).estimate), abs=1e-4
    )


def test_a_margin_that_r_wrongly_takes_as_present_is_noted():
    result = reml("no-margins", "y ~ z:visit + a:visit + (1 | id)")
    mended = reml("no-margins", "y ~ z:visit + a:visit + visit + (1 | id)")
    assert said(result, 'fits a smaller model. Add "visit"')
    assert not said(mended, "smaller model")
    assert list(result.fitted) == pytest.approx(list(mended.fitted))
    assert result.minus_2_loglik == pytest.approx(816.70, abs=0.01)  # lme4, with visit added


@pytest.mark.parametrize(
    ("fixed", "columns"),
    [  # as lmer keeps them
        ("a:f + b:f", "(Intercept) aA:fp aB:fp aC:fp aA:fq aB:fq fp:bv fq:bv"),
        ("z:a + z:b", "(Intercept) z:aA z:aB z:aC z:bv"),
        ("0 + z + z:a", "z z:aA z:aB"),
    ],
)
def test_where_the_model_is_the_same_the_columns_are_those_of_r(fixed, columns):
    result = reml("no-margins", f"y ~ {fixed} + (1 | id)")
    assert list(result.fixed.term) == columns.split()
    assert not said(result, "smaller model")


@pytest.mark.parametrize("kind", [2, 3])
def test_no_test_depends_on_the_reference_or_on_which_term_holds_a_shared_margin(kind):
    first = reml("no-margins", "y ~ a:f + b:f + (1 | id)").tests(kind)
    second = reml("no-margins", "y ~ b:f + a:f + (1 | id)", reference={"a": "B", "b": "v"}).tests(kind)
    assert list(first.df_numerator) == list(second.df_numerator[::-1]) == [4, 2]
    assert list(first.f) == pytest.approx(list(second.f[::-1]), rel=1e-5)


def test_tests_that_differ_from_lmertest_say_so():
    def notes(fixed):
        return list(reml("variance-by-arm", f"y ~ {fixed} + (1 | id)").tests(3).note)

    assert notes("arm*t") == ["", "", ""]
    assert "reference levels" in notes("t + arm:t")[0]
    assert "all are zero" in notes("0 + arm + t")[0]


def test_a_double_bar_says_that_levels_stay_correlated_and_its_remedy_works():
    (note,) = reml("double-bar", "y ~ cond + (cond || id)").warnings
    assert "still correlated" in note
    result = reml("double-bar", "y ~ cond + " + re.search(r"write (.*)\.$", note)[1])
    assert [name[:3] for name in result.components.name] == ["var", "var", "var", "res"]
    assert not result.warnings


def test_an_empty_visit_keeps_its_lag_and_says_that_mmrm_drops_it():
    data, formula = read("empty-visit"), "y ~ arm*visit + ar1(visit | id)"
    kept, dropped = reml(data, formula), reml(data.dropna(), formula)
    assert kept.minus_2_loglik == pytest.approx(406.30, abs=0.01)  # mmrm with drop_visit_levels = FALSE
    assert dropped.minus_2_loglik == pytest.approx(408.28, abs=0.01)  # mmrm
    assert said(kept, 'between "V2" and "V4" has no response')
    assert not said(dropped, "mmrm")
    assert not said(reml(data, "y ~ arm*visit + cs(visit | id)"), "mmrm")


def test_kenward_roger_on_the_boundary_says_that_pbkrtest_differs():
    result = reml("singular", "y ~ a*t + (t | id)", inference="kenward-roger")
    assert said(result, "pbkrtest")
    assert np.isclose(result.fixed.df[2], 17.85, atol=0.02)  # lmerTest's Satterthwaite; pbkrtest has 8
    assert not said(result.refit(inference="model"), "pbkrtest")
    assert not said(reml("singular", "y ~ a*t + (1 | id)", inference="kenward-roger"), "pbkrtest")
