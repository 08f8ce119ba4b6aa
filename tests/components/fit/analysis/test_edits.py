"""Each edit of the analysis does what its control says, and the controls are true of the model."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.page_visitor import FitVisitor
from structcov_core import fit
from structcov_core.examples import EXAMPLES
from structcov_core.export import Analysis
from tests.components.fit.analysis import sittings
from tests.components.fit.analysis.sittings import as_file, buttons, text_of, value, verdict, visitor_with
from tests.components.fit.steps import REFERENCE, TESTS

TRIAL = sittings.trial()
SLIP = {"id": ["P2"], "week": ["2"]}  # where the score is 330


@pytest.fixture
def visitor(server):
    visitor = visitor_with(server, TRIAL)
    visitor.edit("formula", "score ~ arm*week + (1 | id)")
    return visitor


def keywords(visitor):
    return visitor.state["analysis"]["fit"]


def notes(visitor):
    return text_of(visitor.values["fit-notes.children"])


def in_a_new_browser(server, visitor, frame):
    other = FitVisitor(server)
    other.give("settings.json", visitor.take("settings").encode(), "saved")
    other.give("study.csv", as_file(frame))
    return other


def test_a_refused_formula_loses_nothing(visitor):
    before = visitor.state, visitor.values["fit-result.data"]
    refusal = visitor.edit("formula", "log(score - 1000) ~ week + (1 | id)")
    assert (refusal["option"], visitor.state, visitor.values["fit-result.data"]) == ("formula", *before)
    assert "not a finite number" in text_of(refusal["message"])


def test_a_refused_pick_can_be_insisted_on_and_undone(visitor):
    visitor.edit("structure", "unstructured")
    (anyway,) = buttons(visitor.edit("subject", "site")["message"])
    visitor.edits([anyway])
    assert (value(visitor, "subject"), bool(visitor.state["fitted"])) == ("site", False)
    visitor.undo()
    assert (value(visitor, "subject"), bool(visitor.state["fitted"])) == ("id", True)


def test_of_several_edits_only_the_refused_one_is_lost(visitor):
    made = [("transform", "log"), ("formula", "score ~ nothing + (1 | id)"), ("interactions", [])]
    assert visitor.edits([{"kind": kind, "value": each} for kind, each in made])["option"] == "formula"
    assert value(visitor, "formula") == "log(score) ~ arm + week + (1 | id)"
    visitor.undo()
    assert value(visitor, "formula") == "log(score) ~ arm + week + arm:week + (1 | id)"


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        (
            "score ~ factor(site) + week + (week | id)",
            {
                "shape": "long",
                "time": "week",
                "structure": "random-slope",
                "slopes": ["week"],
                "time_shape": "line",
            }
            | {"fixed": ["site", "week"], "categorical": ["site"]},
        ),
        ("log(score) ~ arm + (1 | site/id)", {"shape": "clusters", "nested": ["id"], "transform": "log"}),
        ("score ~ ns(week, 2)*arm + ar1(week | arm / id)", {"time_shape": "curve", "covariance_by": "arm"}),
        (
            "I(score/2) ~ 0 + arm + I(week^2) + (1 | id)",
            {"response": "I(score/2)", "intercept": [], "time_shape": None},
        ),
    ],
)
def test_the_pickers_are_true_of_a_typed_formula(visitor, formula, shown):
    assert visitor.edit("formula", formula) is None
    assert {name: value(visitor, name) for name in shown} == shown
    assert ("site" in [each["column"] for each in visitor.levels["references"]]) == (
        "factor(site)" in formula
    )


@pytest.mark.parametrize(
    ("formula", "kind", "picked", "expected"),
    [
        ("score ~ arm*week + (week | id)", "time", "day", "score ~ arm + day + arm:day + (day | id)"),
        ("score ~ factor(week) + ar1(week | id)", "time", "day", "score ~ factor(day) + ar1(day | id)"),
        (
            "log(score + 1) ~ week + (week || id)",
            "fixed",
            ["week", "arm"],
            "log(score + 1) ~ week + arm + (week || id)",
        ),
        ("log(score + 1) ~ pulse + (1 | id)", "response", "pulse", "log(pulse + 1) ~ 1 + (1 | id)"),
        ("score ~ arm*week + (1 | id)", "fixed", ["arm"], "score ~ arm + (1 | id)"),
        (
            "score ~ arm:week + week + (1 | id)",
            "time_shape",
            "curve",
            "score ~ ns(week, df = 2) + ns(week, df = 2):arm + (1 | id)",
        ),
        ("score ~ arm + offset(pulse) + (1 | id)", "fixed", [], "score ~ offset(pulse) + (1 | id)"),
        ("score ~ week + (1 | id)", "time_shape", "occasion", "score ~ factor(week) + (1 | id)"),
        ("score ~ factor(site) + (1 | id)", "categorical", [], "score ~ site + (1 | id)"),
        ("score ~ week + (week | id)", "structure", "ar1", "score ~ week + ar1(week | id)"),
        ("score ~ week + (week | id)", "slopes", [], "score ~ week + (1 | id)"),
        ("pulse ~ week + ar1(week | id)", "slopes", ["week"], "pulse ~ week + (week | id) + ar1(week | id)"),
        ("pulse ~ week + (1 | site)", "nested", ["id"], "pulse ~ week + (1 | site) + (1 | site:id)"),
        (
            "pulse ~ week + (1 | site/id)",
            "structure",
            "ar1",
            "pulse ~ week + (1 | site) + (1 | site:id) + ar1(week | site:id)",
        ),
        ("pulse ~ week + (1 | id)", "covariance_by", "arm", "pulse ~ week + (1 | id) + ind(week | arm / id)"),
    ],
)
def test_a_pick_changes_its_own_part_and_keeps_the_rest(visitor, formula, kind, picked, expected):
    assert visitor.edit("formula", formula) is None
    assert visitor.edit(kind, picked) is None
    assert value(visitor, "formula") == expected


def test_classical_is_lme4s_fit_even_on_the_boundary(server):
    """lme4 gives Dyestuff2 a batch variance of 0, and the mean a standard error of 0.6784."""
    visitor = FitVisitor(server)
    visitor.give("dyestuff.csv", (TESTS / "inputs/classics/Dyestuff2.csv").read_bytes())
    visitor.edit("reading", 0)
    visitor.edit("preset", "classical")
    assert value(visitor, "formula") == "Yield ~ 1 + (1 | Batch)"
    assert {name: keywords(visitor).get(name) for name in ("screen", "inference")} == {
        "screen": None,
        "inference": None,
    }
    table = sittings.read_table(TESTS / "inputs/classics/Dyestuff2.csv")
    assert fit(table, **keywords(visitor)).fixed["se_adjusted"][0] == pytest.approx(0.6784, abs=1e-4)


def test_another_study_starts_afresh_and_a_corrected_file_keeps_the_analysis(server, visitor):
    visitor.edit("formula", "score ~ arm*week + ar1(week | id)")
    visitor.give("mended.csv", as_file(TRIAL.replace({"score": {330.0: 33.0}})))
    assert (value(visitor, "structure"), value(visitor, "preset")) == ("ar1", "classical")
    assert "your analysis is kept" in notes(visitor)
    visitor.give("body.csv", as_file(sittings.unrelated()))
    fresh = FitVisitor(server)
    fresh.give("body.csv", as_file(sittings.unrelated()))
    assert (visitor.state["analysis"], notes(visitor)) == (fresh.state["analysis"], "")
    visitor.undo()
    assert value(visitor, "structure") == "ar1"


def test_a_control_is_the_reference(server):
    doses = TRIAL.assign(arm=np.array(["High dose", "Low dose", "Placebo"])[TRIAL["site"] - 1])
    assert keywords(visitor_with(server, doses.drop(columns="site")))["reference"] == {"arm": "Placebo"}


def test_saved_settings_give_the_same_answer_in_a_new_browser(server, visitor):
    visitor.edit("formula", "score ~ arm*week + factor(site) + (1 | id)")
    visitor.edits(
        [{"kind": kind, "value": each} for kind, each in [("preset", "paper"), ("classical", "ml")]]
    )
    visitor.edit("ask-by", "factor(site)")
    assert "differs from that in site 1" in verdict(visitor)
    assert verdict(in_a_new_browser(server, visitor, TRIAL)) == verdict(visitor)
    body = visitor_with(server, sittings.unrelated(), preset="paper")
    assert "go together" in verdict(body)
    assert verdict(in_a_new_browser(server, body, sittings.unrelated())) == verdict(body)


def test_settings_of_format_1_open_whole(server):
    saved = json.loads((REFERENCE / "settings-format-1.json").read_text())
    saved["fit"]["exclude"] = {"subject": ["M09", "X99"], "row": 2}
    visitor = FitVisitor(server)
    visitor.give("settings.json", json.dumps(saved).encode(), "saved")
    visitor.give("dental.csv", (TESTS.parent / "structcov_core/examples/dental.csv").read_bytes())
    again = Analysis.from_json(visitor.take("settings"))
    assert again.read == saved["read"]
    assert again.fit == saved["fit"] | {"exclude": [{"subject": ["M09"]}, {"row": ["2"]}]}
    assert "of X99 does not apply" in verdict(visitor)


def test_an_exclusion_rests_under_another_response(visitor):
    visitor.edit("exclude", SLIP)
    visitor.edit("response", "pulse")
    assert "exclude" not in keywords(visitor)
    assert '(330) does not apply: "score" is not analysed now' in verdict(visitor)
    visitor.edit("response", "score")
    assert keywords(visitor)["exclude"] == [SLIP]


def test_an_exclusion_lapses_with_its_column_or_its_subject(server, visitor):
    visitor.edit("exclude", SLIP)
    assert "these data do not have it" in verdict(
        in_a_new_browser(server, visitor, TRIAL[TRIAL["id"] != "P2"])
    )
    sheet = visitor_with(server, sittings.wide())
    sheet.edit("exclude", {"id": ["P2"], "occasion": ["week2"]})
    assert sheet.edit("columns", ["week0", "week4", "week6"]) is None
    assert '"week2" is not analysed now' in verdict(sheet)
    sheet.edits(buttons(sheet.values["fit-answer.children"], "include"))
    assert sheet.state["analysis"]["exclusions"] == []


def test_an_excluded_line_knows_its_value(server):
    litters = sittings.litters()
    litters.loc[31, "weight"] = 212.0
    visitor = visitor_with(server, litters)
    visitor.edit("exclude", {"row": ["32"]})
    assert "litter 6, line 33 (212)" in verdict(visitor)
    assert "litter 6, line 33 (212)" in visitor.take("report")
    assert keywords(in_a_new_browser(server, visitor, litters.drop(index=3)))["exclude"] == [{"row": ["31"]}]
    deleted = in_a_new_browser(server, visitor, litters.drop(index=31))
    assert ("exclude" in keywords(deleted), "do not have it" in verdict(deleted)) == (False, True)
    mended = in_a_new_browser(server, visitor, litters.replace({"weight": {212.0: 21.2}}))
    assert ("exclude" in keywords(mended), "is 21.2 now, and is used" in verdict(mended)) == (False, True)
    mended.edits(buttons(mended.values["fit-answer.children"], "exclude"))
    assert (keywords(mended)["exclude"], "does not apply" in verdict(mended)) == ([{"row": ["32"]}], False)


def test_deleting_an_excluded_copy_leaves_the_original_in(server):
    litters = sittings.litters()
    visitor = visitor_with(server, litters.iloc[[*range(70), 69]])
    visitor.edit("exclude", {"row": ["71"]})
    assert "exclude" not in keywords(in_a_new_browser(server, visitor, litters))


def test_undo_takes_back_one_change_at_a_time(visitor):
    for number in range(10):
        visitor.edit("exclude", {"id": [f"P{number}"], "week": ["6"]})
    assert len(buttons(visitor.values["fit-answer.children"], "include")) == 10
    visitor.edit("transform", "log")
    visitor.undo()
    assert (value(visitor, "transform"), len(keywords(visitor)["exclude"])) == (None, 10)
    visitor.undo()
    assert len(keywords(visitor)["exclude"]) == 9


def test_the_script_repeats_the_comparison_after_a_structure_is_used(server, tmp_path):
    visitor = visitor_with(server, TRIAL, preset="recommended")
    visitor.view("comparison")
    visitor.edit("use", "ar1")
    assert "compare()" not in visitor.take("script")  # the table was that of another fit
    key = visitor.values["fit-result.data"]["key"]
    shown = visitor.run("fit-comparison", {"fit-comparison-order.data": {"key": key, "basis": key}})[
        "outputs"
    ][0]
    script = visitor.take("script")
    assert "compare()" in script
    table = sittings.run_script(script, "study.csv", as_file(TRIAL), tmp_path)["result"].compare().table
    assert all(f"{each:.1f}" in text_of(shown) for each in table["criterion"].dropna())


def test_matrices_and_reading_options_survive_their_controls(visitor):
    assert visitor.edit("structure", "custom") is None
    assert "Type or load the matrices" in verdict(visitor)
    matrices = "\n".join(["1 1 1 1"] * 4) + "\n\n1.125 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1"
    visitor.edit("basis", matrices)
    assert (value(visitor, "basis"), bool(visitor.state["fitted"])) == (matrices, True)
    visitor.edit("missing", "330; n.d.")
    assert (value(visitor, "missing"), visitor.state["analysis"]["read"]) == (
        "330; n.d.",
        {"missing": ["330", "n.d."]},
    )
    assert value(visitor, "structure") == "custom"


def test_a_second_grouping_gets_what_applies_to_crossed_effects(server):
    priming = pd.read_csv(TESTS / "inputs/textbook/priming.csv")
    priming.loc[priming["item"] == "w3", "rt"] += 3000
    visitor = visitor_with(server, priming)
    visitor.edits(
        [{"kind": "formula", "value": "rt ~ prime + (1 | person)"}, {"kind": "preset", "value": "paper"}]
    )
    visitor.edit("crossed", ["item"])
    assert (value(visitor, "formula"), value(visitor, "preset")) == (
        "rt ~ prime + (1 | person) + (1 | item)",
        "recommended",
    )
    assert "need independent subjects" in notes(visitor)
    assert "Item w3, as a whole" in verdict(visitor)
    assert visitor.values["fit-result.data"]["withheld"] == ["monitoring", "comparison", "bootstrap"]
    assert "turn the screen on" in text_of(visitor.edit("preset", "paper")["message"])
    visitor.edits(buttons(visitor.view("subjects")["outputs"][0], "exclude")[:1])
    assert keywords(visitor)["exclude"] == [{"item": ["w3"]}]
    assert visitor.take("report")


def test_every_example_opens_with_a_fit(server):
    visitor = FitVisitor(server)
    for name in EXAMPLES:
        visitor.edit("link", {"example": name})
        assert visitor.state["fitted"], name
