"""Labels, codes and layouts that must keep their meaning. The REML criteria are from lme4, nlme and mmrm."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import StructcovError, fit, read_table
from structcov_core.models import guess_design
from tests.inputs.command import run_fit

FILES = Path(__file__).with_name("reading")
VISITS = ["Pre-op", "Post-op", "Discharge", "Follow-up"]
INTERCEPTS = "y ~ g + t + (1 | id)"


@cache
def table(name):
    return read_table(FILES / name)


def frame(name):
    return pd.read_csv(FILES / name, keep_default_na=False, na_values=[""])


def reml(data, formula=None, **options):
    return fit(data, formula, estimator="reml", **options)


def said(result):
    return " ".join(result.warnings)


def study(visits=(0, 1, 2), **by_subject):
    """Return 24 subjects, whose further columns cycle through the values given."""
    rng, k = np.random.default_rng(0), len(visits)
    data = pd.DataFrame({"id": np.repeat(np.arange(24), k), "t": np.tile(visits, 24)})
    data["y"] = rng.normal(size=24).repeat(k) + rng.normal(size=24 * k)
    return data.assign(**{name: np.resize(values, 24).repeat(k) for name, values in by_subject.items()})


@pytest.mark.parametrize(
    ("file", "formula", "criterion"),
    [
        ("through-midnight.csv", "y ~ arm*clock + ar1(clock | id)", 416.508),
        ("day-minus-seven.csv", "y ~ arm + visit + sp_exp(visit | id)", 529.829),
        ("genotypes.csv", INTERCEPTS, 329.752),
        ("level-null.csv", "y ~ g + week + (1 | id)", 215.064),
    ],
)
def test_the_criterion_is_that_of_r(file, formula, criterion):
    assert reml(table(file), formula).minus_2_loglik == pytest.approx(criterion, abs=1e-3)


def test_visits_in_words_follow_the_rows():
    guess = guess_design(table("visit-words.csv"))
    assert (guess.sure, guess.options["order"]) == (True, {"visit": VISITS})
    assert "Pre-op, Post-op, Discharge and Follow-up" in guess.sentence
    result = reml(table("visit-words.csv"), "score ~ arm*visit + (1 | id)")
    assert list(result.occasions) == VISITS
    assert "rows stand in that order" in said(result)


@pytest.mark.parametrize(
    "disorder",
    [lambda data: data.sample(frac=1, random_state=0), lambda data: data.sort_values(["id", "visit"])],
)
def test_an_order_that_nothing_tells_is_asked_for(disorder):
    data, formula = disorder(frame("visit-words.csv")), "score ~ visit + (1 | id)"
    assert not guess_design(data).sure
    assert "'order'" in said(reml(data, formula))
    assert reml(data, formula, order={"visit": VISITS}).warnings == ()


def test_hours_go_on_after_midnight():
    data, clock = frame("through-midnight.csv"), ["12:00", "18:00", "00:00", "06:00"]
    hours = data.assign(clock=data.clock.map(dict(zip(clock, [12, 18, 24, 30], strict=True))))
    formula = "y ~ arm + sp_exp(clock | id)"
    right = pytest.approx(reml(hours, formula).minus_2_loglik)
    assert reml(data, formula).minus_2_loglik == right
    shuffled = data.sample(frac=1, random_state=0)
    assert reml(shuffled, formula, order={"clock": clock}).minus_2_loglik == right
    assert "'order'" in said(reml(shuffled, formula))


def test_treatments_keep_the_order_of_the_alphabet():
    data = study(["sham", "drug", "placebo"]).rename(columns={"t": "treatment"})
    result = reml(data, subject="id", time="treatment", response="y")
    assert (list(result.occasions), result.warnings) == (["drug", "placebo", "sham"], ())


def test_a_lone_occasion_is_named_and_is_not_the_headline():
    data = table("visit-typo.csv")
    result = reml(data, **guess_design(data).options)
    line = int(np.flatnonzero(data.numbers("week") == 21)[0]) + 2
    assert f'"21" only once (line {line})' in said(result)
    assert "week 12" in str(result.answer())


@pytest.mark.parametrize("term", ["sp_exp(day | id)", "(day | id)"])
def test_visits_on_days_of_their_own_are_no_reused_ids(term):
    assert (
        reml(read_table(FILES.with_name("means") / "visit-and-day.csv"), f"y ~ arm*visit + {term}").warnings
        == ()
    )


@pytest.mark.parametrize(
    ("levels", "rule", "way_round", "flags"),
    [
        (["CO", "Co"], "keep_case", {"keep_case": True}, ["--keep-case"]),
        (
            ["EU", "NA"],
            'set missing to the codes that do mean missing, or to ""',
            {"missing": ""},
            ["--missing", ""],
        ),
    ],
)
def test_a_refusal_names_the_rule_behind_it_and_a_way_round(levels, rule, way_round, flags, tmp_path):
    data = study(g=levels)
    with pytest.raises(StructcovError, match=f"one level only.*{rule}"):
        reml(data, INTERCEPTS)
    result = reml(data, INTERCEPTS, **way_round)
    assert result.warnings == ()
    assert np.ptp(result.predict(data[data.t == 0]).estimate.to_numpy()) > 0
    data.to_csv(file := tmp_path / "study.csv", index=False)
    found = run_fit(file, "--formula", INTERCEPTS, "--estimator", "reml", *flags, "--predict", str(file)).fit
    assert [row["estimate"] for row in found["predictions"]] == pytest.approx(result.predict().estimate)
    with pytest.raises(StructcovError, match="read_table"):
        reml(read_table(file), INTERCEPTS, **way_round)


def test_a_refusal_of_merged_ids_or_of_a_filter_names_the_rule():
    with pytest.raises(StructcovError, match=r"two rows.*keep_case"):
        reml(
            study(id=[f"{letter}{i}" for i in range(12) for letter in "aA"]),
            subject="id",
            time="t",
            response="y",
        )
    with pytest.raises(StructcovError, match=r'no level "NA".*set missing'):
        reml(study(g=["EU", "NA", "AS"]), "y ~ t + (1 | id)", where={"g": "NA"})


def test_grades_are_a_factor_unless_a_filter_leaves_only_numbers():
    data = study(g=["K", "1", "2", "3"])
    result = reml(data, INTERCEPTS)
    assert list(result.fixed.term) == ["(Intercept)", "g2", "g3", "gK", "t"]
    assert '"K" among numbers' in said(result)
    assert list(reml(data, INTERCEPTS, exclude={"g": "K"}).fixed.term) == ["(Intercept)", "g", "t"]
    assert "g3" in list(reml(data, INTERCEPTS, exclude={"g": "K"}, categorical="g").fixed.term)
    assert list(reml(study(["K", "1", "2"]), subject="id", time="t", response="y").occasions) == [
        "K",
        "1",
        "2",
    ]


def test_a_line_through_a_few_percentages_is_disclosed():
    data = study(g=["5%", "10%", "50%"])
    assert "categorical" in said(reml(data, INTERCEPTS))
    assert reml(data, INTERCEPTS, categorical="g").warnings == ()


def test_amounts_that_become_a_factor_are_disclosed():
    assert "not plain numbers" in said(reml(study(g=[f"{60 + i} kg" for i in range(12)]), INTERCEPTS))


@pytest.mark.parametrize("column", ["id", "t"])
def test_rows_without_an_id_or_a_time_are_left_out(column):
    data, model = study(), {"subject": "id", "time": "t", "response": "y"}
    result = reml(data.assign(**{column: data[column].mask(data.index.isin([4, 9]))}), **model)
    assert result.minus_2_loglik == pytest.approx(reml(data.drop([4, 9]), **model).minus_2_loglik)
    assert f'2 rows are left out because "{column}" is missing there (rows 4 and 9)' in said(result)
    assert list(np.flatnonzero(result.predict().estimate.isna())) == [4, 9]


def test_an_id_on_first_rows_only_is_refused():
    data = study()
    with pytest.raises(StructcovError, match="Fill in the subject on every row"):
        reml(data.assign(id=data.id.where(data.t == 0)), "y ~ t + (1 | id)")


def test_wide_occasions_are_found_by_their_values():
    rng, names = np.random.default_rng(0), ["intake", "halfway", "release", "recall"]
    scores = 50 + 8 * rng.normal(size=(60, 1)) + 4 * rng.normal(size=(60, 4))
    people = {"id": range(60), "age": rng.integers(30, 70, 60), "weight": rng.normal(70, 10, 60)}
    guess = guess_design(pd.DataFrame(people | dict(zip(names, scores.T, strict=True))))
    assert (guess.kind, guess.options["columns"]) == ("wide", names)


def test_stata_dates_with_a_display_format():
    dates = table("formatted-dates.dta").frame
    assert dates.tdd[0] == dates.tdn[0] == dates.tcc[0] == pd.Timestamp("2020-01-01")


def test_two_outcomes_under_merged_headings_are_a_question():
    data = table("two-outcomes.xlsx")
    guess = guess_design(data)
    assert not guess.sure
    assert [each.options["columns"] for each in (guess, guess.alternatives[0])] == [
        [f"{outcome} {visit}" for visit in ("Pre", "Mid", "Post")]
        for outcome in ("Weight (kg)", "Waist (cm)")
    ]
    assert data.resolve("Pre (2)") == "Waist (cm) Pre"  # as settings saved by 0.2.0 call it


def test_the_means_of_groups_are_no_subjects():
    data = table("group-means.xlsx")
    assert len(data) == 60
    assert '"Mean High' in data.warnings("id")[0]


def test_a_rating_scale_is_offered_as_the_response():
    data = table("ratings.sav")
    options = guess_design(data).options
    assert (options["response"], options["time"]) == ("pain", "week")
    assert '"None" is 1' in said(reml(data, **options))
