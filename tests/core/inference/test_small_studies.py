"""Box's tests, the inference that the design chooses, and the tuned corrections of a robust fit."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import two_arms
from structcov_core import StructcovError, example, fit
from structcov_core.export import methods_text

SYMMETRIC, UNSTRUCTURED = "y ~ factor(time)*arm + (1 | id)", "y ~ factor(time)*arm + us(time | id)"


def trial(n, k=4):
    return two_arms(n, k, np.random.default_rng(n), covariance=2 + np.eye(k))


def test_under_compound_symmetry_boxs_test_is_close_to_huynh_and_feldts():
    # R 4.2.2: anova(lm(weights ~ Diet), X = ~1, test = "Spherical") on these rows of ChickWeight.
    data = example("chicks").frame.query("diet in ('D2', 'D3') and day in (0, 6, 12, 18)")
    result = fit(data, "weight ~ factor(day)*diet + (1 | chick)", estimator="reml", inference="box")
    test = result.tests().iloc[2]
    assert test.f == pytest.approx(2.6148034, rel=1e-5)
    # Their ε is a ratio where ours is linear, and the two meet only at its ends.
    found = (test.df_numerator / 3, test.df_denominator / 54, test.p)
    assert found == pytest.approx((0.3748, 0.3748, 0.1185018), rel=0.01)


def test_with_an_unstructured_matrix_it_is_hotellings():
    # Kenward and Roger's test is, as test_adjustments.py shows.
    box, exact = (
        fit(trial(16), UNSTRUCTURED, estimator="reml", inference=name).tests().iloc[2, 1:5].astype(float)
        for name in ("box", "kenward-roger")
    )
    assert list(box) == pytest.approx(list(exact), rel=1e-3)


def test_its_intervals_are_the_sandwichs_unless_weights_move():
    def ratios(estimator):
        box, sandwich = (
            fit(trial(18), SYMMETRIC, estimator=estimator, inference=name).fixed
            for name in ("box", "sandwich")
        )
        assert list(box.df) == pytest.approx(list(sandwich.df))
        return box.se_adjusted / sandwich.se_adjusted

    assert list(ratios("reml")) == pytest.approx([1.0] * 8)
    assert ratios("mm").between(0.9, 0.999).all()


def test_it_tests_more_rows_than_there_are_subjects():
    tests = fit(trial(6, k=8), SYMMETRIC, estimator="reml", inference="box").tests()
    assert tests.p.between(0, 1).all()


@pytest.mark.parametrize(
    ("n", "in_b", "used"), [(18, 9, "box"), (20, 8, "box"), (20, 7, "sandwich"), (102, 51, "sandwich")]
)
@pytest.mark.parametrize("codes", [("A", "B"), (0, 1)])
def test_the_design_chooses(n, in_b, used, codes):
    data = trial(n)
    data = data.assign(arm=np.array(codes)[(data.id <= in_b).astype(int)], age=data.id**2)
    result = fit(data, "y ~ time*arm + age + (1 | id)", estimator="reml", inference="auto")
    assert result.method.inference == used


def test_the_result_says_what_was_used_and_repeats_what_was_asked():
    data = trial(18)
    result = fit(data, SYMMETRIC, estimator="mm", screen=True, inference="auto")
    assert (result.to_dict()["inference"], result.options["inference"]) == ("box", "auto")
    assert "sandwich (Box), chosen from the design" in str(result)
    methods = methods_text(result)
    assert "(Box, 1954). This method was chosen from the design alone." in methods.paragraph
    assert any(entry.startswith("Box, G.") for entry in methods.references)
    for again in (fit(data, **result.options), result.refit(inference="box")):
        pd.testing.assert_frame_equal(again.tests(), result.tests())
    assert result.refit(estimator="reml").options["inference"] == "auto"


# From release 0.2.0, but for the last; no other program has these corrections. Without any one of the tuned numbers
# in benchmarks/corrections.py, some entry of the S-fit moves by 4% or more.
PINNED = {
    ("s", "model"): {
        "se": [1.1845, 0.1124, 1.5829, 0.1502],
        "df": [13.464, 13.464, 13.464, 13.464],
        "f": [57.416, 3.3166, 1.6397],
        "variance": [2.3152, 10.761],
    },
    ("mm", "model"): {
        "se": [1.0296, 0.094954, 1.3759, 0.12689],
        "df": [19.839, 19.839, 19.839, 19.839],
        "f": [80.28, 5.8929, 1.7794],
        "variance": [2.9118, 10.225],
    },
    ("mm", "sandwich"): {
        "se": [1.0722, 0.089456, 1.3198, 0.11966],
        "df": [9.8765, 9.8765, 21.377, 21.798],
        "f": [90.217, 6.3945, 2.0008],
        "variance": [2.9118, 10.225],
    },
    ("mm", "box"): {
        "se": [1.0547, 0.088353, 1.2986, 0.11817],
        "df": [9.8765, 9.8765, 21.377, 21.798],
        "f": [92.522, 6.6177, 2.0517],
        "variance": [2.9118, 10.225],
    },
}


@pytest.mark.parametrize(("estimator", "inference"), PINNED)
def test_a_robust_fits_corrections_stay_as_they_were_tuned(estimator, inference):
    formula = "distance ~ age*sex + us(age | subject)"
    result = fit(example("dental"), formula, estimator=estimator, inference=inference)
    found = {
        "se": result.fixed.se_adjusted,
        "df": result.fixed.df,
        "f": result.tests().f,
        "variance": result.components.loc[0, ["lower", "upper"]],
    }
    for name, values in PINNED[estimator, inference].items():
        assert list(found[name]) == pytest.approx(values, rel=1e-3), name


def test_crossed_effects_have_no_sandwich_to_choose():
    data, formula = trial(18, k=6), "y ~ arm + (1 | id) + (1 | time)"
    result = fit(data, formula, estimator="mm", screen=True, inference="auto")
    assert (result.method.inference, result.options["inference"]) == ("model", "auto")
    pd.testing.assert_frame_equal(fit(data, **result.options).fixed, result.fixed)
    with pytest.raises(StructcovError, match="independent subjects"):
        fit(data, formula, estimator="reml", inference="box")
