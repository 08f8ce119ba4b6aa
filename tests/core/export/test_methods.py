"""The methods paragraph says what was done, and lists exactly what it cites."""

from importlib.metadata import version

import pytest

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
