"""Whatever a release made public still exists. More may be added; nothing on a release's list may go."""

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
from structcov_core.estimation import RECOMMENDED

ROOT = Path(__file__).parents[1]
RELEASES = {
    file.stem.removeprefix("public-"): json.loads(file.read_text(encoding="utf-8"))
    for file in sorted((ROOT / "tests/reference").glob("public-*.json"))
}
DENTAL = ROOT / "structcov_core/examples/dental.csv"
MODEL = {"subject": "subject", "time": "age", "response": "distance", "fixed": "age*sex"}


def promises(kind):
    """Run a test on what each release `promised` of this kind."""
    made = {release: lists[kind] for release, lists in RELEASES.items() if kind in lists}
    return pytest.mark.parametrize("promised", made.values(), ids=list(made))


def lost(promised, present):
    return sorted(set(promised) - set(present))


def lost_of_each(promised, present):
    """What each owner in `promised` has lost, given a function that lists what it has now."""
    return {owner: gone for owner, names in promised.items() if (gone := lost(names, present(owner)))}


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
    chicks = structcov_core.example("chicks")
    screened = structcov_core.fit(chicks, formula="weight ~ day*diet + (day | chick)", **RECOMMENDED)
    return {
        "table": table,
        "screened": screened,
        "check": screened.checks[0],
        "error": structcov_core.StructcovError("A message."),
        "fit": fit,
        "means": fit.means("sex"),
        "comparison": fit.refit(estimator="reml").compare(),
        "monitoring": (monitoring := fit.monitor()),
        "recommendation": export.recommend_breakdown(fit, monitoring),
        "tradeoff": structcov_core.tradeoff(2, breakdown=0.5),
    }


def tables(results):
    fit, means, screened = results["fit"], results["means"], results["screened"]
    logged = structcov_core.fit(results["table"], **MODEL, transform="log", estimator="reml").means("sex")
    return export.result_tables(fit) | {
        "patterns": fit.patterns,
        "means": means.means,
        "differences": means.differences,
        "changes": means.changes,
        "original": logged.original,
        "ratios": logged.ratios,
        "set_aside": screened.set_aside,
        "wrong_values": export.wrong_values(screened),
        "variable_summary": export.variable_summary(fit),
        "odd_variables": export.odd_variables(fit, ["M09"]),
        "bootstrap": fit.bootstrap(199),
        "comparison": results["comparison"].table,
    }


@promises("names")
def test_names(promised):
    assert lost_of_each(promised, lambda package: import_module(package).__all__) == {}


@promises("members")
def test_members_of_classes(promised):
    assert lost_of_each(promised, lambda path: members(find(path))) == {}


@promises("arguments")
def test_arguments(promised):
    assert lost_of_each(promised, lambda path: arguments(find(path))) == {}


@promises("attributes")
def test_attributes_of_results(promised, results):
    assert lost_of_each(promised, lambda result: dir(results[result])) == {}


@promises("columns")
def test_columns_of_tables(promised, results):
    now = tables(results)
    assert lost_of_each(promised, lambda name: now[name].columns) == {}


@promises("defaults")
def test_defaults_of_fit(promised):
    options = structcov_core.fit(structcov_core.read_table(DENTAL), **MODEL).options
    assert {name: options[name] for name in promised} == promised


@promises("flags")
def test_flags(promised, capsys):
    def flags(command):
        program, *words = command.split()
        with pytest.raises(SystemExit):
            {"structcov": main, "structcov-dashboard": launcher.main}[program]([*words, "--help"])
        return re.findall(r"--[\w-]+", capsys.readouterr().out)

    assert lost_of_each(promised, flags) == {}


@promises("json")
def test_json_keys(promised, capsys, monkeypatch):
    def keys(command):
        assert main(command.split()) == 0
        return key_paths(json.loads(capsys.readouterr().out))

    monkeypatch.chdir(DENTAL.parent)
    assert lost_of_each(promised, keys) == {}


@promises("routes")
def test_routes(promised, tmp_path, monkeypatch):
    monkeypatch.setenv("STRUCTCOV_DATA_DIR", str(tmp_path))
    rules = create_app().server.url_map.iter_rules()
    assert lost(promised, [f"{verb} {rule.rule}" for rule in rules for verb in rule.methods]) == []


@promises("links")
def test_settings_in_links(promised):
    """Each setting is listed with its default, and with its choices or the two ends of its range."""
    tabs = {each.settings.tab: each.settings for each in TABS}
    for tab, listed in promised.items():
        for name, (default, *others) in listed.items():
            assert tabs[tab].read(f"{name}={default}") == (tabs[tab].defaults(), [])
            assert [note for value in others for note in tabs[tab].read(f"{name}={value}")[1]] == []


@promises("environment")
def test_environment_variables(promised):
    read = [f"STRUCTCOV_{setting.name.upper()}" for setting in fields(ServerSettings)]
    composed = re.findall(r"\$\{(STRUCTCOV_\w+)", (ROOT / "compose.yaml").read_text())
    assert lost(promised, read + composed) == []


@promises("saved settings")
def test_keys_of_saved_settings(promised):
    opened = export.Analysis.from_json(json.dumps(promised))
    assert (opened.read, opened.fit) == (promised["read"], promised["fit"])
