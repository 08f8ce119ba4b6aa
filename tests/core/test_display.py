"""Results as people read them: printed, in a notebook, in a CSV file and from the command."""

import json
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from structcov_core import StructcovError, example, fit, tradeoff
from structcov_core.cli import main
from structcov_core.export import result_tables

ROOT = Path(__file__).parents[2]
MARKUP = "<b onclick=x>&boys</b>"


@pytest.fixture(scope="module")
def result():
    dental = example("dental").frame
    dental = dental.assign(sex=dental.sex.astype(str).replace("Male", MARKUP))
    return fit(
        dental, "distance ~ age*sex + (1 | subject)", inference="sandwich", reference={"sex": "Female"}
    )


def cells(shown):
    """Return the rows of all tables. Only well-formed HTML passes."""
    page = ET.fromstring(shown._repr_html_().replace("<br>", "<br/>"))
    assert not page.findall(".//b")
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


def test_results_show_as_tables_in_which_text_stays_text(result):
    other = result.refit(estimator="reml")
    means, answer = result.means("sex"), result.answer()
    for shown in (
        result,
        means,
        answer,
        result.beside(),
        means.beside(other.means("sex")),
        answer.beside(other.answer()),
    ):
        assert any(MARKUP in cell for row in cells(shown) for cell in row)
    assert float(cells(tradeoff(2, breakdown=0.5))[1][1]) == pytest.approx(
        0.580, abs=1e-3
    )  # the paper's Table 1


def test_the_error_beside_an_estimate_is_the_one_behind_its_interval(result):
    row = result.fixed.iloc[1]
    assert cells(result)[2][:3] == ["age", f"{row.estimate:#.5g}", f"{row.se_adjusted:#.5g}"]
    assert f"{row.se_adjusted:#.5g}" in repr(result)
    assert f"{row.se:#.5g}" not in repr(result)
    for name in ("fixed", "components", "derived"):
        columns = list(result_tables(result)[name])
        assert columns[columns.index("estimate") + 1] == "se_adjusted"
        assert "se" in columns


def test_the_classical_fit_stands_beside_the_robust_one(result):
    names, _, _, age, *_ = cells(result.beside())
    classical = result.refit(estimator="reml", inference="model").fixed.iloc[1]
    at = names.index("REML")
    assert age[at : at + 2] == [f"{classical.estimate:#.5g}", f"{classical.se:#.5g}"]
    assert age[names.index("S")] == f"{result.fixed.estimate[1]:#.5g}"
    with pytest.raises(StructcovError, match="different questions"):
        result.answer().beside(result.answer({"change": True}))


def test_the_command_asks_what_python_asks(tmp_path, capsys):
    formula, weights = "distance ~ age*sex + (1 | subject)", {"age": {"14": 1, "8": -1}}
    (rows := tmp_path / "rows.csv").write_text("subject,sex,age\nM01,Male,9\nM99,Male,20\n")
    command = [
        "fit",
        str(ROOT / "structcov_core/examples/dental.csv"),
        "--formula",
        formula,
        "--confidence",
        "0.9",
    ]
    command += [
        "--question",
        '{"change": true}',
        "--bootstrap",
        "99",
        "--contrast",
        json.dumps(weights),
        "--vcov",
    ]
    command += ["--slopes", "age", "--slopes-by", "sex", "--means", "sex", "--adjust", "none"]
    command += ["--predict", str(rows), "--predict-random", "--predict-new"]
    assert main([*command, "--json"]) == 0
    found, own = json.loads(capsys.readouterr().out), fit(example("dental"), formula, confidence=0.9)
    assert found["answer"]["sentence"] == own.answer({"change": True}).sentence
    assert found["contrast"] == own.contrast(weights).to_dict("records")
    assert found["slopes"] == own.slopes("age", "sex").to_dict("records")
    assert found["vcov"] == own.vcov.to_numpy().tolist()
    assert found["bootstrap"][-1]["kind"] == "question"
    assert [row["row"] for row in found["predictions"]] == [1, 2]
    assert '"age" = 20 lies outside' in found["cautions"][0]
    assert main(command) == 0
    assert "95% from" not in capsys.readouterr().out
    assert main([*command[:4], "--question", "{by"]) == 2


def test_the_notebook_runs_to_its_sentence(monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "docs")
    notebook, names = json.loads(Path("chicks.ipynb").read_text(encoding="utf-8")), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), "chicks.ipynb", "exec"), names)
    printed = capsys.readouterr().out
    assert "At day 21, the ratio of the geometric means of weight was" in printed
    assert "(Dunnett, 1955)" in printed
    # The observed medians of the last day bear the answer out.
    medians, table = names["chicks"].query("day == 21").groupby("diet").weight.median(), names["answer"].table
    assert (
        (medians.iloc[1:] / medians.iloc[0])
        .reset_index(drop=True)
        .between(table.ratio_lower, table.ratio_upper)
        .all()
    )
