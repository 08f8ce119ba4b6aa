"""An estimator answers for itself."""

import ast
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import structcov_core
from structcov_core.cli import main
from structcov_core.estimation import ESTIMATORS, METHOD_OPTIONS, Estimator, Method, criteria
from structcov_core.examples import EXAMPLES
from structcov_core.export import methods_text
from structcov_core.theory import weights

ROOT = Path(__file__).parents[3]
DENTAL = EXAMPLES["dental"].options | {"structure": "compound-symmetry"}
TUNED = {"breakdown": 0.3, "efficiency": 0.99, "df": 3, "loss": "translated-biweight", "rejection": 0.001}


def dental(**options):
    return structcov_core.fit(structcov_core.example("dental"), **DENTAL | options)


class Gentle(Estimator):
    """Huber's estimator, which gives up half as much efficiency as it is allowed to."""

    name, title, label, short = "gentle", "Gentle M-estimator", "Gentle M", "Gentle"
    cited, reference = "the toy manual", "The manual of a toy."

    efficiency: float

    def criterion(self, engine):
        return criteria.Huber(engine, (1 + self.efficiency) / 2)

    def weights(self, size, fullest):
        return weights.huber(size, (1 + self.efficiency) / 2)

    @property
    def in_methods(self):
        return f"a gentle M-estimator (see {self.cited})"


def test_a_new_estimator_is_a_class_and_a_line_in_the_table(monkeypatch, capsys):
    monkeypatch.setitem(ESTIMATORS, Gentle.name, Gentle)
    result, twin = dental(estimator="gentle", efficiency=0.5), dental(estimator="huber", efficiency=0.75)
    for table in ("fixed", "components", "subjects"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(twin, table))
    assert result.warnings == twin.warnings
    assert "Gentle M-estimator" in str(result)
    text = methods_text(result)
    assert "Estimation was by a gentle M-estimator (see the toy manual)." in text.paragraph
    assert Gentle.reference in text.references
    assert "MM, Huber and Gentle" in dental(efficiency=0.5).warnings[-1]

    flags = [f"--{name}={value}" for name, value in DENTAL.items()]
    file = ROOT / "structcov_core/examples/dental.csv"
    assert main(["fit", str(file), *flags, "--estimator=gentle", "--efficiency=0.5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fixed"] == result.to_dict()["fixed"]


def asks_for_a_name(node):
    """Whether it compares an estimator with names, or looks one up in a table of names."""

    def about_an_estimator(part):
        return "estimator" in ast.unparse(part).lower()

    def names(part):
        return {each.value for each in ast.walk(part) if isinstance(each, ast.Constant)} & ESTIMATORS.keys()

    def by_class(part):
        classes = {each.__name__ for each in ESTIMATORS.values()}
        return any(ast.unparse(each) in {f"{name}.name" for name in classes} for each in ast.walk(part))

    if isinstance(node, ast.Compare | ast.Match):
        return about_an_estimator(node) and bool(names(node) or by_class(node))
    if isinstance(node, ast.Dict):
        return sum(isinstance(key, ast.Constant) and key.value in ESTIMATORS for key in node.keys) > 1
    return False


@pytest.mark.parametrize(
    "source",
    [
        'fit.estimator == "mm"',
        'values["estimator"] not in ("ml", "reml")',
        "method.estimator != REML.name",
        '{"s": 1, "mm": 2}',
    ],
)
def test_a_branch_on_a_name_is_recognised(source):
    assert asks_for_a_name(ast.parse(source, mode="eval").body)


def test_no_file_asks_for_an_estimators_name():
    # That view draws four chosen estimators, and its table gives each of their curves a colour.
    styled = ROOT / "components/simulate/outliers.py"
    # The theory lies below the estimators, so `tradeoff` has to read its own keyword.
    below = ROOT / "structcov_core/theory/tradeoff.py"
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for package in ("structcov_core", "components")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if asks_for_a_name(node) and path != below and not (path == styled and isinstance(node, ast.Dict))
    ]
    assert found == []


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_tuning_moves_the_estimate_unless_it_is_said_to_be_ignored(estimator):
    plain = dental(estimator=estimator)
    for name, value in TUNED.items():
        tuned = dental(estimator=estimator, **{name: value})
        same = np.array_equal(tuned.components["estimate"], plain.components["estimate"])
        warned = any(f"{name}={value!r} has no effect" in each for each in tuned.warnings)
        assert same == warned == (name in tuned.method.ignored), name


@pytest.mark.parametrize(
    ("method", "ignored"),
    [
        (Method("s"), "efficiency df rejection"),
        (Method("mm", loss="translated-biweight"), "df"),
        (Method("reml"), "breakdown efficiency df loss rejection seed"),
        (Method("t", screen=True), "breakdown efficiency loss rejection"),
    ],
)
def test_what_is_ignored(method, ignored):
    assert method.ignored == tuple(ignored.split())
    assert method.warnings == ()


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (
            Method("reml", breakdown=0.25),
            "breakdown=0.25 has no effect on this fit by REML. It tunes only S and MM.",
        ),
        (Method("s", efficiency=0.9), "It tunes only MM and Huber."),
        (Method("ml", seed=3), "It tunes only S and MM, and the screen."),
        (Method("s", rejection=0.05), "It tunes only the loss 'translated-biweight'."),
    ],
)
def test_the_warning_says_who_uses_the_tuning(method, words):
    (warning,) = method.warnings
    assert words in warning


def test_inherited_tuning_gets_no_warning_and_is_not_lost():
    tuning = {"breakdown": 0.3, "loss": "translated-biweight", "rejection": 0.001, "seed": 4}
    robust = dental(**tuning)
    classical = robust.refit(estimator="reml")
    assert classical.method == Method("reml")
    assert classical.warnings == dental(estimator="reml").warnings
    assert dental(**classical.options).to_dict() == classical.to_dict()
    assert classical.refit(estimator="t").refit(estimator="s").to_dict() == robust.to_dict()
    assert "at breakdown point 0.3," in classical.compare().explanation


def test_tuning_that_is_given_in_vain_is_warned_of_again_in_a_repeat_and_a_refit():
    vain = dental(estimator="reml", df=3)
    assert dental(**vain.options).warnings == vain.warnings == vain.method.warnings != ()
    assert dental().refit(estimator="reml", df=3).warnings == vain.warnings


def test_a_remedy_takes_back_the_tuning_that_it_leaves_idle():
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.standard_t(3, (300, 4)), columns=list("abcd"))
    result = structcov_core.fit(data, columns=list(data), structure="independent", breakdown=0.3, seed=2)
    (check,) = result.checks
    assert check.remedy == {"estimator": "t", "screen": False, "breakdown": 0.5, "seed": 0}
    assert structcov_core.fit(data, **result.options | check.remedy).warnings == ()


def test_every_estimator_is_tuned_by_declared_keywords():
    assert {name for each in ESTIMATORS.values() for name in each.tuning} <= METHOD_OPTIONS.keys()


@pytest.mark.parametrize("method", [Method("s", breakdown=0.3), Method("mm", efficiency=0.9)])
def test_the_point_on_the_curves_has_the_fits_efficiency(method):
    result = dental(**{name: getattr(method, name) for name in METHOD_OPTIONS})
    point = structcov_core.tradeoff(**method.tradeoff_point(result.dimension))
    assert_allclose(point.are_regression, result.efficiency["regression"], rtol=1e-6)
    assert (point.estimator, point.breakdown) == (method.estimator, method.breakdown)
    assert replace(method, estimator="huber").tradeoff_point(4) is None
