import numpy as np
import pandas as pd
import pytest

from structcov_core.examples import example_bytes
from structcov_core.models.guess import guess_options
from structcov_core.tables import read_table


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
        ("chicks", ("chick", "day", "weight", "day + diet + day:diet"), "random-slope"),
        ("sleep", ("subject", "day", "reaction", "day"), "random-slope"),
    ],
)
def test_long_examples(example, expected, structure):
    options = guess_options(read_table(example_bytes(example)))
    assert (roles(options), options["structure"]) == (expected, structure)


@pytest.mark.parametrize("example", ["bushfire", "hbk"])
def test_wide_examples(example):
    table = read_table(example_bytes(example))
    assert guess_options(table) == {"columns": list(table.names), "structure": "unstructured"}


@pytest.mark.parametrize("seed", range(5))
def test_names_that_say_nothing_and_any_order(seed):
    frame = study(names=("ω", "β", "γ", "δ")).sample(frac=0.9, random_state=seed)
    frame = frame.sample(frac=1, axis=1, random_state=seed)
    assert roles(guess_options(frame))[:3] == ("ω", "γ", "δ")


def test_a_baseline_is_not_the_response_and_the_treatment_is_the_group():
    frame = study(60, ("V1", "V2", "V3"), ("USUBJID", "ARMCD", "AVISIT", "FEV1"))
    number = frame["USUBJID"].str[1:].astype(int)
    frame.insert(1, "RACE", number.map(lambda i: "xyz"[i % 3]))
    options = guess_options(frame.assign(FEV1_BL=number * 1.5))
    assert roles(options) == ("USUBJID", "AVISIT", "FEV1", "AVISIT + ARMCD + AVISIT:ARMCD")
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
