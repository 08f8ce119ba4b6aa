from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.examples import example_bytes
from structcov_core.models import guess_design, guess_options
from structcov_core.tables import read_table

STUDIES = Path(__file__).parents[2] / "inputs" / "studies"
TEXTBOOK = STUDIES.with_name("textbook")


def study(n=40, visits=(0, 4, 8, 12), names=("id", "arm", "week", "score")):
    rows = [(f"P{i}", "AB"[i % 2], visit) for i in range(n) for visit in visits]
    frame = pd.DataFrame(rows, columns=list(names[:3]))
    return frame.assign(**{names[3]: np.random.default_rng(0).normal(size=len(frame))})


def roles(options):
    return tuple(options.get(name) for name in ("subject", "time", "response", "fixed"))


@pytest.mark.parametrize(
    ("example", "expected", "structure"),
    [
        ("dental", ("subject", "age", "distance", "age + sex + age:sex"), "compound-symmetry"),
        (
            "chicks",
            ("chick", "day", "weight", "ns(day, df = 5) + diet + ns(day, df = 5):diet"),
            "random-slope",
        ),
        ("sleep", ("subject", "day", "reaction", "day"), "random-slope"),
    ],
)
def test_long_examples(example, expected, structure):
    options = guess_options(read_table(example_bytes(example)))
    assert (roles(options), options["structure"]) == (expected, structure)


@pytest.mark.parametrize("example", ["bushfire", "hbk"])
def test_anonymous_variables_are_unrelated(example):
    table = read_table(example_bytes(example))
    assert guess_design(table).kind == "unrelated"
    assert guess_options(table) == {"columns": list(table.names), "structure": "unstructured"}


@pytest.mark.parametrize("seed", range(5))
def test_names_that_say_nothing_and_any_order(seed):
    frame = study(names=("ω", "β", "γ", "δ")).sample(frac=0.9, random_state=seed)
    frame = frame.sample(frac=1, axis=1, random_state=seed)
    assert roles(guess_options(frame))[:3] == ("ω", "γ", "δ")


def test_a_baseline_is_a_covariate_and_the_treatment_is_the_group():
    frame = study(60, ("V1", "V2", "V3"), ("USUBJID", "ARMCD", "AVISIT", "FEV1"))
    number = frame["USUBJID"].str[1:].astype(int)
    frame.insert(1, "RACE", number.map(lambda i: "xyz"[i % 3]))
    options = guess_options(frame.assign(FEV1_BL=number * 1.5))
    assert roles(options) == ("USUBJID", "AVISIT", "FEV1", "FEV1_BL + AVISIT + ARMCD + AVISIT:ARMCD")
    assert options["structure"] == "unstructured"


def test_a_coded_group_is_a_factor():
    frame = study()
    assert guess_options(frame.assign(arm=frame["arm"].map({"A": 1, "B": 2})))["categorical"] == ["arm"]


def test_times_of_their_own():
    frame = study().assign(week=np.random.default_rng(1).uniform(0, 12, 160))
    options = guess_options(frame)
    assert (roles(options)[:3], options["structure"]) == (("id", "week", "score"), "random-slope")


def test_faulty_files_are_still_recognised_so_that_the_fit_can_name_the_fault():
    frame = study()
    repeated = pd.concat([frame, frame.head(1)], ignore_index=True)
    reused = frame.assign(id=frame["id"].map(lambda name: f"P{int(name[1:]) // 2}"))
    for faulty in (repeated, reused):
        assert roles(guess_options(faulty)) == ("id", "week", "score", "week + arm + week:arm")
        assert not guess_design(faulty).sure


def test_wide_study_with_covariates():
    frame = (
        study().pivot(index=["id", "arm"], columns="week", values="score").add_prefix("week").reset_index()
    )
    assert guess_options(frame.assign(age=np.arange(40) % 9 + 30)) == {
        "subject": "id",
        "columns": ["week0", "week4", "week8", "week12"],
        "times": [0, 4, 8, 12],
        "fixed": "occasion + arm + occasion:arm",
        "structure": "unstructured",
    }


def guessed(file):
    return guess_design(read_table(STUDIES / file))


def clusters(sizes, name="school", seed=0):
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame(
        {name: ids + 101, "mark": rng.normal(size=len(sizes))[ids] + rng.normal(size=len(ids))}
    )


def test_fractional_times_in_column_names():
    options = guessed("half-hours-wide.csv").options
    assert options["columns"] == ["t0", "t0.5", "t1", "t1.5", "t2", "t3"]
    assert options["times"] == [0, 0.5, 1, 1.5, 2, 3]


def test_row_numbers_are_no_measurements():
    assert roles(guessed("r-rownames.csv").options)[:3] == ("id", "days", "piq")
    units = pd.read_csv(STUDIES / "mixed-units.csv")
    for written in (
        units.to_csv(),
        units.sample(frac=0.8, random_state=0).to_csv(),
        units.to_csv(index_label="X"),
    ):
        assert guess_options(read_table(written.encode()))["columns"] == list(units)


def test_age_is_no_occasion():
    guess = guessed("wide-with-typo.xlsx")
    assert (guess.kind, guess.sure, guess.options["subject"]) == ("wide", True, "id")
    assert guess.sentence == "60 subjects in 2 groups (group), measured at pre, post and followup"


def test_variables_in_unlike_units():
    guess = guessed("mixed-units.csv")
    assert (guess.kind, guess.sure, len(guess.options["columns"])) == ("unrelated", True, 8)


def test_a_total_and_a_mostly_tied_column_are_left_out_of_unrelated_variables():
    units = pd.read_csv(STUDIES / "mixed-units.csv")
    more = units.assign(
        total=units.steps + units.income_eur, fines=np.maximum(np.arange(120) % 50 - 40, 0) * 1.5
    )
    assert guess_options(more)["columns"] == list(units)


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["sbp_baseline", "sbp_week4", "sbp_week12"], None),
        (["FEV1_d0", "FEV1_d7", "FEV1_d28"], [0, 7, 28]),
        (["Jan", "Feb", "Mar"], None),
        (["before", "after"], None),
        (["X8", "X10", "X12"], [8, 10, 12]),
    ],
)
def test_ways_to_name_occasions_beside_a_site_and_an_age(names, times):
    rng = np.random.default_rng(3)
    values = 50 + 5 * (rng.normal(size=(60, 1)) + rng.normal(size=(60, len(names))))
    frame = pd.DataFrame(values, columns=names).assign(
        age=rng.integers(40, 60, 60), site=rng.integers(1, 7, 60)
    )
    guess = guess_design(frame)
    assert (guess.kind, guess.options["columns"], guess.options.get("times")) == ("wide", names, times)


def test_like_columns_with_unlike_names_are_a_question():
    rng = np.random.default_rng(4)
    guess = guess_design(
        pd.DataFrame(rng.normal(size=(50, 1)) * 2 + rng.normal(size=(50, 3)), columns=["a", "b", "c"])
    )
    assert not guess.sure
    assert {guess.kind, guess.alternatives[0].kind} == {"unrelated", "wide"}


def test_clusters_have_no_time():
    guess = guessed("clustered.csv")
    assert (guess.kind, guess.sure) == ("clusters", True)
    assert guess.options == {
        "subject": "litter",
        "response": "y",
        "fixed": "diet",
        "structure": "compound-symmetry",
    }
    assert guess.sentence == "52 measurements of y from 12 litters in 2 groups (diet)"


def test_clusters_are_known_by_their_likeness_when_the_name_says_nothing():
    guess = guess_design(clusters(np.arange(30) % 7 + 3, "κ"))
    assert (guess.kind, guess.options["subject"]) == ("clusters", "κ")


def test_nested_units_take_a_formula():
    frame = clusters([12] * 10).assign(classroom=np.tile(np.repeat(["a", "b", "c"], 4), 10))
    assert guess_options(frame) == {"formula": "mark ~ 1 + (1 | school/classroom)"}


def test_a_second_factor_within_subjects_is_nested_in_them():
    assert guessed("two-within.csv").options == {
        "formula": "y ~ hour + drug + hour:drug + (1 | id/drug)",
        "time": "hour",
    }


def test_ids_that_start_again_in_each_centre_are_a_question():
    frame = pd.concat([study(20).assign(centre=centre) for centre in "NS"], ignore_index=True)
    guess = guess_design(frame)
    assert not guess.sure
    assert guess.alternatives[0].options["formula"].endswith("(1 | centre:id)")


def test_the_runs_of_one_animal_stay_together():
    frame = study(12, names=("run", "drug", "minute", "pressure"))
    formula = guess_options(frame.assign(animal=np.arange(48) // 8))["formula"]
    assert formula == "pressure ~ minute + drug + minute:drug + (1 | animal/run)"


def test_pupils_who_each_miss_a_year_get_slopes_within_their_schools():
    frame = study(200, range(6), ("child", "arm", "year", "score")).drop(columns="arm")
    child = np.arange(1200) // 6
    frame = frame.assign(school=child // 8)[frame["year"] != 5 * (child % 2)]
    assert guess_options(frame) == {"formula": "score ~ year + (year | school/child)"}


def test_replicates_under_a_condition_are_nested_in_their_subject():
    frame = clusters([9] * 6, "worker").assign(machine=np.tile(np.repeat(["A", "B", "C"], 3), 6))
    assert guess_options(frame) == {"formula": "mark ~ machine + (1 | worker/machine)"}


def test_replicates_keep_their_time():
    assert guessed("replicates.csv").options == {"formula": "y ~ day + (day | id)"}


def test_a_group_that_is_given_once_is_found():
    assert "redcap_event_name:group" in guessed("redcap-first-row.csv").options["fixed"]


def test_stacked_parameters_are_filtered_and_asked_about():
    one, two = guessed("adam.csv"), guessed("adam-two.csv")
    assert roles(one.options) == ("USUBJID", "AVISIT", "CHG", "BASE + AVISIT + TRTP + AVISIT:TRTP")
    assert (one.sure, two.sure) == (True, False)
    assert two.options == one.options | {"where": {"PARAMCD": ["SBP"]}}
    assert two.alternatives[0].options["where"] == {"PARAMCD": ["DBP"]}


def test_a_baseline_that_is_the_first_measurement_is_no_covariate():
    frame = pd.read_csv(STUDIES / "adam.csv").drop(columns="CHG")
    assert roles(guess_options(frame))[2:] == ("AVAL", "AVISIT + TRTP + AVISIT:TRTP")


def test_two_likely_responses_are_a_question():
    frame = study(names=("id", "arm", "week", "pain"))
    guess = guess_design(frame.assign(mood=frame["pain"] * 2 + 1))
    assert not guess.sure
    assert {guess.options["response"], guess.alternatives[0].options["response"]} == {"pain", "mood"}


def test_a_large_table_is_judged_by_whole_subjects_in_any_order():
    frame = study(15_000).sample(frac=1, random_state=0)
    guess = guess_design(frame)
    assert guess.sure
    assert guess.sentence == "15,000 subjects in 2 groups (arm), with score measured at week 0, 4, 8 and 12"


@pytest.mark.parametrize("file", sorted(path.name for path in STUDIES.iterdir() if path.suffix != ".md"))
def test_the_guess_for_each_study_can_be_fitted(file):
    table = read_table(STUDIES / file)
    assert fit(table, **guess_options(table), estimator="reml").converged


def test_any_small_table_gets_a_guess_among_its_own_columns():
    rng = np.random.default_rng(2)
    cells = np.array(["", "NA", "1", "2", "2,5", "x", "inf", "01/02/2024"])
    for _ in range(150):
        names = rng.choice(["id", "time", "y", "arm", "a1", "a2"], rng.integers(1, 6), replace=False)
        pools = [rng.choice(cells, rng.integers(1, 6)) for _ in names]
        rows = rng.integers(1, 30)
        options = guess_options(
            pd.DataFrame({str(n): rng.choice(p, rows) for n, p in zip(names, pools, strict=True)})
        )
        used = [*filter(None, roles(options)[:3]), *options.get("columns", ())]
        assert len(set(used)) == len(used)
        assert set(used) <= set(names)


@pytest.mark.parametrize(
    ("visits", "course", "fixed", "categorical"),
    [
        (12, lambda week: week, "week", None),
        (12, lambda week: 3 * np.sin(week / 3), "ns(week, df = 5)", None),
        (12, lambda week: 3 * (week % 2), "week", ["week"]),
        (6, lambda week: 3 * np.sin(week), "week", ["week"]),
    ],
)
def test_the_shape_of_time_follows_the_mean_whatever_the_arms_do(visits, course, fixed, categorical):
    frame = study(30, range(visits))
    for effect in (0, 2):
        score = frame.score + course(frame.week) + effect * frame.week * (frame.arm == "B")
        options = guess_options(frame.assign(score=score))
        assert (options["fixed"], options.get("categorical")) == (f"{fixed} + arm + {fixed}:arm", categorical)


def test_a_slip_does_not_bend_the_line():
    frame = study(30, range(12))
    frame.loc[11, "score"] = 500
    assert guess_options(frame)["fixed"] == "week + arm + week:arm"


def test_theophylline_gets_a_curve_that_twelve_subjects_can_carry():
    table = read_table(TEXTBOOK / "theophylline.csv")
    assert (options := guess_options(table)) == {"formula": "conc ~ ns(Time, df = 5) + (Time | Subject)"}
    assert fit(table, **options, **RECOMMENDED).converged


@pytest.mark.parametrize("labelled", [False, True])
def test_two_factors_within_subjects_each_get_their_random_term(labelled):
    """The analysis of variance of O'Brien and Kaiser's data, without gender, has F(4, 26) = 5.43."""
    frame = pd.read_csv(TEXTBOOK / "phases.csv")
    frame = frame.assign(hour="h" + frame.hour.astype(str)) if labelled else frame
    tests = fit(frame, **guess_options(frame), estimator="reml").tests()
    (p,) = tests.p[tests.term.isin(["treatment:phase", "phase:treatment"])]
    assert p == pytest.approx(0.0026, abs=5e-5)


def test_a_treatment_of_zeros_and_ones_is_a_factor_between_subjects_or_within():
    frame = study().drop(columns="arm")
    number = frame["id"].str[1:].astype(int)
    for treated in (number % 2, (number + frame.week // 4) % 2):
        options = guess_options(frame.assign(treated=treated))
        assert "treated" in options["fixed"]
        assert "treated" in options["categorical"]
