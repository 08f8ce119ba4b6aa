"""The methods paragraph says what was done, and lists exactly what it cites."""

import re
from importlib.metadata import version

import numpy as np
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import example, fit
from structcov_core.export import describe_study, methods_text

DENTAL = {"formula": "distance ~ age*sex + (1 | subject)"}


@pytest.mark.parametrize(
    ("options", "words", "authors"),
    [
        ({"breakdown": 0.3}, "breakdown point of 30%", ["Holm", "Lopuhaä", "Lopuhaä"]),
        ({"estimator": "mm", "inference": "sandwich"}, "95% efficiency", ["Bell", "Holm", "Lopuhaä"]),
        ({"estimator": "t", "df": 4}, "4 degrees of freedom", ["Holm", "Lange", "Lopuhaä"]),
        ({"estimator": "reml", "inference": "kenward-roger"}, "restricted", ["Holm", "Kenward", "Patterson"]),
    ],
)
def test_the_estimator_and_its_references(options, words, authors):
    methods = methods_text(fit(example("dental"), **DENTAL, **options), by="sex")
    assert words in methods.paragraph
    assert f"structcov {version('structcov')}" in methods.paragraph
    assert [entry.split(",")[0] for entry in methods.references] == authors


def test_exclusions_and_the_screen_are_reported():
    result = fit(example("dental"), **DENTAL, exclude={"subject": ["F01"]}, screen=True)
    paragraph = methods_text(result, result.refit(estimator="reml", screen=False)).paragraph
    assert "104 values from 26 subjects" in paragraph
    assert "F01" in paragraph
    assert f"set aside {len(result.set_aside)} of the values" in paragraph
    assert "without the screen" in paragraph


def test_the_design_in_words():
    dental = fit(example("dental"), **DENTAL, estimator="ml")
    assert describe_study(dental, "sex") == "27 subjects in 2 groups (sex), measured at age 8, 10, 12 and 14"
    chicks = fit(example("chicks"), formula="weight ~ diet + (1 | chick)", estimator="ml")
    assert describe_study(chicks) == "50 clusters (chick), with 2 to 12 measurements each"


def test_missed_measurements_are_counted():
    paragraph = methods_text(fit(example("chicks"), formula="weight ~ day + (day | chick)")).paragraph
    assert f"{50 * 12 - 578} were missing" in paragraph


def test_subjects_without_a_measurement_are_counted_unless_a_filter_took_them():
    data = two_arms(30, 4, np.random.default_rng(0))
    blank = data.assign(y=data.y.mask(data.id.isin([1, 2, 3])))
    paragraph = methods_text(fit(blank, **LONG, estimator="ml", exclude={"id": 3})).paragraph
    assert "from 27 subjects" in paragraph
    assert "We left out 2 more subjects with no usable measurement." in paragraph


def test_an_exclusion_is_named_plainly_and_is_no_missing_value():
    exclude = [{"chick": 1, "day": 21}, {"chick": 2}]
    paragraph = methods_text(
        fit(example("chicks"), "weight ~ day + (day | chick)", exclude=exclude)
    ).paragraph
    assert "the values of chick 1 at day 21; chick 2 [" in paragraph
    assert f"{50 * 12 - 578} were missing" in paragraph


def test_the_sandwich_is_claimed_for_the_effects_of_its_own_fit_alone():
    result = fit(
        example("dental"), **DENTAL, estimator="mm", screen=True, inference="sandwich", covariance_by="sex"
    )
    classical = result.refit(estimator="reml", screen=False, inference="model")
    sentences = methods_text(result, classical).paragraph.split(". ")
    (claim,) = (each for each in sentences if "sandwich" in each)
    assert "for effects and means" in claim
    assert "own extension" in claim
    assert "model-based" in next(each for each in sentences if each.startswith("For comparison"))
    for said in (
        "Each level of sex had",
        "of type II",
        "further out than chance",
        "do not allow for the screening",
    ):
        assert any(said in each for each in sentences)


def test_unrelated_variables_have_their_structure_and_no_sandwich():
    result = fit(example("hbk"), columns=["X1", "X2", "X3"], estimator="mm", inference="sandwich")
    paragraph = methods_text(result, unrelated=True).paragraph
    assert "“Unstructured”" in paragraph
    assert "sandwich" not in paragraph


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "structcov's own corrections"),
        ({"estimator": "reml", "inference": "kenward-roger"}, "linear form"),
    ],
)
def test_our_own_corrections_are_not_credited_to_others(options, words):
    assert words in methods_text(fit(example("dental"), **DENTAL, **options)).paragraph


@pytest.mark.parametrize(
    ("terms", "options", "packages"),
    [
        ("age + sex + (1 | subject)", {}, []),
        ("age*sex + (1 | subject)", {}, ["lmerTest"]),
        ("age + (age | subject)", {"inference": "kenward-roger"}, ["pbkrtest"]),
        ("age*sex + ar1(age | subject)", {"inference": "kenward-roger"}, []),
        ("age + ar1(age | subject)", {"inference": "auto"}, ["clubSandwich"]),
        ("age + ind(age | subject)", {"inference": "sandwich"}, []),
        ("age*sex + (1 | subject)", {"inference": "sandwich", "estimator": "huber"}, []),
    ],
)
def test_a_difference_from_r_is_stated_only_where_r_has_the_method(terms, options, packages):
    result = fit(example("dental"), f"distance ~ {terms}", **{"estimator": "reml"} | options)
    assert re.findall(r"R's (\w+)", methods_text(result).paragraph) == packages
    assert not result.warnings
