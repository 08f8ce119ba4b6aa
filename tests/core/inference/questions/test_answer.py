"""The user's question, and its answer."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from structcov_core import StructcovError, example, fit
from structcov_core.export import Question, methods_text


def test_the_default_follows_from_the_design(trial, growth, data, agrees):
    answer = trial.answer()
    assert answer.question == Question("ARM", ["High", "Low"], "Placebo", "each", "Week 8", False, "", "holm")
    agrees(answer.table, "holm", slice(6, 8))
    assert answer.choices.factors["SITE"] == ("S1", "S2", "S3")
    assert (answer.choices.baseline, answer.choices.numeric) == ("Week 2", ("BASE",))
    assert list(growth.answer(Question(by="")).table.iloc[0][:2]) == ["day 21", "day 0"]
    sloped = fit(data("pups"), "weight ~ Lsize + (1 | Litter)", estimator="reml")
    assert sloped.answer().table.estimate[0] == pytest.approx(sloped.fixed.estimate[1])
    assert sloped.answer().choices.occasions == ()
    plain = fit(data("rail"), "travel ~ 1 + (1 | Rail)", estimator="reml").answer()
    assert plain.sentence == "Mean travel was 66 (95% confidence interval 40 to 93)."


@pytest.mark.parametrize(
    ("question", "name", "rows"),
    [
        (Question(compare="pooled", occasions=[6, "week 8"]), "pooled", slice(None)),
        (Question(groups="High", change=True), "change", slice(None)),
        (Question(adjust="dunnett", occasions="Week 6"), "dunnett", slice(4, 6)),
        (Question(adjust="tukey"), "tukey", slice(9, 12)),
        (Question(slope="BASE"), "base_slopes", slice(3, 4)),
    ],
)
def test_answers_are_those_of_emmeans_and_their_questions_repeat_them(trial, agrees, question, name, rows):
    answer = trial.answer(question)
    agrees(answer.table, name, rows)
    again = trial.answer(Question.from_dict(json.loads(json.dumps(asdict(answer.question)))))
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(answer.to_dict())


def test_the_sentence_says_which_side_is_pooled(trial):
    assert (
        "for the average of High and Low against Placebo ("
        in trial.answer(Question(compare="pooled")).sentence
    )
    against = trial.answer(Question(groups="High", against=["Low", "Placebo"]))
    assert "for High against the average of Low and Placebo (" in against.sentence
    assert "average" not in trial.answer(Question(compare="pairs", against=["Low", "Placebo"])).sentence


def test_after_a_log_there_are_ratios(growth, agrees):
    answer = growth.answer(Question(adjust="dunnett"))
    agrees(answer.table, "ratios")
    agrees(answer.table, "diets_dunnett")
    agrees(growth.answer(Question(adjust="tukey")).table, "diets_tukey", [0, 1, 3, 2, 4, 5])
    assert answer.sentence.startswith("At day 21, the ratio of the geometric means of weight was")
    assert "ratio" not in growth.answer(Question(against=[])).table


def test_the_standardised_difference_names_its_deviation(growth):
    answer = growth.answer(Question(occasions=[20, 21]))
    sd = np.sqrt(growth.covariance.diagonal()[-2:].mean())
    assert list(answer.table.standardised) == pytest.approx(list(answer.table.estimate / sd))
    assert (
        f"{sd:.4g}, the model's standard deviation of a single measurement at day 20 and day 21"
        in answer.words.spread
    )
    assert growth.answer(Question(slope="day")).table.standardised.isna().all()


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"by": "dose"}, '"dose" is not a factor'),
        ({"groups": ["Medium"]}, 'no level "Medium"'),
        ({"groups": "High", "against": "High"}, "different levels"),
        ({"by": "", "groups": "High"}, "no factor forms any"),
        ({"occasions": ["Week 9"]}, 'no occasion "Week 9"'),
        ({"occasions": 7}, "that occur"),
        ({"occasions": [8, "Week 8"]}, "twice"),
        ({"occasions": 2, "change": True}, "Changes are from Week 2"),
        ({"slope": "AVISIT"}, "not a number"),
        ({"by": "SITE", "change": True}, "form fixes"),
        ({"adjust": "tukey", "compare": "each"}, "all pairs"),
        ({"adjust": ["holm"]}, "must be one of"),
        ({"change": 1}, "true or false"),
        ({"groups": [None]}, "list of"),
        ({"visit": 1}, 'no "visit"'),
        ([], "A question is"),
    ],
)
def test_a_question_that_the_fit_cannot_answer_is_refused(trial, question, cause):
    with pytest.raises(StructcovError, match=cause) as refusal:
        trial.answer(question)
    assert refusal.value.option == "question"


def test_the_bootstrap_adds_the_rows_of_a_question():
    result = fit(example("dental"), "distance ~ age*sex + (1 | subject)", estimator="mm")
    found = result.bootstrap(199, question=Question(slope="age"))
    assert found.iloc[:-1].equals(result.bootstrap(199))
    assert list(found.iloc[-1][:2]) == ["question", "Male − Female"]
    assert list(found.iloc[-1][2:]) == pytest.approx(list(found.iloc[3][2:]))


def test_the_methods_state_the_question(trial):
    methods = methods_text(trial, question=Question(adjust="dunnett"))
    assert "mean CHG at Week 8, for each of High and Low against Placebo" in methods.paragraph
    assert (
        "Dunnett's adjustment (Dunnett, 1955) of the p-values covers these 2 comparisons" in methods.paragraph
    )
    assert [entry[:7] for entry in methods.references] == ["Dunnett", "Patters"]
    assert "adjust" not in methods_text(trial, question=Question(compare="pooled")).paragraph
