import ast
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import structcov_core
from structcov_core.errors import StructcovError
from structcov_core.examples import example_bytes
from structcov_core.export import Analysis

FORMAT_1 = Path(__file__).parents[2] / "reference" / "settings-format-1.json"
HOSTILE = ["=1+1", "<b>x</b>", "a\"b'c", "'); print(1) #", "\\", "line\nbreak", "π\u2028\0"]


def saved(**parts):
    return json.dumps({"kind": "structcov-analysis", "format": 1} | parts)


def test_a_file_of_format_1_still_gives_its_fit():
    loaded = Analysis.from_json(FORMAT_1.read_bytes())
    fit = structcov_core.fit(structcov_core.read_table(example_bytes("dental"), **loaded.read), **loaded.fit)
    # Roblme's estimate of age:sexMale (reference/fits.json), with the sign that the other reference gives it.
    assert fit.fixed.set_index("term")["estimate"]["age:sexFemale"] == pytest.approx(-0.23269632, abs=2e-4)


def test_a_file_of_format_2_opens_whole():
    text = FORMAT_1.with_name("settings-format-2.json").read_text()
    loaded = Analysis.from_json(text)
    assert (loaded.to_json(), loaded.classical, loaded.exclusions[0]["values"]) == (
        text,
        "ml",
        {"distance": 31.0},
    )


def test_settings_survive_saving():
    first = Analysis(
        {"sheet": "Ω", "missing": ["-999", "n.d."], "keep_case": True, "header": 0},
        {"columns": HOSTILE, "order": {HOSTILE[0]: HOSTILE}, "basis": [[[0.1 + 0.2]]], "breakdown": 1 / 3},
    )
    assert Analysis.from_json(first.to_json()) == first
    assert Analysis.from_json(Analysis().to_json()) == Analysis()


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        (b"\xff\x00", "not a file of structcov settings"),
        ("[" * 100_000, "not a file of structcov settings"),
        ('{"format": 1, "estimator": "s"}', "not a file of structcov settings"),
        (saved(format=3), "Update structcov"),
        (saved(format=True), "format"),
        (saved(fit=[]), '"fit"'),
        (saved(fit={"progress": 1}), "no setting"),
        (saved(read={"catalog": "formats.sas7bcat"}), "no setting"),
        (saved(fit={"breakdown": "0.5"}), "breakdown must be a number"),
        (saved(fit={"breakdown": float("nan")}), "breakdown must be a number"),
        (saved(fit={"columns": ["a"] * 5000}), "at most"),
        (saved(fit={"order": {"visit": "V1"}}), "order must be"),
        (saved(fit={"basis": [[1, 2]]}), "basis must be"),
        (saved(format=2, classical="s"), "classical must be"),
        (saved(format=2, exclusions=[{"rows": {"id": 7}}]), "exclusions must be"),
    ],
    ids=range(15),
)
def test_faulty_settings_are_refused(text, mention):
    with pytest.raises(StructcovError, match=mention):
        Analysis.from_json(text)


@pytest.mark.parametrize("name", HOSTILE, ids=range(len(HOSTILE)))
def test_names_enter_the_script_as_literals(name):
    script = Analysis({"sheet": name}, {"response": name, "reference": {name: name}}).script(
        name, catalog=name
    )
    _, reading, fitting, _ = ast.parse(script).body
    assert ast.literal_eval(reading.value.args[0]) == name
    given = {
        each.arg: ast.literal_eval(each.value) for each in reading.value.keywords + fitting.value.keywords
    }
    assert given == {"sheet": name, "catalog": name, "response": name, "reference": {name: name}}


@pytest.mark.parametrize("example", [True, False])
def test_the_script_repeats_the_fit_exactly(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dental").write_bytes(example_bytes("dental"))
    basis = [np.ones((4, 4)).tolist(), (np.eye(4) / 3).tolist()]
    chosen = Analysis.from_json(FORMAT_1.read_bytes()).fit | {"structure": "custom", "basis": basis}
    Path("script.py").write_text(Analysis(fit=chosen).script("dental", example=example), encoding="utf-8")
    expected = structcov_core.fit(structcov_core.read_table("dental"), **chosen)
    assert runpy.run_path("script.py")["result"].to_dict() == expected.to_dict()
