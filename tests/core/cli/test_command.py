import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import structcov_core
from structcov_core.cli import main
from structcov_core.examples import EXAMPLES

DENTAL = str(Path(structcov_core.__file__).parent / "examples/dental.csv")
MODEL = [
    "fit",
    DENTAL,
    "--subject",
    "subject",
    "--time",
    "age",
    "--response",
    "distance",
    "--fixed",
    "age*sex",
]
FURTHER = ["--tests", "--means", "sex", "--bootstrap", "99", "--compare", "--monitor"]


def test_tradeoff_prints_table_1_and_has_no_shape_in_one_dimension(capsys):
    assert main(["tradeoff", "--k", "2", "--breakdown", "0.5"]) == 0
    assert "2.6608" in capsys.readouterr().out
    main(["tradeoff", "--k", "1", "--efficiency", "0.95", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["cutoff"] == pytest.approx(4.685, abs=1e-3)
    assert result["are_shape"] is None
    main(["tradeoff", "--k", "2", "--estimator", "mm", "--breakdown", "0.5", "--efficiency", "0.9", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["scale_cutoff"], result["are_regression"]) == pytest.approx((2.6608, 0.9), abs=1e-4)


def test_tradeoff_imports_neither_dash_nor_pandas():
    script = (
        "import sys; from structcov_core.cli import main; main(['tradeoff', '--k', '2', '--cutoff', '3']);"
        "sys.exit(bool({'dash', 'plotly', 'pandas'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_the_json_is_the_results_dictionary(capsys):
    main([*MODEL, "--reference", "sex=Male", "--estimator", "mm", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert printed == structcov_core.fit(structcov_core.read_table(DENTAL), **printed["options"]).to_dict()
    assert printed["fixed"][2]["term"] == "sexFemale"
    assert printed["format"] == 1


def test_further_results_come_as_text_and_as_json(capsys):
    assert main([*MODEL, "--structure", "ar1", *FURTHER]) == 0
    text = capsys.readouterr().out
    for title in (
        "Fixed effects",
        "Wald tests",
        "Male − Female",
        "bootstrap",
        "Structures",
        "Along the breakdown",
    ):
        assert title in text
    main([*MODEL, "--structure", "ar1", *FURTHER, "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["monitoring"]["fixed"][0] == [row["estimate"] for row in printed["fixed"]]
    assert {"tests", "means", "bootstrap", "comparison"} < printed.keys()


def test_own_matrices_come_from_a_file(tmp_path, capsys):
    (tmp_path / "basis.txt").write_text(4 * "1 1 1 1\n" + "\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n")
    main([*MODEL, "--structure", "custom", "--basis", str(tmp_path / "basis.txt"), "--json"])
    estimates = [row["estimate"] for row in json.loads(capsys.readouterr().out)["components"]]
    assert estimates == pytest.approx([3.894634, 1.1407382], rel=1e-3)  # fits.json, compound symmetry


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["tradeoff", "--k", "2"], "--breakdown"),
        (["tradeoff", "--k", "2", "--breakdown", "0.7"], "0.5"),
        (["fit", "absent.csv", "--columns", "a"], "absent.csv"),
        (["fit", DENTAL], "subject"),
        ([*MODEL, "--breakdown", "nan"], "breakdown point"),
        ([*MODEL, "--estimator", "best"], "reml"),
        ([*MODEL, "--structure", "custom"], "matrices"),
        ([*MODEL, "--reference", "sex=Other"], '"Female" and "Male"'),
        ([*MODEL, "--seed", "-1"], "seed"),
    ],
)
def test_bad_input_ends_with_status_2_and_one_message(arguments, cause, capsys):
    assert main(arguments) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_fits_and_its_result_can_be_stored(name):
    result = structcov_core.fit(structcov_core.example(name), **EXAMPLES[name].options)
    assert result.converged
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_numpy_options_end_as_json_and_a_refit_checks_its_own():
    result = structcov_core.fit(
        structcov_core.example("hbk"), columns=["X1"], seed=np.int64(3), df=np.float32(4)
    )
    assert json.loads(json.dumps(result.to_dict()))["options"]["seed"] == 3
    for changes in ({"basis": [[[1]]]}, {"structure": ["ar1"]}, {"fixed": "1"}):
        with pytest.raises(structcov_core.StructcovError):
            result.refit(**changes)
