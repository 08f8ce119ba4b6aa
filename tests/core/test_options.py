"""A keyword is declared once, and the signature, the help, the flag and the saved settings follow."""

import inspect
import json
import pydoc
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import structcov_core
from structcov_core import StructcovError, fit, read_table
from structcov_core.cli import main
from structcov_core.fitting import CELL_OPTIONS, OPTIONS
from structcov_core.tables import READ_OPTIONS

ROOT = Path(__file__).parents[2]
FORMULA = "distance ~ age*sex + (1 | subject)"


@pytest.mark.parametrize(
    ("function", "options", "others"),
    [
        (fit, OPTIONS | CELL_OPTIONS, {"data", "progress"}),
        (read_table, READ_OPTIONS, {"source", "name", "catalog"}),
    ],
)
def test_each_keyword_is_in_the_signature_the_help_and_the_flags(function, options, others, capsys):
    parameters = inspect.signature(function).parameters
    shown = {name: each.default for name, each in parameters.items() if name not in others}
    assert shown == {name: each.default for name, each in options.items()}
    assert options.keys() <= set(re.findall(r"^ +(\w+): ", pydoc.plain(pydoc.render_doc(function)), re.M))
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    flags = re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.M)
    assert options.keys() <= {flag.replace("-", "_") for flag in flags}


def test_the_manual_lists_each_keyword_with_its_default():
    rows = re.findall(r"^\| (`.+?`) \|(.*?)\|.+\|$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.M)
    for name, option in OPTIONS.items():
        default = "" if option.default is None else str(option.default)
        assert any(f"`{name}`" in names and default in given for names, given in rows), name


def test_the_formula_may_come_second_and_the_defaults_may_be_given():
    dental = structcov_core.example("dental")
    defaults = {name: each.default for name, each in OPTIONS.items()} | {"formula": FORMULA}
    assert fit(dental, FORMULA).to_dict() == fit(dental, **defaults).to_dict()


def test_a_misspelt_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'brekdown'"):
        fit(structcov_core.example("dental"), FORMULA, brekdown=0.25)


@pytest.mark.parametrize(
    "name", [name for name, each in OPTIONS.items() if each.kind.range or each.kind.choices]
)
def test_a_value_beyond_the_range_or_the_choices_is_refused_by_name(name):
    kind = OPTIONS[name].kind
    for value in (kind.range[0] - 0.001, kind.range[1] * 1.001, "1") if kind.range else ("other", ["s"]):
        with pytest.raises(StructcovError) as refusal:
            fit(structcov_core.example("hbk"), columns=["X1"], **{name: value})
        assert refusal.value.option == name


def test_a_new_option_is_one_entry(tmp_path):
    shutil.copytree(ROOT / "structcov_core", tmp_path / "structcov_core")
    source, before = tmp_path / "structcov_core/estimation/method.py", "    def __post_init__"
    entry = '    zeal: float = option(number("The zeal", 0, 9), "how hard to try", default=2)\n'
    source.write_text(source.read_text(encoding="utf-8").replace(before, entry + before), encoding="utf-8")
    script = f"""
import inspect
from structcov_core import fit
from structcov_core.cli import main
from structcov_core.export import Analysis

assert inspect.signature(fit).parameters["zeal"].default == 2
assert "zeal: how hard to try, from 0 to 9 (default: 2)." in fit.__doc__
assert Analysis.from_json(Analysis(fit=dict(zeal=3)).to_json()).fit == dict(zeal=3)
command = ["fit", "structcov_core/examples/dental.csv", "--formula", {FORMULA!r}, "--json", "--zeal"]
assert (main([*command, "3"]), main([*command, "10"])) == (0, 2)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.stderr == "structcov: The zeal must be a number from 0 to 9, not 10.0.\n"
    assert json.loads(run.stdout)["options"]["zeal"] == 3
