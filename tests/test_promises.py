"""Whatever release 0.1.0 made public still exists. More may be added; nothing on the list may go."""

import inspect
import json
import re
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest

import structcov_core
from components import launcher
from components.hosting.settings import Settings as ServerSettings
from components.shell import TABS, create_app
from structcov_core import export
from structcov_core.cli import main

ROOT = Path(__file__).parents[1]
PROMISED = json.loads((ROOT / "tests/reference/public-0.1.0.json").read_text(encoding="utf-8"))
DENTAL = ROOT / "structcov_core/examples/dental.csv"
MODEL = {"subject": "subject", "time": "age", "response": "distance", "fixed": "age*sex"}


def lost(promised, present):
    return sorted(set(promised) - set(present))


def arguments(function):
    """The names, each with its place if it can be given by position, and with = if it can be left out."""
    found = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        places = ["", f"{place}:"] if parameter.kind != parameter.KEYWORD_ONLY else [""]
        ends = ["", "="] if parameter.default is not parameter.empty else [""]
        found += [f"{start}{parameter.name}{end}" for start in places for end in ends]
    return found


def members(owner):
    return [*dir(owner), *getattr(owner, "__dataclass_fields__", ()), *getattr(owner, "_fields", ())]


def find(path):
    package, _, name = path.partition(":")
    found = import_module(package)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def key_paths(value, path=""):
    if isinstance(value, list):
        return {path}.union(*(key_paths(item, path) for item in value))
    if isinstance(value, dict):
        inner = (key_paths(item, f"{path}.{key}".lstrip(".")) for key, item in value.items())
        return {path}.union(*inner)
    return {path}


@pytest.fixture(scope="module")
def results():
    table = structcov_core.read_table(DENTAL)
    fit = structcov_core.fit(table, **MODEL, structure="compound-symmetry")
    return {
        "table": table,
        "fit": fit,
        "means": fit.means("sex"),
        "comparison": fit.refit(estimator="reml").compare(),
        "monitoring": fit.monitor(),
        "tradeoff": structcov_core.tradeoff(2, breakdown=0.5),
    }


def tables(results):
    fit, means = results["fit"], results["means"]
    return export.result_tables(fit) | {
        "patterns": fit.patterns,
        "means": means.means,
        "differences": means.differences,
        "bootstrap": fit.bootstrap(199),
        "comparison": results["comparison"].table,
    }


@pytest.mark.parametrize("package", PROMISED["names"])
def test_names(package):
    assert lost(PROMISED["names"][package], import_module(package).__all__) == []


def test_members_of_classes():
    gone = {path: lost(names, members(find(path))) for path, names in PROMISED["members"].items()}
    assert {path: names for path, names in gone.items() if names} == {}


def test_arguments():
    gone = {path: lost(names, arguments(find(path))) for path, names in PROMISED["arguments"].items()}
    assert {path: names for path, names in gone.items() if names} == {}


@pytest.mark.parametrize("result", PROMISED["attributes"])
def test_attributes_of_results(results, result):
    assert lost(PROMISED["attributes"][result], dir(results[result])) == []


def test_columns_of_tables(results):
    now = tables(results)
    gone = {name: lost(columns, now[name].columns) for name, columns in PROMISED["columns"].items()}
    assert {name: columns for name, columns in gone.items() if columns} == {}


def test_defaults_of_fit():
    options = structcov_core.fit(structcov_core.read_table(DENTAL), **MODEL).options
    assert {name: options[name] for name in PROMISED["defaults"]} == PROMISED["defaults"]


@pytest.mark.parametrize("command", PROMISED["flags"])
def test_flags(command, capsys):
    program, *words = command.split()
    with pytest.raises(SystemExit):
        {"structcov": main, "structcov-dashboard": launcher.main}[program]([*words, "--help"])
    assert lost(PROMISED["flags"][command], re.findall(r"--[\w-]+", capsys.readouterr().out)) == []


@pytest.mark.parametrize("command", PROMISED["json"])
def test_json_keys(command, capsys, monkeypatch):
    monkeypatch.chdir(DENTAL.parent)
    assert main(command.split()) == 0
    assert lost(PROMISED["json"][command], key_paths(json.loads(capsys.readouterr().out))) == []


def test_routes(tmp_path, monkeypatch):
    monkeypatch.setenv("STRUCTCOV_DATA_DIR", str(tmp_path))
    rules = create_app().server.url_map.iter_rules()
    assert lost(PROMISED["routes"], [f"{verb} {rule.rule}" for rule in rules for verb in rule.methods]) == []


@pytest.mark.parametrize("tab", PROMISED["links"])
def test_settings_in_links(tab):
    """Each setting is listed with its default, and with all its choices or the two ends of its range."""
    settings = next(each.settings for each in TABS if each.settings.tab == tab)
    for name, (default, *others) in PROMISED["links"][tab].items():
        assert settings.read(f"{name}={default}") == (settings.defaults(), [])
        assert [note for value in others for note in settings.read(f"{name}={value}")[1]] == []


def test_environment_variables():
    read = [f"STRUCTCOV_{setting.name.upper()}" for setting in fields(ServerSettings)]
    composed = re.findall(r"\$\{(STRUCTCOV_\w+)", (ROOT / "compose.yaml").read_text())
    assert lost(PROMISED["environment"], read + composed) == []


def test_keys_of_saved_settings():
    saved = PROMISED["saved settings"]
    opened = export.Analysis.from_json(json.dumps(saved))
    assert (opened.read, opened.fit) == (saved["read"], saved["fit"])
