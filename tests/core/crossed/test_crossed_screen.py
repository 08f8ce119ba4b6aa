"""The robust fit of a crossed design: the screen, and then REML."""

import json

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit, guess_options
from structcov_core.estimation import RECOMMENDED
from structcov_core.export import methods_text, result_tables, wrong_values

SLOPES = "rt ~ prime * frequency + (prime | person) + (prime | item)"


@pytest.fixture
def spoiled(priming):
    """One item is 400 ms slow, and every 25th response has a zero too many."""
    slips = priming.index % 25 == 3
    rt = (priming.rt + 400 * (priming.item == "w7")) * np.where(slips, 10, 1)
    return priming.assign(rt=rt, wrong=slips | (priming.item == "w7"))


def test_the_recommended_analysis_is_reml_on_the_sound_rows(spoiled):
    result = fit(spoiled, SLOPES, **RECOMMENDED)
    gone = spoiled.index.isin(result.set_aside.row - 1)
    assert gone[spoiled.wrong].all()
    assert gone[~spoiled.wrong].sum() <= 1
    sound = fit(spoiled[~gone], SLOPES, estimator="reml")
    pd.testing.assert_frame_equal(result.fixed, sound.fixed, rtol=1e-5)
    assert result.wild_levels[["level", "id"]].to_numpy().tolist() == [["item", "w7"]]
    assert set(result.set_aside.reason) == {"wild level", "wild measurement"}
    assert (result.estimator, result.method.inference, result.options["screen"]) == (
        "reml",
        "model",
        True,
    )
    pd.testing.assert_frame_equal(fit(spoiled, **result.options).fixed, result.fixed)
    assert np.isfinite(result.predict(random=True).to_numpy()).all()


def test_the_words_say_what_was_done(spoiled):
    result = fit(spoiled, SLOPES, **RECOMMENDED)
    printed, paragraph = " ".join(str(result).split()), methods_text(result).paragraph
    assert "30 levels of person × 24 levels of item" in printed
    assert "robust through the screen alone" in printed
    assert "all those of 1 level of item" in paragraph
    assert "restricted maximum likelihood" in paragraph
    assert "MM" not in paragraph + printed
    assert json.loads(json.dumps(result.to_dict()))["wild_levels"][0]["id"] == "w7"
    assert {"wild_levels", "set_aside", "random_effects"} <= result_tables(result).keys()


@pytest.mark.parametrize("method", [RECOMMENDED, {"estimator": "reml"}])
def test_each_wrong_value_can_be_named_and_excluded(spoiled, method):
    result = fit(spoiled, SLOPES, **method)
    found = wrong_values(result)
    whole, single = found[found.whole], found[~found.whole]
    assert whole[["level", "id"]].to_numpy().tolist() == [["item", "w7"]]
    assert list(single.kind == "factor of ten") == list(spoiled.wrong[single.row - 1])
    assert list(single.crossed) == [f"item {each}" for each in spoiled.item[single.row - 1]]
    exclude = [result.exclusion(each.id, each.occasion, each.row) for each in single.itertuples()]
    exclude.append(result.exclusion("w7", level="item"))
    left = fit(spoiled, SLOPES, estimator="reml", exclude=exclude).measurements.row - 1
    assert sorted(left) == sorted(set(spoiled.index[~spoiled.wrong]) - set(single.row - 1))


@pytest.mark.parametrize("wild", ["person", "item", "slope"])
def test_a_wild_level_of_any_factor_goes_whole(priming, wild):
    chosen = (priming.item == "w3") if wild == "item" else (priming.person == "p3")
    shift = 400 * chosen * (np.where(priming.prime == "related", 0.5, -0.5) if wild == "slope" else 1)
    result = fit(priming.assign(rt=priming.rt + shift), SLOPES, **RECOMMENDED)
    assert sorted(result.set_aside.row - 1) == list(priming.index[chosen])


def test_the_first_guess_crosses_people_with_items_and_fits_robustly_by_default(spoiled):
    data = spoiled.drop(columns="wrong")
    options = guess_options(data)
    assert options == {"formula": "rt ~ prime + frequency + (prime | person) + (prime | item)"}
    assert list(fit(data, **options).wild_levels.id) == ["w7"]


def test_the_guess_knows_raters_but_not_the_items_of_a_repeated_questionnaire(penicillin):
    ratings = penicillin.set_axis(["patient", "rater", "score"], axis=1)
    assert guess_options(ratings) == {"formula": "score ~ 1 + (1 | patient) + (1 | rater)"}
    visits = pd.concat([ratings.assign(visit=1), ratings.assign(visit=2, score=ratings.score + 1)])
    assert "| item" not in guess_options(visits.rename(columns={"rater": "item"})).get("formula", "")


def test_chance_differences_between_items_are_not_taken_for_a_curve(priming):
    data = priming.assign(length=priming.item.str[1:].astype(int) % 7 + 3)
    formula = "rt ~ prime + length + (1 | person) + (1 | item)"
    assert fit(data, formula, **RECOMMENDED).checks == ()
    bent = data.assign(rt=data.rt + 15 * (data.length - 6) ** 2)
    assert fit(bent, formula, **RECOMMENDED).checks[0].name == "curve"


def test_clean_studies_lose_nothing(priming, penicillin):
    assert fit(priming, SLOPES, **RECOMMENDED).set_aside.empty
    assert fit(penicillin, "diameter ~ (1 | plate) + (1 | sample)", **RECOMMENDED).set_aside.empty


def test_skewed_times_lead_to_a_log_and_not_to_the_loss_of_the_slow_trials(priming):
    skewed = priming.assign(rt=np.round(500 * np.exp((priming.rt - 600) / 130)))
    result = fit(skewed, SLOPES, **RECOMMENDED)
    assert len(result.set_aside) <= 1
    assert result.checks[0].remedy == {"transform": "log"}
    assert fit(skewed, **result.options | result.checks[0].remedy).checks == ()
