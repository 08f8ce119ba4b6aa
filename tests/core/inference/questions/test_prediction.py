"""Predictions, and results that line up with the caller's table."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from structcov_core import StructcovError, example, fit


def test_a_subjects_own_prediction_has_the_error_of_hendersons_equations(data):
    oats = data("oats").drop([3, 17, 40])
    result = fit(oats, "yield ~ nitro + (1 | Block/Variety)", estimator="reml")
    variances = dict(zip(result.levels.level, result.levels.variance, strict=True))
    blocks, plots = pd.get_dummies(oats.Block), pd.get_dummies(oats.Block + oats.Variety)
    w = np.column_stack([np.ones(len(oats)), oats.nitro, blocks, plots]).astype(float)
    block, plot, residual = variances.values()
    inverse = np.linalg.inv(w.T @ w / residual + np.diag([0, 0] + [1 / block] * 6 + [1 / plot] * 18))
    errors = np.einsum("ma,ab,mb->m", w, inverse, w)
    for rows in (None, oats):
        found = result.predict(rows, random=True).loc[oats.index]
        assert found.estimate.to_numpy() == pytest.approx(w @ inverse @ w.T @ oats["yield"] / residual)
        assert found.se_adjusted.to_numpy() ** 2 == pytest.approx(errors)
    assert result.predict(random=True, new=True).se_adjusted.to_numpy() ** 2 == pytest.approx(
        errors + residual
    )

    unseen = oats.head(1).assign(Block="new")
    population, own = result.predict(unseen), result.predict(unseen, random=True)
    assert own.estimate[0] == pytest.approx(population.estimate[0])
    assert own.se_adjusted[0] ** 2 == pytest.approx(population.se_adjusted[0] ** 2 + block + plot)


def test_the_interval_of_a_new_measurement_is_exact_where_one_exists():
    dental = example("dental").frame
    result = fit(dental, subject="subject", time="age", response="distance", estimator="reml")
    found, y = result.predict(pd.DataFrame({"age": [12]}), new=True), dental.distance[dental.age == 12]
    margin = stats.t.ppf(0.975, len(y) - 1) * y.std() * np.sqrt(1 + 1 / len(y))
    assert [found.lower[0], found.upper[0]] == pytest.approx([y.mean() - margin, y.mean() + margin], rel=1e-4)
    with pytest.raises(StructcovError, match="no random effects"):
        result.predict(random=True)


@pytest.mark.parametrize(
    "model",
    [
        {
            "subject": "chick",
            "time": "day",
            "response": "weight",
            "fixed": "day*diet",
            "structure": "random-slope",
        },
        {"formula": "weight ~ day + (day | chick)", "covariance_by": "diet", "estimator": "reml"},
        {"formula": "weight ~ day*diet + (day || chick) + ar1(day | chick)", "estimator": "reml"},
        {"formula": "weight ~ day*diet + (day | chick)", "estimator": "mm", "screen": True},
    ],
)
def test_the_same_rows_give_the_same_predictions_with_the_listed_effects(data, model):
    chicks = data("chicks").query("day % 4 == 0")
    result = fit(chicks, **model)
    for kind in ({"random": True}, {"new": True}, {"random": True, "new": True}):
        pd.testing.assert_frame_equal(result.predict(**kind), result.predict(chicks, **kind), rtol=1e-5)
    effects = result.with_ids(result.random_effects).groupby("chick").estimate
    own = (
        chicks.chick.map(effects.first()).fillna(0) + chicks.chick.map(effects.last()).fillna(0) * chicks.day
    )
    assert list(result.predict(random=True).estimate) == pytest.approx(list(result.fitted + own), rel=1e-6)


def test_rows_beyond_the_data_warn(growth):
    rows = pd.DataFrame({"day": [3, 30, None], "diet": "D2"}, index=["a", "b", "c"])
    with pytest.warns(UserWarning, match="outside|no prediction") as caught:
        found = growth.predict(rows)
    assert '"day" = 30 lies outside the data, which run from 0 to 21' in str(caught[0].message)
    assert "no prediction for row c" in str(caught[1].message)
    assert caught[0].filename == __file__
    assert found.estimate.notna().to_dict() == {"a": True, "b": True, "c": False}
    with pytest.raises(StructcovError, match='no level "D9"'):
        growth.predict(rows.assign(diet="D9"))


@pytest.mark.parametrize("index", ["shuffled", "repeated", "levels"])
def test_fitted_values_line_up_and_ids_merge(data, index):
    chicks = data("chicks").sample(frac=1, random_state=0).astype({"weight": float})
    chicks.iloc[5, chicks.columns.get_loc("weight")] = np.nan
    given = {
        "shuffled": chicks,
        "repeated": chicks.set_axis(chicks.index // 2),
        "levels": chicks.set_index(["chick", "day"]),
    }
    frame = given[index].copy()
    result = fit(frame, "weight ~ day + (1 | chick)", estimator="reml")
    frame["fitted"], frame["residual"] = result.fitted, result.residuals
    line = (result.fixed.estimate[0] + result.fixed.estimate[1] * chicks.day).where(chicks.weight.notna())
    assert frame.fitted.to_numpy() == pytest.approx(line.to_numpy(), nan_ok=True)
    assert (frame.fitted + frame.residual).to_numpy() == pytest.approx(chicks.weight.to_numpy(), nan_ok=True)
    assert result.predict().index.equals(frame.index)
    merged = chicks.merge(result.with_ids(result.subjects)[["chick", "occasions"]])
    assert list(merged.occasions) == list(merged.groupby("chick").weight.transform("count"))
    assert len(merged) == len(chicks)


def test_a_row_for_each_subject_lines_up_by_row_and_column():
    wide = (
        example("dental")
        .frame.pivot(index="subject", columns="age", values="distance")
        .add_prefix("age")
        .rename_axis(None)
    )
    result = fit(wide, columns=list(wide), estimator="ml")
    assert result.residuals.unstack().loc[wide.index].to_numpy() == pytest.approx(
        (wide - wide.mean()).to_numpy()
    )
    assert list(result.with_ids(result.subjects)["index"]) == list(wide.index)


def test_many_rows_get_the_degrees_of_freedom_of_a_few(growth):
    rows = pd.DataFrame({"day": np.linspace(0, 21, 300), "diet": ["D1", "D3", "D4"] * 100})
    pd.testing.assert_frame_equal(growth.predict(rows)[::25], growth.predict(rows[::25]), rtol=1e-8)
